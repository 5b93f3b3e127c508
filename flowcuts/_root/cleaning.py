"""Make cuts safe for a floating-point solver. Every change weakens a cut; none strengthens it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._jit import EPSILON
from flowcuts._sparse import starts_of
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network

_SMALL_TERM = 1e-5  # beside the cut's largest, with each column at a typical value
_MAX_RANGE = 1e10  # of the coefficients as written; centred on 1, none is then small enough to be ignored
_NOISE = 1e-11  # beside the cut's largest term; doubt that is let pass in a column with no bound


@np.errstate(divide="ignore", invalid="ignore")  # what is not finite ends up among the dropped
def clean(cuts: Cuts, network: Network) -> tuple[Cuts, int]:
    """The cuts merged, rid of tiny terms and scaled by a power of two; and how many had to be dropped."""
    if not len(cuts):
        return cuts, 0
    details, count = network.details, len(cuts)
    owner, columns, values, doubt = _merge_repeats(cuts, network.model.num_columns)
    unit = details.column_unit[columns]
    sizes = np.abs(values) * unit
    biggest = _largest(sizes, owner, count)[owner]
    is_small = sizes <= _SMALL_TERM * biggest

    # A small term moves to the right side at its least value. With no such value the cut is lost.
    least = np.where(values > 0, details.lower[columns], details.upper[columns])
    # In a pipe, flow can be thousands of times a node's typical one, and a dense cut has thousands of terms.
    is_wide = np.isin(cuts.family, ["directed", "decomposition"])[owner]
    is_small &= ~is_wide | ~(np.abs(values * least) > _SMALL_TERM * biggest)
    is_residue = (np.abs(values) <= doubt) & np.isinf(least)
    moved = np.where(is_small & (values != 0) & ~is_residue, values * least, 0)
    upper = cuts.upper - np.bincount(owner, moved, count)
    upper += 4 * EPSILON * np.bincount(owner, np.abs(moved), count)
    if doubt.any():
        reach = np.maximum(-details.lower[columns], details.upper[columns])
        is_noise = np.isinf(reach) & (doubt * unit <= _NOISE * biggest)
        upper += np.bincount(owner, np.where(is_noise, 0, doubt * reach), count)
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


def cancellation_error(gross: Floats, net: Floats, terms: Ints) -> Floats:
    """A bound on the error that cancelling brings into sums of rounded products.

    `1e9 x - 5.1 x - 1e9 x` keeps seven digits. `gross` sums the terms' sizes, and `net` the terms.
    """
    return (8 + terms) * EPSILON * (gross - np.abs(net))


def _merge_repeats(cuts: Cuts, num_columns: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Each distinct term's cut, column and coefficient, and by how much that may be off."""
    keys = np.repeat(np.arange(len(cuts)) * num_columns, cuts.sizes) + cuts.columns
    keys, term = np.unique(keys, return_inverse=True)
    values = np.bincount(term, cuts.coefficients, len(keys)).astype(np.float64, copy=False)
    gross = np.bincount(term, np.abs(cuts.coefficients), len(keys)).astype(np.float64, copy=False)
    doubt = cancellation_error(gross, values, np.bincount(term, minlength=len(keys)))
    return keys // num_columns, keys % num_columns, values, doubt


def _largest(values: Floats, owner: Ints, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, owner, values)
    return largest
