"""What a root loop has to offer a search, and whether CBC's preprocessing should give way to it.

Preprocessing hides the columns from a callback, and on most models it gains more than cuts in the tree do.
Without it, the older CBC can also overrun its time limit on a large model, settled or not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from flowcuts._feasibility import infeasibility
from flowcuts._solve.handover import Root, with_cuts_left_out
from flowcuts._solve.settings import ABSOLUTE_GAP, GOOD_START_GAP, RELATIVE_GAP, SLOW_LP
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_STILL_CLIMBING = 0.05  # the last round's share of the loop's gain


@dataclass(frozen=True)
class Handover:
    rows: Cuts = field(default_factory=Cuts)
    bound: float | None = None
    start: Floats | None = None
    wants_columns: bool = False  # the search should go without preprocessing, and get cuts in its tree
    plan: Floats | None = None  # the answer, should the search end with a worse one or none
    may_answer: bool = False  # in place of a search, if the bound proves the plan

    @classmethod
    def of(cls, root: Root) -> Handover:
        """Some settings make CBC take a poor start to a maximisation for the optimum."""
        is_safe = root.cutter.is_settled or not root.cutter.network.model.maximize
        # A start ends its feasibility pump, so a poor one is passed only where our rows would hinder that.
        # And only where LPs are quick, as it checks a start by LPs from scratch that ignore its time limit.
        is_wanted = root.gap <= GOOD_START_GAP or (len(root.cuts) > 0 and root.lp_seconds < SLOW_LP)
        start = root.start if is_safe and is_wanted else None
        return cls(
            root.cuts, root.bound, start, _was_cut_short(root), root.start, root.cutter.options.is_auto
        )

    def gap(self, model: LinearModel) -> float:
        """From the start to the bound, as a fraction."""
        if self.start is None or self.bound is None:
            return math.inf
        return abs(model.objective(self.start) - self.bound) / max(
            abs(model.objective(self.start)), ABSOLUTE_GAP
        )

    def for_gap(self, model: LinearModel, wanted: float) -> Handover:
        """Hull cuts that do not end the search only slow it: they are dense, and flatten the objective."""
        if self.start is None or self.gap(model) <= 2 * max(wanted, RELATIVE_GAP):
            return self
        return replace(self, rows=self.rows[self.rows.family != "hull"])

    @property
    def is_empty(self) -> bool:
        return not len(self.rows) and self.start is None and not self.wants_columns

    def after(self, then: LinearModel, now: LinearModel) -> Handover:
        """For a model that is no looser. Cuts hold under any objective, but the rest belongs to our own."""
        if (now.maximize, now.offset) != (then.maximize, then.offset) or (now.cost != then.cost).any():
            return replace(self, bound=None, start=None, plan=None)
        if self.plan is not None and infeasibility(now, self.plan):
            return replace(self, start=None, plan=None)
        return self


def for_timed_search(root: Root) -> Root:
    """Where slow LPs have used up the root's time, CBC solves the last from scratch, and past its limit."""
    options = root.cutter.options
    is_too_slow = root.lp_seconds >= SLOW_LP and root.report.seconds >= options.time_limit
    if options.is_auto and is_too_slow and root.gap > GOOD_START_GAP:
        return with_cuts_left_out(root, "CBC", "it would overrun its time limit with them")
    return root


def _was_cut_short(root: Root) -> bool:
    """Whether `max_rounds` ended the loop while its rounds still gained much."""
    history, options = root.report.history, root.cutter.options
    most = options.max_rounds
    if most is None or not history or root.report.rounds < most or not can_separate(root):
        return False
    return not most or abs(history[-1] - history[-2]) > _STILL_CLIMBING * abs(history[-1] - history[0])


def can_separate(root: Root) -> bool:
    return bool(root.cutter.options.separators) and root.report.status != "no_network"
