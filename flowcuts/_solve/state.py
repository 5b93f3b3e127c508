"""The incumbent, the dual bound and the cuts of one run. Nothing else accepts any of them."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget, Clock
from flowcuts._decomposition.commodities import CommodityBound
from flowcuts._decomposition.items.master import Ascent
from flowcuts._feasibility import TOLERANCE, cleaned
from flowcuts._gap import ABSOLUTE_GAP, RELATIVE_GAP, SMALL_GAP, relative_gap
from flowcuts._options import Options
from flowcuts._root.loop import RootLoop
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._solve.previous import Previous
from flowcuts._solve.protocols import Solvers, Status
from flowcuts._solve.rounding import repaired
from flowcuts._solve.settings import CONTRADICTION, GRACE
from flowcuts._structure.scale import cost_scale
from flowcuts._structure.structure import Structure
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.network import Network

Steps = Iterator[None]


class Move(NamedTuple):
    """The incumbent and the bound at one moment, and the methods that gave them."""

    seconds: float
    objective: float | None
    bound: float | None
    found_by: str
    proved_by: str
    nodes: int


@dataclass
class Account:
    """What one method has cost and given. Objectives and bounds are as if the model were minimised."""

    seconds: float = 0.0
    work: float = 0.0
    solutions: int = 0  # that became the incumbent
    objective: float = math.inf  # of the last of those
    bound: float = -math.inf
    cuts: Cuts = field(default_factory=Cuts)
    cuts_bound: float = -math.inf  # what those cuts give an LP
    nodes: int = 0
    is_solver: bool = False  # its bound is a solver's word, which we cannot check
    has_stepped: bool = False

    @property
    def has_applied(self) -> bool:
        """A method may find only in its first step that the model does not fit."""
        return self.has_stepped or self.is_solver or self.solutions > 0 or self.bound > -math.inf


class State:
    """Two threads may offer at once. `objective` and `bound` are in the user's sense, or None."""

    def __init__(
        self,
        model: LinearModel,
        options: Options,
        solvers: Solvers,
        limit: Budget,
        *,
        gap: float = RELATIVE_GAP,
        tolerance: float = TOLERANCE,
        relaxation: BoundedRelaxation | None = None,
    ) -> None:
        """`limit` has the clock and the time limit of the whole run.

        A `relaxation` is that of a larger problem, with rows or costs that `model` lacks.
        """
        self.model = model
        self.options = options
        self.solvers = solvers
        self.limit = limit
        self.gap = gap
        self.absolute_gap = 0.0
        self.tolerance = tolerance
        self.sign = -1 if model.maximize else 1
        self.is_whole = relaxation is None
        self.needs_cuts = True  # also once the optimum is proved, as they are what the user asked for
        self.structure = Structure(model, limit)

        self.values: Floats | None = None
        self.objective: float | None = None
        self.status: Status | None = None  # a solver's last word
        self.previous: Previous | None = None  # the last solve of this model
        self.prices: Floats | None = None  # of the model's rows: the best multipliers that a method knows
        self.lp: Solution | None = None  # of the relaxation without cuts, once that has been tried
        self.root: RootLoop | None = None
        self.commodities: CommodityBound | None = None  # once it has given the best bound
        self.guide: Floats | None = None  # a point of the strongest relaxation, for heuristics to follow
        self.items: Ascent | None = None  # the decomposition by item, at its best prices
        self.to_round: Floats | None = None  # the best solution of the model with continuous quantities

        self.accounts: dict[str, Account] = defaultdict(Account)
        self.history: list[Move] = []
        self.events: SimpleQueue[Move | None] = SimpleQueue()  # for the caller's thread
        self.failures: list[str] = []

        self._relaxation = relaxation
        self._cost_unit = 1 / cost_scale(model)
        self._exact: State | None = None  # the state of which this one's model is a relaxation
        self._found_by = ""
        self._lock = threading.RLock()
        self._acting = threading.local()

    def relaxed_to(self, model: LinearModel) -> State:
        """A state for this relaxation of the model. Its bounds count here at once."""
        relaxed = State(model, self.options, self.solvers, self.limit, gap=self.gap / 2)
        relaxed.needs_cuts = self.needs_cuts
        relaxed.absolute_gap = self.absolute_gap / 2
        relaxed.failures = self.failures
        relaxed._exact = self
        return relaxed

    def adopt(self, relaxed: State) -> None:
        """Take over the cuts of a state from `relaxed_to`, which hold here too."""
        self.lp = relaxed.lp
        self.root = relaxed.root
        self.guide = relaxed.guide
        self.to_round = relaxed.values
        for name, account in relaxed.accounts.items():
            self.accounts[name] = replace(account, solutions=0, objective=math.inf)

    # What a method works with.

    @property
    def network(self) -> Network:
        return self.structure.network

    @cached_property
    def relaxation(self) -> BoundedRelaxation:
        """That of the first LP. The root loop goes on in it."""
        return self._relaxation or self.solvers.root_relaxation(self.model)

    @property
    def has_lp(self) -> bool:
        """Whether the first LP is solved to its optimum."""
        return self.lp is not None and self.lp.status == "optimal"

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)

    @contextmanager
    def acting(self, name: str, budget: Budget) -> Iterator[Account]:
        """What this thread offers in the block is credited to the method of this name."""
        with self._lock:
            account = self.accounts[name]
        self._acting.name = name
        self._acting.budget = budget
        seconds = self.seconds
        spent = budget.spent
        try:
            yield account
        finally:
            account.seconds += max(self.seconds - seconds, 0.0)
            account.work += budget.spent - spent

    @property
    def account(self) -> Account:
        """That of the method which is acting on this thread."""
        return self.accounts[self._acting.name]

    @property
    def budget(self) -> Budget:
        """That of the method which is acting on this thread."""
        budget: Budget = self._acting.budget
        return budget

    @property
    def seconds(self) -> float:
        return self.limit.clock.seconds

    def stop(self, status: Status | None = None) -> None:
        self.status = self.status or status
        self.limit.clock.stopped.set()
        self.events.put(None)

    # What a method gives.

    def offer(self, values: Floats | None) -> bool:
        """Take a point if it is better, and holds or can be repaired. NaN is an unknown value.

        Its integers are rounded and its bounds are met first, and then each row must hold to the tolerance.
        """
        if values is None:
            return False
        values = np.where(np.isinf(values), np.nan, values)
        if not self._may_be_better(cleaned(self.model, values)):
            return False
        # A solver's last solution comes after the end of the run, so its repair has a clock of its own.
        repair = Budget(time_limit=self.limit.time_limit + GRACE, clock=Clock(self.limit.clock.started))
        point = repaired(self.model, values, self.solvers, repair, self.tolerance)
        self.budget.charge(repair.spent)
        with self._lock:
            if point is None or not self._may_be_better(point):
                return False
            self.values = point
            self.objective = self.model.objective(point)
            self.account.solutions += 1
            self.account.objective = self.sign * self.objective
            self._found_by = self._acting.name
            self._note()
        return True

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None:
            self._raise_bound(self._acting.name, self.sign * bound, self.account.is_solver)

    def offer_cuts(self, cuts: Cuts, bound: float | None = None) -> None:
        """In place of this method's earlier ones. They give an LP `bound`, or else the method's own."""
        self.account.cuts = cuts
        self.account.cuts_bound = self.account.bound if bound is None else self.sign * bound

    def _raise_bound(self, name: str, least: float, is_solver: bool) -> None:
        with self._lock:
            before = self.lower
            self.accounts[name].bound = max(self.accounts[name].bound, least)
            self.accounts[name].is_solver = is_solver
            if self.lower > before:
                self._note()
        if self._exact is not None:
            self._exact._raise_bound(name, least, is_solver)

    # Where the run stands. `upper`, `lower` and `lp_bound` are as if the model were minimised.

    @property
    def upper(self) -> float:
        return math.inf if self.objective is None else self.sign * self.objective

    @property
    def lower(self) -> float:
        return self._best_bound(with_solvers=True)[0]

    @property
    def own_lower(self) -> float:
        """The best bound that our own methods have proved."""
        return self._best_bound(with_solvers=False)[0]

    @property
    def lp_bound(self) -> float:
        return self.sign * self.lp.objective if self.lp and self.has_lp else -math.inf

    @property
    def bound(self) -> float | None:
        least = min(self.lower, self.upper)
        return self.sign * least if math.isfinite(least) else None

    @property
    def relative_gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def is_left_to_prove(self) -> bool:
        """A better solution then closes much of the small gap, but hardly shortens a solver's proof."""
        return self.relative_gap <= SMALL_GAP

    @property
    def is_optimal(self) -> bool:
        return self.is_whole and self.is_proved_by(self.lower)

    def is_proved_by(self, least: float) -> bool:
        allowance = max(
            self.gap * abs(self.objective or 0), self.absolute_gap, ABSOLUTE_GAP * self._cost_unit
        )
        return self.upper - least <= allowance and not self.refutes(least)

    def refutes(self, least: float) -> bool:
        """Whether the incumbent lies beyond such a bound, by more than tolerances explain."""
        return least - self.upper > CONTRADICTION * max(abs(self.upper), self._cost_unit)

    def is_beaten_by(self, objective: float, margin: float = 1e-9) -> bool:
        return self.upper - self.sign * objective > margin * max(abs(self.objective or 0), self._cost_unit)

    def _best_bound(self, with_solvers: bool) -> tuple[float, str]:
        bounds = [
            (account.bound, name)
            for name, account in self.accounts.copy().items()
            if (with_solvers or not account.is_solver) and not self.refutes(account.bound)
        ]
        return max(bounds, default=(-math.inf, ""))

    def _may_be_better(self, point: Floats) -> bool:
        objective = self.model.objective(point)
        return math.isnan(objective) or self.is_beaten_by(objective)

    def now(self) -> Move:
        proved_by = "" if self.bound is None else self._best_bound(with_solvers=True)[1]
        nodes = sum(account.nodes for account in self.accounts.copy().values())
        return Move(self.seconds, self.objective, self.bound, self._found_by, proved_by, nodes)

    def _note(self) -> None:
        self.history.append(self.now())
        self.events.put(self.history[-1])
