"""Which of a round's cuts go into the relaxation."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel
from flowcuts._types import Bools, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Point

MIN_EFFICACY = 2e-5  # distance from the point, with each column in its typical units
CUTS_PER_COLUMN = 3  # a cut is passed over once its fractional binaries are, on average, in this many


def select(cuts: Cuts, point: Point) -> Cuts:
    """The violated cuts, deepest first, without repeats and without crowding one place."""
    if not len(cuts):
        return cuts
    sizes = cuts.coefficients * point.network._details.column_unit[cuts.columns]
    norm = np.sqrt(cuts._sum(sizes * sizes))
    efficacy = cuts.violation(point.values) / norm
    order = np.argsort(-efficacy, kind="stable")[: np.count_nonzero(efficacy >= MIN_EFFICACY)]
    digest = cuts._sum(sizes * np.sin(cuts.columns + 1.0)) / norm + efficacy
    order = order[np.sort(np.unique(np.round(digest[order], 11), return_index=True)[1])]

    is_fractional = point.network.model.integer & (np.abs(point.values - np.round(point.values)) > 1e-6)
    uses = np.zeros(len(point.values), np.int64)
    return cuts[order[: _spread(cuts.starts, cuts.columns, is_fractional, CUTS_PER_COLUMN, uses, order)]]


@kernel
def _spread(starts: Ints, columns: Ints, is_fractional: Bools, limit: int, uses: Ints, order: Ints) -> int:
    """Move the cuts that are taken to the front of `order`, and count them."""
    taken = 0
    for cut in order:
        used, fractional = 0, 0
        for term in range(starts[cut], starts[cut + 1]):
            if is_fractional[columns[term]]:
                used += uses[columns[term]]
                fractional += 1
        if used < limit * fractional or fractional == 0:
            for term in range(starts[cut], starts[cut + 1]):
                uses[columns[term]] += 1
            order[taken] = cut
            taken += 1
    return taken
