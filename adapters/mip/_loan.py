"""What a root loop has to offer a search, and whether CBC's preprocessing should give way to it.

Preprocessing hides the columns from a callback, and on most models it gains more than cuts in the tree do.
Without it, the older CBC can also overrun its time limit on a large model, settled or not.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from time import perf_counter

from flowcuts._root.loop import Root
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .._lp.rounding import dive_on_the_rest, polished

_DIVE_SECONDS = 1.0  # at most, or as long as the loop took
_POOR_GAP = 0.1  # CBC seldom mends such a start, and a fair one is not worth polishing
_STILL_CLIMBING = 0.05  # the last round's share of the loop's gain


@dataclass(frozen=True)
class Loan:
    rows: Cuts = field(default_factory=Cuts)
    bound: float | None = None
    start: Floats | None = None
    wants_columns: bool = False  # the search should go without preprocessing, and get cuts in its tree

    @classmethod
    def of(cls, root: Root) -> Loan:
        start = _rounded(root) if root.start is None else root.start
        return cls(root.cuts, root.report.bound, start, _was_cut_short(root))

    @property
    def is_empty(self) -> bool:
        return not len(self.rows) and self.start is None and not self.wants_columns

    def after(self, then: LinearModel, now: LinearModel) -> Loan:
        """Cuts hold under any objective, but the bound and the start belong to the loop's own."""
        if (now.maximize, now.offset) == (then.maximize, then.offset) and (now.cost == then.cost).all():
            return self
        return replace(self, bound=None, start=None)


def _rounded(root: Root) -> Floats | None:
    """A solution near the root's point. Our rows slow CBC's own heuristics, which might then find none.

    None for a maximisation: some settings make CBC take a poor start to one for the optimum.
    """
    model, values, report = root.cutter.network.model, root.values, root.report
    if values is None or not len(root.cuts) or model.maximize:
        return None
    started = perf_counter()
    seconds = min(max(report.seconds, _DIVE_SECONDS), root.cutter.options.time_limit - report.seconds)
    start = dive_on_the_rest(model.with_cuts(root.cuts), values, started + seconds)
    if start is not None and _is_poor(model.objective(start), report.bound):
        start = polished(model, start, values, started + seconds)
    report.seconds += perf_counter() - started
    return start


def _is_poor(objective: float, bound: float | None) -> bool:
    """Not so where the start is partial, and its objective NaN."""
    return bound is not None and objective - bound > _POOR_GAP * abs(objective)


def _was_cut_short(root: Root) -> bool:
    """Whether `max_rounds` ended the loop while its rounds still gained much."""
    history, options = root.report.history, root.cutter.options
    most = options.max_rounds
    if most is None or not history or root.report.rounds < most or not can_separate(root):
        return False
    return not most or abs(history[-1] - history[-2]) > _STILL_CLIMBING * abs(history[-1] - history[0])


def can_separate(root: Root) -> bool:
    return bool(root.cutter.options.separators) and root.report.status != "no_network"
