"""The work of HiGHS's runs, in the units of `flowcuts._budget`, from the counts that it reports.

The weights are least-squares fits to the logarithm of the seconds, over public models.
`benchmarks.calibration` checks them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import highspy


class Size(NamedTuple):
    rows: int
    columns: int
    nonzeros: int
    added: int  # of the nonzeros are in cuts. They fill the basis in, which makes every iteration dearer
    is_dispatch: bool = False  # a MIP's LP with every integer fixed, in which most rows are only bounds

    @classmethod
    def of(cls, highs: highspy.Highs, own_nonzeros: int | None = None) -> Size:
        nonzeros = highs.getNumNz()
        added = 0 if own_nonzeros is None else max(nonzeros - own_nonzeros, 0)
        return cls(highs.getNumRow(), highs.getNumCol(), nonzeros, added)


def setup_work(size: Size, is_warm: bool) -> float:
    """Of an LP outside its iterations. One without a basis is presolved."""
    return 200 + 0.3 * (size.rows + size.columns) + (0 if is_warm else 300 + 0.3 * size.nonzeros)


def presolve_work(size: Size) -> float:
    """Of a MIP. HiGHS reports no count for it."""
    return 1000 + 4 * size.nonzeros


def simplex_iteration_work(size: Size) -> float:
    weight = 0.07 if size.is_dispatch else 0.22
    return 7 + weight * math.sqrt(size.nonzeros - size.added) + 0.0047 * size.added


def dense_iteration_work(size: Size) -> float:
    """What an iteration costs more where a row over the whole horizon binds."""
    return 0.01 * size.nonzeros


def interior_iteration_work(size: Size) -> float:
    return 100 + 0.6 * size.nonzeros


def search_check_work(size: Size, has_heuristics: bool) -> float:
    """A guess at a small MIP's work between two checks of its limits. Its heuristics make no such check."""
    return (130 + 0.2 * size.nonzeros) * (6 if has_heuristics else 1)


def search_work(size: Size, checks: int, iterations: int) -> float:
    """Of a small MIP that has ended. Only then are its simplex iterations known, which tell far more."""
    by_iterations = iterations * (35 + 0.55 * math.sqrt(size.nonzeros))
    return 1000 + 0.7 * size.nonzeros + checks * search_check_work(size, False) / 4 + by_iterations
