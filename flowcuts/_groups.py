"""Reductions by group."""

from __future__ import annotations

import numpy as np

from flowcuts._types import Ints


def least(groups: Ints, values: np.ndarray, count: int, empty: float) -> np.ndarray:
    found = np.full(count, empty, values.dtype)
    np.minimum.at(found, groups, values)
    return found


def greatest(groups: Ints, values: np.ndarray, count: int, empty: float) -> np.ndarray:
    found = np.full(count, empty, values.dtype)
    np.maximum.at(found, groups, values)
    return found


def first_greatest(groups: Ints, values: Ints, count: int) -> Ints:
    """For each group, the first position of its greatest value; `len(values)` if it has none."""
    is_top = values == greatest(groups, values, count, np.iinfo(values.dtype).min)[groups]
    return least(groups[is_top], np.flatnonzero(is_top), count, len(values))
