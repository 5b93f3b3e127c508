"""What the pipeline's findings are worth to one search, of a model that may have been edited since."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from flowcuts._feasibility import infeasibility
from flowcuts._solve.findings import Findings
from flowcuts._solve.handover import SLOW_LP, Handover
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_STILL_CLIMBING = 0.05  # the last round's share of the loop's gain


@dataclass(frozen=True)
class Offer:
    handover: Handover = field(default_factory=Handover)
    bound: float | None = None
    solution: Floats | None = None  # the answer, should the search end with a worse one or none
    wants_columns: bool = False  # the search should go without preprocessing, and get cuts in its tree
    may_skip_search: bool = False  # if the bound proves the solution
    has_big_m: bool = False
    has_slow_lp: bool = False

    @classmethod
    def of(cls, found: Findings, handover: Handover) -> Offer:
        if found.model.maximize and not found.cutter.is_settled:
            # Some settings make CBC take a poor start to a maximisation for the optimum.
            handover = replace(handover, start=None)
        return cls(
            handover,
            bound=found.bound,
            solution=found.start,
            wants_columns=_wants_columns(found),
            may_skip_search=found.cutter.options.is_frugal,
            has_big_m=bool(found.big_m.remark),
            has_slow_lp=found.lp_work >= SLOW_LP,
        )

    @property
    def is_empty(self) -> bool:
        return not len(self.handover.rows) and self.handover.start is None and not self.wants_columns

    def after(self, then: LinearModel, now: LinearModel) -> Offer:
        """For a model that is no looser. Cuts hold under any objective, but the rest belongs to our own."""
        without_start = replace(self.handover, start=None)
        if (now.maximize, now.offset) != (then.maximize, then.offset) or (now.cost != then.cost).any():
            return replace(self, handover=without_start, bound=None, solution=None)
        if self.solution is not None and infeasibility(now, self.solution):
            return replace(self, handover=without_start, solution=None)
        return self


def _wants_columns(found: Findings) -> bool:
    """Whether `max_rounds` ended the loop while its rounds still gained much.

    CBC's preprocessing hides the columns from a callback, and otherwise gains more than cuts in the tree do.
    """
    history = found.report.history
    most = found.cutter.options.max_rounds
    if most is None or not history or found.report.rounds < most or not can_separate(found):
        return False
    return not most or abs(history[-1] - history[-2]) > _STILL_CLIMBING * abs(history[-1] - history[0])


def can_separate(found: Findings) -> bool:
    return bool(found.cutter.options.separators) and found.report.status != "no_network"
