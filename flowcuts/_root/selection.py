"""Which of a round's cuts go into the relaxation."""

from __future__ import annotations

import numpy as np

from flowcuts._sparse import segment_sums
from flowcuts.cuts import Cuts
from flowcuts.network import Point

MIN_EFFICACY = 2e-5  # distance from the point, with each column in its typical units


def select(cuts: Cuts, point: Point) -> Cuts:
    """The violated cuts, deepest first, without repeats."""
    if not len(cuts):
        return cuts
    sizes = cuts.coefficients * point.network.details.column_unit[cuts.columns]
    norm = np.sqrt(segment_sums(cuts.starts, sizes * sizes))
    efficacy = cuts.violation(point.values) / norm
    order = np.argsort(-efficacy, kind="stable")[: np.count_nonzero(efficacy >= MIN_EFFICACY)]
    digest = segment_sums(cuts.starts, sizes * np.sin(cuts.columns + 1.0)) / norm + efficacy
    return cuts[order[np.sort(np.unique(np.round(digest[order], 11), return_index=True)[1])]]
