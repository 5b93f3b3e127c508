"""Make cuts safe for a floating-point solver. Every change weakens a cut; none strengthens it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._jit import EPSILON
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network

_SMALL_TERM = 1e-5  # beside the cut's largest, with each column at a typical value
_MAX_RANGE = 1e10  # of the coefficients as written; centred on 1, none is then small enough to be ignored
_CANCELLED = 1e-14  # relative; all that rounding leaves of a column's repeated terms


@np.errstate(divide="ignore", invalid="ignore")  # what is not finite ends up among the dropped
def clean(cuts: Cuts, network: Network) -> tuple[Cuts, int]:
    """The cuts merged, rid of tiny terms and scaled by a power of two; and how many had to be dropped."""
    if not len(cuts):
        return cuts, 0
    details, count = network._details, len(cuts)
    owner, columns, values, residue = _merge_repeats(cuts, network.model.num_columns)
    sizes = np.abs(values) * details.column_unit[columns]
    least = np.where(values > 0, details.lower[columns], details.upper[columns])
    is_small = sizes <= _SMALL_TERM * _largest(sizes, owner, count)[owner]

    # A small term moves to the right side at its least value. With no such value the cut is lost.
    moved = np.zeros(len(values))
    np.multiply(values, least, out=moved, where=is_small & (values != 0) & ~(residue & np.isinf(least)))
    upper = cuts.upper - np.bincount(owner, moved, count)
    upper += 4 * EPSILON * np.bincount(owner, np.abs(moved), count)
    owner, columns, values = owner[~is_small], columns[~is_small], values[~is_small]

    size = np.abs(values)
    largest, smallest = _largest(size, owner, count), 1 / _largest(1 / size, owner, count)
    scale = np.exp2(-np.round(np.log2(largest * smallest) / 2))
    is_safe = (largest <= _MAX_RANGE * smallest) & np.isfinite(upper)
    starts = starts_of(np.bincount(owner, minlength=count))
    cleaned = replace(
        cuts, starts=starts, columns=columns, coefficients=values * scale[owner], upper=upper * scale
    )
    is_kept = is_safe & (largest > 0)
    return cleaned if is_kept.all() else cleaned[is_kept], int((~is_safe).sum())


def _merge_repeats(cuts: Cuts, num_columns: int) -> tuple[Ints, Ints, Floats, Bools]:
    """Each distinct term's cut, column and coefficient, and whether that is only what rounding left."""
    keys = np.repeat(np.arange(len(cuts)) * num_columns, cuts.sizes) + cuts.columns
    keys, term = np.unique(keys, return_inverse=True)
    values = np.bincount(term, cuts.coefficients, len(keys)).astype(np.float64, copy=False)
    residue = np.abs(values) <= _CANCELLED * np.bincount(term, np.abs(cuts.coefficients), len(keys))
    return keys // num_columns, keys % num_columns, values, residue


def _largest(values: Floats, owner: Ints, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, owner, values)
    return largest
