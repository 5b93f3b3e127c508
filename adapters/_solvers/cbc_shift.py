"""CBC's preprocessing can get the objective's constant wrong, and with it every figure of the search.

That happens when it moves a cost onto an integer through an equation. Its solutions are right, and it ends by
pricing the best one in the model as given, so the error is known only then.
"""

from __future__ import annotations

from typing import Any

from flowcuts.model import LinearModel

from . import cbc_api


class Shift:
    """Show it each `Progress` of one search. Values are CBC's own: in its sense, with no constant."""

    def __init__(self, model: LinearModel, is_preprocessed: bool) -> None:
        self.is_possible = is_preprocessed and cbc_api.HAS_PROGRESS and _has_mixed_equation(model)
        self._sign = -1 if model.maximize else 1
        self._primal: float | None = None

    def hear(self, progress: Any) -> None:
        if progress.kind == cbc_api.FINAL and progress.has_incumbent:
            self._primal = progress.primal

    def corrected(self, bound: float | None, objective: float | None) -> float | None:
        """What a bound of the search proves, now that it has ended with this objective."""
        if bound is None or not self.is_possible:
            return bound
        if objective is None or self._primal is None:
            return None
        return bound - self._sign * max(self._sign * (self._primal - objective), 0.0)


def _has_mixed_equation(model: LinearModel) -> bool:
    equations = abs(model.matrix[model.row_lower == model.row_upper])
    return bool(((equations @ model.integer > 0) & (equations @ ~model.integer > 0)).any())
