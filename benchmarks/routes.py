"""The lines that users type, each beside its library's own call. The clock starts at the loaded model."""

from __future__ import annotations

import gc
import json
import resource
import subprocess
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import flowcuts
from benchmarks.families import several_items
from benchmarks.records import Result
from flowcuts import LinearModel, Report
from flowcuts.adapters.files import read_solution, write_model

GAP = 1e-4
_NOISY = 0.2  # seconds; a shorter run is the median of three


class Answer(NamedTuple):
    is_proved: bool
    bound: float | None
    seconds: float | None = None  # where the call has a clock of its own
    methods: Any = None
    history: Sequence[Sequence[Any]] = ()  # seconds, objective and bound, where the call tells


def _answer(result: Result) -> Answer:
    steps = [(step["seconds"], step["objective"], step["bound"]) for step in result["history"]]
    return Answer(
        result["status"] == "optimal", result["bound"], result["seconds"], result.get("methods"), steps
    )


@contextmanager
def as_file(model: LinearModel) -> Iterator[str]:
    with TemporaryDirectory() as folder:
        write_model(model, path := f"{folder}/model.mps")
        yield path


def _numbered(model: LinearModel) -> LinearModel:
    return replace(model, row_names=(), column_names=[f"c{j}" for j in range(model.num_columns)])


class Library:
    """A model in a library. `alone` is the library's own call, and `values` the solution left there."""

    native: Any

    def __init__(self, model: LinearModel, threads: int) -> None:
        self.model, self.threads = model, threads

    def _by(self, solve: Any, limit: float, **keywords: Any) -> Answer:
        result = solve(self.native, time_limit=limit, threads=self.threads, gap=GAP, **keywords)
        return _answer(result.as_dict())._replace(seconds=None)


class Highs(Library):
    def load(self) -> None:
        import highspy

        highspy.Highs.resetGlobalScheduler(True)  # or the first run's number of threads would stay
        model, matrix, self.native = self.model, self.model.matrix, highspy.Highs()
        self.native.setOptionValue("output_flag", False)
        self.native.setOptionValue("threads", self.threads)
        self.native.passModel(
            *(model.num_columns, model.num_rows, matrix.nnz, 2, -1 if model.maximize else 1, model.offset),
            *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, model.integer.astype(np.int32)),
        )

    def alone(self, limit: float) -> Answer:
        highs, steps = self.native, []
        log = {"log_to_console": False, "output_flag": True, "mip_min_logging_interval": 0.2}
        for key, value in (log | {"time_limit": float(limit)}).items():
            highs.setOptionValue(key, value)
        highs.cbMipLogging += lambda event: steps.append(
            (event.data_out.running_time, event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )
        highs.run()
        return Answer(
            highs.getModelStatus().name == "kOptimal", highs.getInfo().mip_dual_bound, history=steps
        )

    def solve(self, limit: float) -> Answer:
        from flowcuts.adapters.highs import solve

        return self._by(solve, limit)

    def values(self) -> Any:
        has_solution = np.isfinite(self.native.getObjectiveValue()) and self.native.getSolution().value_valid
        return self.native.getSolution().col_value if has_solution else None


class Scip(Library):
    def load(self) -> None:
        import pyscipopt

        self.native = pyscipopt.Model()
        self.native.hideOutput()
        with as_file(_numbered(self.model)) as path:
            self.native.readProblem(path)

    def alone(self, limit: float) -> Answer:
        self.native.setParams({"limits/time": limit, "limits/gap": GAP})
        self.native.optimize()
        scip = self.native
        steps = sorted((scip.getSolTime(plan), scip.getSolObjVal(plan), None) for plan in scip.getSols())
        return Answer(scip.getStatus() in ("optimal", "gaplimit"), scip.getDualbound(), history=steps)

    def solve(self, limit: float) -> Answer:
        from flowcuts.adapters.scip import solve

        return self._by(solve, limit)

    def values(self) -> Any:
        if not self.native.getNSols():
            return None
        best, variables = self.native.getBestSol(), sorted(self.native.getVars(), key=_column)
        return [self.native.getSolVal(best, variable) for variable in variables]


def _column(variable: Any) -> int:
    return int(variable.name[1:])


class Cbc(Library):
    def load(self) -> None:
        import mip

        self.native = native = mip.Model(solver_name=mip.CBC)
        native.verbose = 0
        with as_file(replace(_numbered(self.model), maximize=False, offset=0.0)) as path:
            native.read(path)  # which would drop the sense and the constant
        native.sense = mip.MAXIMIZE if self.model.maximize else mip.MINIMIZE
        native.objective_const, native.verbose = self.model.offset, 0
        native.threads = self.threads if self.threads > 1 else 0  # 0 is the default, with no pool

    def alone(self, limit: float) -> Answer:
        status = self.native.optimize(max_seconds=limit)
        return Answer(status.name == "OPTIMAL", self.native.objective_bound)

    def solve(self, limit: float) -> Answer:
        from flowcuts.adapters.mip import solve

        return self._by(solve, limit, solver="cbc")

    def generator(self, limit: float) -> Answer:
        from flowcuts.adapters.mip import PathCutGenerator

        started, self.native.max_seconds = perf_counter(), limit
        self.native.cuts_generator = PathCutGenerator(self.native)
        return self.alone(_left(limit, started))

    def values(self) -> Any:
        has_solution = self.native.status.name in ("OPTIMAL", "FEASIBLE")
        return [variable.x for variable in self.native.vars] if has_solution else None


class CbcUnprocessed(Cbc):
    """Without its preprocessing, CBC takes a generator's cuts in its tree too."""

    def load(self) -> None:
        super().load()
        self.native.preprocess = 0


class Cvxpy(Library):
    def load(self) -> None:
        import cvxpy as cp
        import highspy

        highspy.Highs.resetGlobalScheduler(True)
        model, lower, upper = self.model, self.model.row_lower, self.model.row_upper
        bounds, integer = [model.lower, model.upper], np.nonzero(model.integer)
        self._x = x = cp.Variable(model.num_columns, integer=integer, bounds=bounds)
        equal = lower == upper
        above, below = ~equal & np.isfinite(lower), ~equal & np.isfinite(upper)
        rows = [model.matrix[equal] @ x == upper[equal]] if equal.any() else []
        rows += [model.matrix[above] @ x >= lower[above]] if above.any() else []
        rows += [model.matrix[below] @ x <= upper[below]] if below.any() else []
        self.native = cp.Problem((cp.Maximize if model.maximize else cp.Minimize)(model.cost @ x), rows)

    def alone(self, limit: float) -> Answer:
        with warnings.catch_warnings(action="ignore"):  # of a time limit
            self.native.solve("HIGHS", threads=self.threads, time_limit=limit)
        bound = (-1 if self.model.maximize else 1) * self.native.solver_stats.extra_stats.mip_dual_bound
        return Answer(self.native.status == "optimal", bound + self.model.offset)

    def tighten(self, limit: float) -> Answer:
        from flowcuts.adapters.cvxpy import tighten

        started = perf_counter()
        self.native = tighten(self.native, solver="HIGHS").problem
        return self.alone(_left(limit, started))

    def values(self) -> Any:
        has_solution = np.isfinite(self.native.solver_stats.extra_stats.objective_function_value)
        return self._x.value if has_solution else None


class CommandLine(Library):
    """Its `seconds` are those that it prints. The wall time has its start-up and the reading too."""

    def load(self) -> None:
        self._folder = TemporaryDirectory()
        self._path, self._plan = (Path(self._folder.name, name) for name in ("model.mps", "plan.sol"))
        write_model(_numbered(self.model), self._path)

    def solve(self, limit: float) -> Answer:
        words = "solve", self._path, "-o", self._plan, "--time-limit", limit, "--threads", self.threads
        command = [sys.executable, "-m", "flowcuts.adapters.cli", *map(str, words), "--json"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr.strip() or f"exit code {done.returncode}")
        return _answer(json.loads(done.stdout))

    def values(self) -> Any:
        return read_solution(self._plan, _numbered(self.model)) if self._plan.exists() else None


def root_report(model: LinearModel, **keywords: Any) -> Report:
    from flowcuts.adapters.highs import tighten

    highs = Highs(model, threads=1)
    highs.load()
    return tighten(highs.native, **keywords)


def _left(limit: float, started: float) -> float:
    return max(limit - (perf_counter() - started), 0.1)


class Side(NamedTuple):
    name: str
    library: type[Library]
    call: str
    threads: int = 1


class Route(NamedTuple):
    alone: Side
    ours: Side


_SCIP = Side("SCIP", Scip, "alone")  # `optimize` has one thread, whatever it is given
_CBC = Side("CBC", Cbc, "alone")
_HIGHS_2 = Side("HiGHS 2", Highs, "alone", 2)
_ROUTES = [
    Route(_HIGHS_2, Side("highs2", Highs, "solve", 2)),
    Route(Side("HiGHS", Highs, "alone"), Side("highs", Highs, "solve")),
    Route(_HIGHS_2, Side("cli2", CommandLine, "solve", 2)),
    Route(_SCIP, Side("scip2", Scip, "solve", 2)),
    Route(_SCIP, Side("scip", Scip, "solve")),
    Route(Side("CBC 2", Cbc, "alone", 2), Side("cbc2", Cbc, "solve", 2)),
    Route(_CBC, Side("cbc", Cbc, "solve")),
    Route(_CBC, Side("generator", Cbc, "generator")),
    Route(Side("CBC raw", CbcUnprocessed, "alone"), Side("tree", CbcUnprocessed, "generator")),
    Route(Side("CVXPY", Cvxpy, "alone"), Side("cvxpy", Cvxpy, "tighten")),
]
ROUTES = {route.ours.name: route for route in _ROUTES}


def warm_up(side: Side) -> None:
    """Imports, kernels and any worker process."""
    if side.call != "alone":
        flowcuts.precompile()
    if side.library is not CommandLine:
        _timed(side, several_items(2, 4), 60)


def measure(side: Side, model: LinearModel, limit: float) -> Result:
    runs = [_timed(side, model, limit)]
    if runs[0]["wall"] < _NOISY:
        runs += [_timed(side, model, limit) for _ in range(2)]
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def _timed(side: Side, model: LinearModel, limit: float) -> Result:
    """Objective and bound are turned so that less is better."""
    library: Any = side.library(model, side.threads)
    library.load()
    gc.collect()
    gc.freeze()  # or each collection would walk all that the imports made
    started = perf_counter()
    answer = getattr(library, side.call)(limit)
    wall, sign = perf_counter() - started, -1 if model.maximize else 1
    gc.unfreeze()
    values = library.values()

    def turned(value: float | None) -> float | None:
        return sign * value if value is not None and abs(value) < 1e19 else None

    return {
        "is_proved": answer.is_proved,
        "seconds": answer.seconds or wall,
        "wall": wall,
        "objective": None if values is None else sign * model.objective(np.array(values)),
        "bound": turned(answer.bound),
        "violation": 0.0 if values is None else violation(model, np.array(values)),
        "sign": sign,
        "methods": answer.methods,
        "history": [(seconds, turned(value), turned(bound)) for seconds, value, bound in answer.history],
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def violation(model: LinearModel, values: np.ndarray) -> float:
    """The most by which a solution breaks a row, a bound or integrality, beyond the rounding of a sum."""
    activity, rounding = model.matrix @ values, 1e-12 * (abs(model.matrix) @ np.abs(values))
    excesses = (
        np.maximum(model.row_lower - activity, activity - model.row_upper) - rounding,
        np.maximum(model.lower - values, values - model.upper)[~(model.semicontinuous & (values == 0))],
        np.abs(values - np.round(values))[model.integer],
    )
    return float(np.nan_to_num(np.concatenate(excesses), nan=np.inf).max(initial=0))
