"""Hand a solver only the cuts that help it.

Our cuts are rows of the model to it, so it cannot age them out. Where its own cuts reach as high a bound,
ours only slow its LP. The test is its own root bound, and is skipped where the answer is known.
"""

from __future__ import annotations

from contextlib import suppress
from time import perf_counter

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._primal.incumbent import Incumbent
from flowcuts._root.loop import Root
from flowcuts.cuts import Cuts

from .._shared.wording import count
from . import NAMES, back_end
from ._child import Child, first_with_news
from .job import RELATIVE_GAP, Job, Outcome, Reply, SolverError, Tuning

_NEARLY_INTEGRAL = 0.15  # at most this share of the integers in use is fractional
_NARROW_GAP, _LEFT_OF_GAIN = 0.008, 0.2  # of the bound, and of our gain
_TELLING_GAIN, _TELLING_SHARE = 0.002, 0.1  # of the bound, or else of the relaxation's gap
_NEAR_GAP, _FEW_FRACTIONAL = 0.05, 60
_EQUAL = 0.002  # of our gain: a bound so near to ours is as good
_LEAST_PROBE, _PROBE_FACTOR = 2.0, 1.5  # the solver's root may take so many seconds, or so many of our loops


class Payoff:
    """Whether the root's cuts pay in one solver. `pays` is None until a run without them has shown it.

    `best` is given in `solve`, where there may be an incumbent and the solver's settings are ours.
    """

    def __init__(self, root: Root, solver: str, best: Incumbent | None = None) -> None:
        self._root, self._best, self._name = root, best, NAMES[solver]
        self._sign = -1 if root.cutter.network.model.maximize else 1
        report = root.report
        self._bound = self._sign * (report.bound or 0.0)
        self._gain = self._bound - self._sign * (report.lp_bound or 0.0)
        self.pays: bool | None = None
        self._reason = f"{self._name}'s own cuts reach as high a bound"
        if len(root.cuts) == len(root.repairs) or self._is_nearly_integral():
            self.pays = True
        elif self._gain < RELATIVE_GAP * abs(self._bound):
            self.pays, self._reason = False, "they raise the bound by less than 0.01%"
        elif solver == "cbc" or (solver == "scip" and best and is_telling(root, best.objective)):
            self.pays = True  # CBC's own are far weaker on flows; in SCIP they let us cut a long root short

    @property
    def patience(self) -> float:
        """The seconds that the solver gets to reach our bound."""
        return max(_LEAST_PROBE, _PROBE_FACTOR * self._root.report.seconds)

    def watch(self, news: Outcome, seconds: float) -> bool:
        """Learn from a run without the cuts that has had these seconds. Returns whether they pay."""
        self.look_at_incumbent()
        if self.pays is None:
            if news.bound is not None and self._sign * news.bound >= self._bound - _EQUAL * self._gain:
                self.pays = False
            elif news.nodes > 1 or seconds > self.patience:
                self.pays = True
        return bool(self.pays)

    def look_at_incumbent(self) -> None:
        """Cuts that leave next to nothing of a large gap pay, however high the solver's own would get."""
        if self.pays is None and self._best and self._best.objective is not None:
            left = self._sign * self._best.objective - self._bound
            if left <= min(_NARROW_GAP * abs(self._bound), _LEFT_OF_GAIN * self._gain):
                self.pays = True

    @property
    def cuts(self) -> Cuts:
        return self._root.cuts if self.pays else self._root.repairs

    @property
    def remark(self) -> str:
        if self.pays is not False:
            return ""
        left_out = len(self._root.cuts) - len(self._root.repairs)
        return f"{count(left_out, 'cut')} left out for {self._name}, as {self._reason}"

    def _is_nearly_integral(self) -> bool:
        if self._root.values is None:
            return True  # the model is too large to try twice
        model, values = self._root.cutter.network.model, self._root.values
        in_use = np.count_nonzero(np.abs(values[model.integer]) > 1e-6)
        return bool(fractional(model, values).sum() <= _NEARLY_INTEGRAL * in_use)


def promises_small_tree(root: Root, gap: float) -> bool:
    """Whether so little is left to branch on that a thorough root would cost more than it saves."""
    if root.values is None:
        return False
    left = fractional(root.cutter.network.model, root.values).sum()
    return bool(gap < _NEAR_GAP and left <= _FEW_FRACTIONAL)


def is_telling(root: Root, objective: float | None) -> bool:
    """Whether the cuts moved the bound so far that the network must be what makes the model hard."""
    bound, lp_bound = root.report.bound, root.report.lp_bound
    if bound is None or lp_bound is None:
        return False
    gap = np.inf if objective is None else abs(objective - lp_bound)
    return abs(bound - lp_bound) > min(_TELLING_GAIN * abs(bound), _TELLING_SHARE * gap)


def paying_cuts(root: Root, solver: str, deadline: float) -> tuple[Cuts, str]:
    """The cuts to keep, and a sentence on what was left out and why, which is empty if nothing was."""
    payoff = Payoff(root, solver)
    if payoff.pays is None and perf_counter() < deadline:
        with suppress(SolverError):
            _probe(payoff, root, solver, min(deadline, perf_counter() + payoff.patience))
    if payoff.pays is None:
        payoff.pays = True
    return payoff.cuts, payoff.remark


def _probe(payoff: Payoff, root: Root, solver: str, deadline: float) -> None:
    """Run the solver's root until it reaches our bound."""
    model, search = root.cutter.network.model.with_cuts(root.repairs), back_end(solver)
    job = Job(model, deadline, tuning=Tuning(heuristics=False, root_only=True))
    child, has_ended = Child(lambda tell: search(job, tell)), False
    try:
        while payoff.pays is None and not has_ended and first_with_news([child], deadline):
            has_ended, news = child.receive()
            payoff.watch(news, 0.0)
            child.answer(Reply())
    finally:
        child.close()
