"""CBC's preprocessing can get the objective's constant wrong, and with it every figure of the search.

That happens when it moves a cost onto an integer through an equation. Its solutions are right, but it hands
one over only at its end, so the error is known only then.
"""

from __future__ import annotations

from typing import Any

import mip

from flowcuts.model import LinearModel

from . import cbc_api

_ROUNDING = 1e-7


class Shift:
    """Show it each `Progress` of one search of `model`, which holds `arrays`."""

    def __init__(self, model: mip.Model, arrays: LinearModel, is_preprocessed: bool) -> None:
        self.is_possible = is_preprocessed and _has_mixed_equation(arrays)
        self._model, self._arrays = model, arrays
        self._primal: float | None = None

    def hear(self, progress: Any) -> None:
        if progress.kind == cbc_api.FINAL and progress.has_incumbent:
            self._primal = progress.primal + self._arrays.offset

    def size(self) -> float | None:
        """By how much the bounds of the ended search claim too much; None if it has no solution to tell."""
        if not self.is_possible:
            return 0.0
        if (reported := self._model.objective_value) is None:
            return None
        values = cbc_api.floats(
            cbc_api.cbclib.Cbc_getColSolution(self._model.solver._model), self._arrays.num_columns
        )
        error = (reported if self._primal is None else self._primal) - self._arrays.objective(values)
        is_real = (-error if self._arrays.maximize else error) > _ROUNDING * max(abs(reported), 1)
        return error if is_real else 0.0


def _has_mixed_equation(model: LinearModel) -> bool:
    equations = abs(model.matrix[model.row_lower == model.row_upper])
    return bool(((equations @ model.integer > 0) & (equations @ ~model.integer > 0)).any())
