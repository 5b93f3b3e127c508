"""Quantities that are declared whole but run to hundreds. They slow a solver, and change the optimum little.

With them continuous the model is a relaxation: its bounds hold, and its solutions need only be rounded.
"""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.mips import SmallMips
from flowcuts._primal.rounding import completed
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

_WIDE_RANGE, _LARGE_VALUE = 1000, 100
_LEAST_SHARE = 0.25  # of the integers
_MOST_LOSS, _MOST_MISSES = 0.005, 3  # of the objective, in rounding; and so many times in a row


def large_quantities(model: LinearModel, relaxed: Floats) -> Bools | None:
    """The integers of wide range, if they are many, not all, and mostly large where `relaxed` uses them."""
    is_wide = model.integer & ~model.semicontinuous & (model.upper - model.lower > _WIDE_RANGE)
    sizes, integers = np.abs(relaxed[is_wide]), np.count_nonzero(model.integer)
    used = sizes[sizes > 1e-6]
    are_many = _LEAST_SHARE * integers <= len(sizes) < integers
    return is_wide if are_many and len(used) and np.median(used) >= _LARGE_VALUE else None


class LooseIncumbent(Incumbent):
    """That of the relaxation. It passes its bounds on to `whole`, and its solutions once they are rounded."""

    def __init__(
        self, whole: Incumbent, quantities: Bools, gap: float, mips: SmallMips, deadline: float
    ) -> None:
        super().__init__(replace(whole.model, integer=whole.model.integer & ~quantities), gap, perf_counter())
        self._whole, self._quantities, self._mips, self._deadline = whole, quantities, mips, deadline
        self._misses = 0
        super().offer(whole.values)

    @property
    def is_optimal(self) -> bool:
        """Also where there is no point in going on."""
        return super().is_optimal or self._whole.is_optimal or self._misses >= _MOST_MISSES

    def offer(self, values: Floats | None) -> str:
        before, fault = self.values, super().offer(values)
        if self.values is not None and self.values is not before:
            self._pass_on(self.values)
        return fault

    def raise_bound(self, bound: float | None) -> None:
        super().raise_bound(bound)
        self._whole.raise_bound(None if self.is_refuted else self.bound)

    def forget_bound(self) -> None:
        super().forget_bound()
        self._whole.forget_bound()

    def _pass_on(self, values: Floats) -> None:
        whole, switches = self._whole, np.where(self._quantities, np.nan, values)
        whole.offer(completed(whole.model, switches, self._mips, self._deadline))
        is_missed = whole.is_beaten_by(self.model.objective(values), _MOST_LOSS)
        self._misses = self._misses + 1 if is_missed else 0
