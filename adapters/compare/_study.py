"""All the runs on one model: the families' bounds, the outside baselines, the solves, and the optimum."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from time import perf_counter
from typing import Any

from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.state import Move
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._shared.root import run_root
from .._shared.wording import end_gap, round_news, search_news
from .._solvers import SOLVERS
from .._solvers.solve import Outcome, solve
from ._covers import CGL, SCIP_COVERS, rounds_of
from ._gaps import TIMED_OUT, Optimum, check_bounds, check_given, noted, with_gap
from ._row import Row

_OPTIMUM_SOLVER = "highs"  # always installed, and quick


@dataclass(frozen=True)
class Plan:
    """What to run on every model. Every run has the same time limit."""

    families: dict[str, Options]
    plain: Options  # the same, without cuts
    solver: str | None
    baselines: bool
    settings: dict[str, Any]  # as the results record them

    def solvers(self) -> set[str]:
        """Those that may be called."""
        asked = installed_solvers() if self.baselines else filter(None, [self.solver])
        return {_OPTIMUM_SOLVER, *asked}


def installed_solvers() -> list[str]:
    return [solver for solver in SOLVERS if solver != "scip" or find_spec("pyscipopt")]


class Study:
    """Quick runs come first, and `rows` is right at any moment, so Ctrl-C loses as little as it can."""

    def __init__(
        self, name: str, model: LinearModel, given: float | None, tell: Callable[[str], None]
    ) -> None:
        self.errors: list[str] = []  # of runs that failed without harm to the others
        self._name, self._model, self._given = name, model, given
        self._tell = lambda news: tell(f"{news} ({name})")  # a narrow terminal crops the end
        self._sign = -1 if model.maximize else 1
        self._rows: dict[str, Row] = {}
        self._lp_bound: float | None = None
        self._found: Optimum | None = None

    def run(self, plan: Plan) -> None:
        for cuts, options in plan.families.items():
            self._add_family(cuts, options)
        if plan.baselines:
            self._add_covers(CGL, plan.plain)
            if "scip" in installed_solvers():
                self._add_covers(SCIP_COVERS, plan.plain)
            for solver in installed_solvers():
                self._add_solver_root(solver, plan.plain)
        if plan.solver:
            for cuts, options in plan.families.items():
                self._add_solve(cuts, options, plan.solver)
        if self._given is None and not (self._found and self._found.kind == "proven"):
            self._search("optimum", Options.of(time_limit=plan.plain.time_limit), _OPTIMUM_SOLVER)

    def rows(self) -> list[Row]:
        """The finished rows. Raises if they contradict the optimum."""
        optimum = self._checked_optimum()
        return [with_gap(row, optimum, self._sign) for row in self._rows.values()]

    def _checked_optimum(self) -> Optimum | None:
        optimum = self._found if self._given is None else Optimum(self._given, "given")
        if self._given is not None and self._found:
            check_given(self._given, self._found, self._sign)
        if optimum:
            check_bounds(list(self._rows.values()), optimum, self._sign)
        return optimum

    def _add_family(self, cuts: str, options: Options) -> None:
        self._tell(cuts)
        report = run_root(self._model, self._telling(cuts, options)).report
        if report.lp_bound is None or report.bound is None:
            raise FlowcutsError(report.message)
        self._lp_bound = report.lp_bound
        row = Row(
            self._name,
            cuts,
            lp_bound=report.lp_bound,
            bound=report.bound,
            num_cuts=report.cuts,
            rounds=report.rounds,
            seconds=report.seconds,
            by_family=report.by_family,
            history=tuple(report.history),
        )
        row = _timed(row, options)
        self._add(noted(row, "no network") if options.separators and report.status == "no_network" else row)

    def _add_covers(self, baseline: str, plain: Options) -> None:
        with self._step(baseline):
            started = perf_counter()
            rounds = rounds_of(baseline, self._model, plain.time_limit)
            row = Row(self._name, baseline, True, self._lp_bound, seconds=perf_counter() - started)
            row = _timed(row, plain)
            if len(rounds) == 1 and not row.note:
                row = noted(row, "found no violated cut")
            if rounds := rounds[: None if plain.max_rounds is None else plain.max_rounds + 1]:
                last = rounds[-1]
                row = replace(
                    row,
                    bound=last.bound,
                    num_cuts=last.cuts,
                    rounds=len(rounds) - 1,
                    seconds=row.seconds if TIMED_OUT in row.note else last.seconds,
                    history=tuple(each.bound for each in rounds),
                )
            self._rows[baseline] = row

    def _add_solver_root(self, solver: str, plain: Options) -> None:
        cuts = f"{solver} root"
        if outcome := self._search(cuts, plain, solver, root_only=True):
            row = Row(self._name, cuts, True, self._lp_bound, outcome.bound, seconds=outcome.seconds)
            self._add(_timed(row, plain))

    def _add_solve(self, cuts: str, options: Options, solver: str) -> None:
        if outcome := self._search(f"{cuts} in {solver}", options, solver):
            self._add(
                replace(
                    self._rows[cuts],
                    solver=solver,
                    status=outcome.status,
                    objective=outcome.objective,
                    solve_bound=outcome.bound,
                    nodes=outcome.nodes,
                    solve_seconds=outcome.seconds,
                    end_gap=end_gap(outcome.objective, outcome.bound),
                )
            )

    def _add(self, row: Row) -> None:
        self._rows[row.cuts] = row
        self._checked_optimum()  # a wrong optimum is told at once, not after every solve

    def _search(self, step: str, options: Options, solver: str, root_only: bool = False) -> Outcome | None:
        def on_progress(now: Move) -> None:
            self._tell(f"{step}: {search_news(now.objective, now.bound)}")

        outcome, tuning = None, Tuning(root_only=root_only, cuts_only=not options.is_frugal)
        with self._step(step):
            outcome = solve(self._model, solver, self._telling(step, options), tuning, on_progress)
        if outcome is None:
            return None
        if outcome.status in ("infeasible", "unbounded"):
            verdict = f"{solver} finds the model {outcome.status}"
            if not self._found:
                raise FlowcutsError(verdict)
            self.errors.append(f"{step}: {verdict}, but another run found a solution")
            return None
        if outcome.objective is not None:
            self._learn(outcome.objective, outcome.status == "optimal")
        return outcome

    def _learn(self, objective: float, is_proven: bool) -> None:
        if self._found:
            is_proven |= self._found.kind == "proven"
            objective = self._sign * min(self._sign * objective, self._sign * self._found.value)
        self._found = Optimum(objective, "proven" if is_proven else "best_known")

    @contextmanager
    def _step(self, step: str) -> Iterator[None]:
        """A solver's run. Each has a process of its own, so a crash costs only this one."""
        self._tell(step)
        try:
            yield
        except FlowcutsError as error:
            self.errors.append(f"{step}: {error}")

    def _telling(self, step: str, options: Options) -> Options:
        return replace(options, progress=lambda report: self._tell(f"{step}: {round_news(report)}"))


def _timed(row: Row, options: Options) -> Row:
    is_late = row.seconds is not None and row.seconds >= 0.98 * options.time_limit
    return noted(row, TIMED_OUT) if is_late else row
