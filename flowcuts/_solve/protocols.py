"""What the methods need from solvers. A worker process imports this, so it imports little itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from flowcuts._gap import RELATIVE_GAP
from flowcuts._solve.settings import SUBPROBLEM_GAP
from flowcuts.errors import FlowcutsError

if TYPE_CHECKING:
    from collections.abc import Callable
    from concurrent.futures import Future

    from flowcuts._budget import Budget
    from flowcuts._hull.pricing.lp import MasterLp
    from flowcuts._root.relaxation import BoundedRelaxation
    from flowcuts._types import Floats
    from flowcuts.model import LinearModel

# A back end says unbounded whenever the relaxation may be. A stop at the root is a time_limit.
Status = Literal["optimal", "time_limit", "infeasible", "unbounded", "interrupted", "failed"]


class Traits(NamedTuple):
    """What a back end can do."""

    name: str
    exchanges_solutions: bool  # while it runs; else it takes one at its start and shows one at its end
    has_flow_cuts: bool  # of its own, and good enough to compete with ours
    largest_coefficient: float
    is_fragile: bool = False  # rows and starts can make it overrun, and a wide range of numbers makes it err


@dataclass(frozen=True)
class Tuning:
    """How a solver is to search."""

    gap: float = RELATIVE_GAP
    absolute_gap: float = 0.0  # 0 leaves the solver its own
    threads: int = 1
    tolerance: float = 1e-6  # by which a solution may break a row
    seed: int = 0
    presolve: bool = True
    root_only: bool = False  # stop before branching, with the solver's own root bound
    cuts_only: bool = (
        False  # to compare families: the solver gets every cut, and a start that is not improved
    )
    has_good_start: bool = False  # so its costly heuristics would find little
    has_our_cuts: bool = False  # as rows
    network_rows: int = 0  # so many first rows hold a pipe network, to cut in the tree if the solver can
    is_strict: bool = False  # integers must be whole to within `STRICT_TOLERANCE`


class News(NamedTuple):
    """A solver's report, in the user's objective. Only its last has a status."""

    values: Floats | None = None
    bound: float | None = None
    nodes: int = 0
    status: Status | None = None


class Search(Protocol):
    """One tree of a solver."""

    def advance(self, incumbent: Floats | None) -> News | None:
        """Offer it the incumbent, and wait for its next news. None if it is silent for a moment."""

    def finish(self) -> News | None:
        """Ask it to end, and wait a moment for its last news."""

    def close(self) -> None: ...


class SubproblemResult(NamedTuple):
    values: Floats | None = None  # the best solution, if there is one
    is_finished: bool = False  # it is optimal, or there is none
    bound: float | None = None
    work: float = 0.0


class Shrunk(NamedTuple):
    """A smaller model with the same optimal objective, and the way back for its solutions."""

    model: LinearModel
    expand: Callable[[Floats], Floats | None]


class Solvers(Protocol):
    traits: Traits  # of the solver that searches
    workers: int  # of the executor; 0 if there is none

    def relaxation(self, model: LinearModel, max_nodes: int = 0) -> BoundedRelaxation:
        """An LP to change and solve again. With `max_nodes`, the integers stay whole."""

    def master(self, model: LinearModel) -> MasterLp:
        """One for column generation."""

    def root_relaxation(self, model: LinearModel) -> BoundedRelaxation:
        """One for many rounds of cuts, which may solve a long model in blocks."""

    def subproblem(
        self, model: LinearModel, budget: Budget, start: Floats | None = None, gap: float = SUBPROBLEM_GAP
    ) -> SubproblemResult:
        """A short search. With a start its heuristics are off; with a gap of inf, any solution will do."""

    def shrink(self, model: LinearModel, budget: Budget) -> Shrunk:
        """By a solver's presolve, for a model that minimises. The result's cuts need not hold in it."""

    def submit(self, model: LinearModel, budget: Budget, start: Floats) -> Future[SubproblemResult]:
        """The same on the executor. Nothing is charged to the budget."""

    def search(self, model: LinearModel, limit: Budget, start: Floats | None, tuning: Tuning) -> Search:
        """A whole search, which only the time limit ends."""

    def fall_back(self) -> bool:
        """Search with the subproblems' solver from now on, if this one `is_fragile`."""

    def interrupt(self) -> None:
        """End every LP and subproblem, now and later. Any thread may call this, and `close`."""

    def close(self) -> None:
        """Give up every search."""


class SolverError(FlowcutsError):
    """The solver crashed or gave up. What was found before still holds."""
