"""The incumbent, the bound, the cuts and the clock of one solve. Nothing else accepts any of them."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from queue import SimpleQueue
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from flowcuts._feasibility import TOLERANCE, cleaned
from flowcuts._jit import compile_seconds
from flowcuts._options import Options
from flowcuts._root.loop import RootLoop
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._solve.accounts import Account
from flowcuts._solve.previous import Previous
from flowcuts._solve.protocols import Solvers, Status
from flowcuts._solve.rounding import repaired
from flowcuts._solve.settings import ABSOLUTE_GAP, CONTRADICTION, GOOD_START_GAP, GRACE, RELATIVE_GAP
from flowcuts._structure.network import detect
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.network import Network

_Result = TypeVar("_Result")
WAITING = True  # what a method yields in place of a step, while it needs something from another
Steps = Iterator[bool | None]
SOLVER, FIRST_LP, HULL = "solver", "first LP", "hull"  # accounts that others read. SOLVER is the plain one


class Progress(NamedTuple):
    """A moment at which the incumbent or the bound moved, and the methods that gave them."""

    seconds: float
    objective: float | None
    bound: float | None
    found_by: str
    proved_by: str


def name_of(method: Callable[..., Steps]) -> str:
    return method.__name__.replace("_", " ")


class State:
    """Several threads may offer at once. Objectives and bounds are the user's, or None."""

    def __init__(
        self,
        model: LinearModel,
        options: Options,
        solvers: Solvers,
        started: float,
        *,
        time_limit: float | None = None,
        gap: float = RELATIVE_GAP,
        tolerance: float = TOLERANCE,
        relaxation: BoundedRelaxation | None = None,
    ) -> None:
        """`time_limit` is that of the whole solve, where `options` has a shorter one for the cuts.

        A `relaxation` is that of a larger problem, with rows or costs that `model` lacks.
        """
        self.is_whole, self._relaxation = relaxation is None, relaxation
        self.previous: Previous | None = None  # the last solve of this model
        self.prices: Floats | None = None  # of the model's rows: the best multipliers that a method knows
        self.model, self.options, self.gap, self.tolerance = model, options, gap, tolerance
        self.sign = -1 if model.maximize else 1
        self.values: Floats | None = None
        self.objective: float | None = None
        self.status: Status | None = None  # a solver's last word
        self.is_apart_from_solver = False  # the methods have a core or a model of their own
        self.has_tree_with_cuts = False
        self.root: RootLoop | None = None
        self.accounts: dict[str, Account] = defaultdict(Account)
        self.history: list[Progress] = []
        self.events: SimpleQueue[Progress | None] = SimpleQueue()  # for the caller's thread
        self.failures: list[str] = []
        self.stopped = threading.Event()
        self._solvers, self._started = solvers, started - compile_seconds()
        self._time_limit = options.time_limit if time_limit is None else time_limit
        self._lock, self._acting, self._found_by = threading.RLock(), threading.local(), ""
        self._network: Network | None = None
        self._lp: Solution | None = None

    @property
    def started(self) -> float:
        """A `perf_counter` value. It moves on while kernels compile, which counts towards no limit."""
        return self._started + compile_seconds()

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def deadline(self) -> float:
        return -math.inf if self.stopped.is_set() else self.started + self._time_limit

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - perf_counter(), 0.0)

    @property
    def is_over(self) -> bool:
        return not self.seconds_left

    def in_time(self, work: Callable[[float], _Result]) -> _Result:
        """`work(deadline)`, done again if it lost its time to the compiler."""
        while True:
            result = work(deadline := self.deadline)
            if perf_counter() < deadline or self.is_over:
                return result

    def stop(self, status: Status | None = None) -> None:
        self.status = self.status or status
        self.stopped.set()
        self.events.put(None)

    @property
    def network(self) -> Network:
        """Found when a method first asks."""
        if self._network is None:
            self._network = self.in_time(partial(detect, self.model))
        return self._network

    @cached_property
    def relaxation(self) -> BoundedRelaxation:
        """That of the first LP. The root loop goes on in it."""
        return self._relaxation or self._solvers.root_relaxation(self.model)

    def first_lp(self, seconds: float = math.inf) -> Solution:
        """Of the relaxation without cuts, solved when a method first asks and has the time."""
        if self._lp is None or (self._lp.status == "time_limit" and not self.is_over):
            with self.acting(FIRST_LP):
                self._lp = self.relaxation.solve(min(seconds, self.seconds_left))
                self.raise_bound(self._lp.objective if self._lp.status == "optimal" else None)
        return self._lp

    @property
    def lp_seconds(self) -> float:
        """That the first LP took."""
        return self.accounts[FIRST_LP].seconds if self._lp and self._lp.status != "time_limit" else math.inf

    @property
    def least_by_lp(self) -> float:
        """Its bound as an `Account` has it, if it has been solved."""
        return self.sign * self._lp.objective if self._lp and self._lp.status == "optimal" else -math.inf

    @property
    def relaxed(self) -> Floats | None:
        """The latest point of the relaxation with cuts."""
        return self.root.values if self.root else None

    @contextmanager
    def acting(self, name: str) -> Iterator[Account]:
        """What this thread offers in the block is credited to the method of this name. Blocks may nest."""
        outer = getattr(self._acting, "name", "")
        with self._lock:
            self._acting.name, account, before = name, self.accounts[name], self.seconds
        try:
            yield account
        finally:
            account.charge(seconds := max(self.seconds - before, 0.0))
            self._acting.name = outer
            if outer:
                self.accounts[outer].nested += seconds

    @property
    def account(self) -> Account:
        """That of the method which is acting on this thread."""
        return self.accounts[self._acting.name]

    def is_running(self, method: Callable[..., Steps]) -> bool:
        account = self.accounts.get(name_of(method))
        return bool(account and account.is_running)

    @property
    def planners(self) -> list[Account]:
        """Those that are at work on a plan from nothing."""
        return [account for account in self.accounts.copy().values() if account.is_planning]

    def offer(self, values: Floats | None) -> bool:
        """Take a point if it is better, and holds or can be repaired. NaN is an unknown value.

        Its integers are rounded and its bounds are met first, and then each row must hold to the tolerance.
        """
        if values is None:
            return False
        values = np.where(np.isinf(values), np.nan, values)
        if not self._may_be_better(cleaned(self.model, values)):
            return False
        point = repaired(
            self.model, values, self._solvers, self.started + self._time_limit + GRACE, self.tolerance
        )
        with self._lock:
            if point is None or not self._may_be_better(point):
                return False
            objective, account = self.model.objective(point), self.account
            self._credit_plan(objective)
            account.solutions, account.objective = account.solutions + 1, self.sign * objective
            self.values, self.objective, self._found_by = point, objective, self._acting.name
            self._note()
        return True

    def announce(self, objective: float | None) -> None:
        """A plan of about this objective is to come. That counts for the sharing of time alone."""
        if objective is not None:
            self._credit_plan(objective)
            self.account.unproved_objective = self.sign * objective

    def _credit_plan(self, objective: float) -> None:
        seen = min(self._upper, *(each.unproved_objective for each in self.accounts.copy().values()))
        self.account.credit(self._share_of_gap(seen, min(seen, self.sign * objective), self._lower))

    def raise_bound(self, bound: float | None) -> None:
        with self._lock:
            if bound is not None and self.sign * bound > self.account.bound:
                before, self.account.bound = self._lower, self.sign * bound
                if self._lower > before:
                    self.account.credit(self._share_of_gap(before, self._lower, self._upper))
                    self._note()

    def offer_cuts(self, cuts: Cuts, bound: float | None = None) -> None:
        """In place of this method's earlier ones. They give an LP `bound`, or else the method's own."""
        self.account.cuts = cuts
        self.account.cuts_bound = self.account.bound if bound is None else self.sign * bound

    @property
    def bound(self) -> float | None:
        least = min(self._lower, self._upper)
        return self.sign * least if math.isfinite(least) else None

    @property
    def relative_gap(self) -> float:
        return (self._upper - self._lower) / max(abs(self.objective or 0), ABSOLUTE_GAP)

    @property
    def is_left_to_prove(self) -> bool:
        """A better plan then closes much of the small gap, but hardly shortens a solver's proof."""
        return self.relative_gap <= GOOD_START_GAP

    @property
    def is_optimal(self) -> bool:
        return self.is_whole and self.is_proved_by(self._lower)

    def is_proved_by(self, least: float) -> bool:
        """`least` is a bound as an `Account` has it."""
        allowance = max(self.gap * abs(self.objective or 0), ABSOLUTE_GAP)
        return self._upper - least <= allowance and not self.refutes(least)

    def refutes(self, least: float) -> bool:
        """Whether the incumbent lies beyond such a bound, by more than tolerances explain."""
        return least - self._upper > CONTRADICTION * max(abs(self._upper), 1)

    def lead(self, ahead: float, behind: float) -> float:
        """Of the gap that the bound `behind` leaves, the share that `ahead` closes."""
        return self._share_of_gap(behind, ahead, self._upper) if ahead > behind else 0.0

    def is_beaten_by(self, objective: float, margin: float = 1e-9) -> bool:
        return self._upper - self.sign * objective > margin * max(abs(self.objective or 0), 1)

    @property
    def _upper(self) -> float:
        return math.inf if self.objective is None else self.sign * self.objective

    @property
    def _lower(self) -> float:
        return self._best_bound()[0]

    def _best_bound(self) -> tuple[float, str]:
        bounds = [(account.bound, name) for name, account in self.accounts.copy().items()]
        return max((pair for pair in bounds if not self.refutes(pair[0])), default=(-math.inf, ""))

    def _may_be_better(self, point: Floats) -> bool:
        objective = self.model.objective(point)
        return math.isnan(objective) or self.is_beaten_by(objective)

    @staticmethod
    def _share_of_gap(before: float, after: float, other_end: float) -> float:
        """Without the other end, the gap is taken to be as large as the objective."""
        if math.isinf(before):
            return 1.0
        gap = abs(other_end - before) if math.isfinite(other_end) else max(abs(before), abs(after))
        return min(abs(after - before) / max(gap, ABSOLUTE_GAP), 1.0)

    def _note(self) -> None:
        proved_by = "" if self.bound is None else self._best_bound()[1]
        self.history.append(Progress(self.seconds, self.objective, self.bound, self._found_by, proved_by))
        self.events.put(self.history[-1])
