"""What a solve leaves for the next one of the same model, and how that is moved on in time.

A controller solves the same rows again with data that have moved on by a period or a few. The last plan and
prices, moved on as far, are then nearly right.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowcuts._sparse import starts_of
from flowcuts._structure.periods import horizon_of
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel


@dataclass
class Previous:
    """`periods` is the structure, which is found once and handed on."""

    model: LinearModel
    values: Floats | None
    prices: Floats | None
    bound: float | None
    periods: Periods | None = None

    def __post_init__(self) -> None:
        self.model = replace(self.model, row_names=(), column_names=())  # they can hold the user's objects

    def fits(self, model: LinearModel) -> bool:
        return self.model.matrix.shape == model.matrix.shape and (self.model.integer == model.integer).all()


@dataclass(frozen=True)
class Periods:
    """Of each column, and the last of each row; -1 where there is none."""

    count: int
    of_columns: Ints
    of_rows: Ints

    @classmethod
    def of(cls, model: LinearModel) -> Periods | None:
        if (horizon := horizon_of(model)) is None:
            return None
        return cls(horizon.count, horizon.period, np.where(horizon.is_spanning_row, -1, horizon.last))

    def shift(self, then: LinearModel, now: LinearModel) -> int:
        """By how many periods the data have most likely moved on, up to half of the horizon."""
        errors, overlap = np.zeros(self.count // 2 + 1), self.count - np.arange(self.count // 2 + 1)
        for old, new in zip(self._profiles(then), self._profiles(now), strict=True):
            # Ranks, so that an opening stock or an end condition weighs no more than any other period.
            old, new = np.split(np.unique(np.append(old, new), return_inverse=True)[1].astype(float), 2)
            if (old[1:-1] != new[1:-1]).any() and (spread := old.var() + new.var()):
                products = np.correlate(old, new, "full")[self.count - 1 :][: len(errors)]
                squares = np.cumsum(old[::-1] ** 2)[overlap - 1] + np.cumsum(new**2)[overlap - 1]
                errors += (squares - 2 * products) / overlap / spread
        return int(np.argmin(errors.round(9)))

    def _profiles(self, model: LinearModel) -> list[Floats]:
        """The data that change with time, summed over each period."""
        by_row = model.row_lower, model.row_upper, model.matrix @ np.ones(model.num_columns)
        pairs = [(self.of_rows, each) for each in by_row]
        pairs += [(self.of_columns, each) for each in (model.cost, model.lower, model.upper)]
        return [
            np.bincount(period + 1, np.where(np.isfinite(data), data, 0), self.count + 1)[1:].astype(float)
            for period, data in pairs
        ]


def moved_on(numbers: Floats, period: Ints, shift: int) -> Floats:
    """Each entry takes the number of its like, `shift` periods later, or NaN if it has none.

    Its like is the one with the same place among that period's entries. One with no period keeps its own.
    """
    order, sizes = np.argsort(period, kind="stable"), np.bincount(period + 1)
    starts, group = starts_of(sizes), period[order] + 1
    later = np.where(group > 0, group + shift, 0)
    has_like = np.append(sizes, np.zeros(shift, np.int64))[later] == sizes[group]
    places = (np.arange(len(order)) - starts[group])[has_like] + starts[later[has_like]]
    moved = np.full(len(numbers), np.nan)
    moved[order[has_like]] = numbers[order[places]]
    return moved
