"""Time every route by which the hull cut reaches a solver, with our own time included, and the solvers alone.

`solve` is flowcuts's own. `file+X` tightens the model, writes it, and has the plain solver X solve that.
`generator` is python-mip with a `PathCutGenerator`, and `cvxpy` is its `tighten` and then HiGHS.
A time with `>` did not end in a proof.
"""

from __future__ import annotations

import argparse
import os
import threading
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import cvxpy as cp
import mip
import numpy as np

from benchmarks.records import FOLDER, Result, Results, markdown, with_progress
from benchmarks.runner import isolated
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts import LinearModel, precompile
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers import cbc_api
from flowcuts.adapters._solvers.solve import solve
from flowcuts.adapters.cvxpy import tighten
from flowcuts.adapters.files import read_model, write_model
from flowcuts.adapters.mip import PathCutGenerator
from flowcuts.lotsizing import generate

SOLVERS = ("highs", "cbc", "scip")


def _solved(solver: str, cuts: str, model: LinearModel, seconds: float) -> float | None:
    outcome = solve(model, solver, Options.of(cuts, time_limit=seconds))
    return outcome.objective if outcome.status == "optimal" else None


def _from_file(solver: str, model: LinearModel, seconds: float) -> float | None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "tightened.mps")
        write_model(model.with_cuts(run_root(model, Options.of(time_limit=seconds)).cuts), path)
        return _solved(solver, "none", read_model(path), seconds)


def _with_generator(model: LinearModel, seconds: float) -> float | None:
    loaded = cbc_api.load(model)
    loaded.vars.update_vars(model.num_columns)
    loaded.constrs.update_constrs(model.num_rows)
    loaded.verbose, loaded.threads = 0, 1
    loaded.cuts_generator = PathCutGenerator(loaded)
    is_optimal = loaded.optimize(max_seconds=seconds) == mip.OptimizationStatus.OPTIMAL
    return model.objective(np.array([variable.x for variable in loaded.vars])) if is_optimal else None


def _in_cvxpy(model: LinearModel, seconds: float) -> float | None:
    x = cp.Variable(model.num_columns, integer=(np.flatnonzero(model.integer),))
    constraints = []
    for terms, low, high in (
        (model.matrix @ x, model.row_lower, model.row_upper),
        (x, model.lower, model.upper),
    ):
        equal, above, below = low == high, np.isfinite(low) & (low < high), np.isfinite(high) & (low < high)
        sides = ((equal, cp.Zero, low), (above, cp.NonNeg, low), (below, lambda gap: gap <= 0, high))
        constraints += [holds(terms[rows] - limit[rows]) for rows, holds, limit in sides if rows.any()]
    sense = cp.Maximize if model.maximize else cp.Minimize
    problem = tighten(cp.Problem(sense(model.cost @ x + model.offset), constraints)).problem
    problem.solve(solver=cp.HIGHS, time_limit=seconds)
    return float(problem.value) if problem.status == cp.OPTIMAL else None


ROUTES = {
    "solve": partial(_solved, "highs", "auto"),
    **{f"file+{solver}": partial(_from_file, solver) for solver in SOLVERS},
    "generator": _with_generator,
    "cvxpy": _in_cvxpy,
    **{solver: partial(_solved, solver, "none") for solver in SOLVERS},
}


def _cpu() -> float:
    """A solver's process counts only once a thread has reaped it."""
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(1)
    return process_time() + os.times().children_user + os.times().children_system


def measure(route: str, model: LinearModel, seconds: float) -> Result:
    precompile()
    ROUTES[route](generate(5).model(), seconds)  # loads the solver
    cpu, wall = _cpu(), perf_counter()
    objective = ROUTES[route](model, seconds)
    return {"wall": perf_counter() - wall, "cpu": _cpu() - cpu, "objective": objective}


def _measured(results: Results, case: Case, route: str, seconds: float) -> Result:
    key = f"{route} {seconds:g}"
    if (result := results.get(case, key)) is None:
        crashed = {"cpu": seconds, "wall": seconds, "objective": None}
        result = isolated(measure, route, case.model(), seconds, seconds=2 * seconds) or crashed
        results.add(case, key, result)
    return result


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hull", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall", help="cpu suits a busy machine")
    parser.add_argument("--results", type=Path, default=FOLDER / "hull.jsonl", help="a stopped run goes on")
    given = parser.parse_args(arguments)
    results, rows, times, wrong = Results(given.results), [], [], []
    for case in with_progress(cases_of(parser, given), "models"):
        runs = [_measured(results, case, route, given.time_limit) for route in given.routes]
        report = run_root(case.model(), Options.of()).report
        best = None if given.real else case.optimum()  # there it would take a solver minutes
        proved = [run["objective"] for run in runs if run["objective"] is not None]
        best = proved[0] if best is None and proved else best
        wrong += [case.name for objective in proved if abs(objective - best) > 2e-4 * abs(best)]
        closed = gap_closed(report.lp_bound, report.bound, best)
        cells = [f"{'>' * (run['objective'] is None)}{run[given.clock]:.3f}" for run in runs]
        rows.append([case.name, "" if closed is None else f"{closed:.3f}%", *cells])
        times.append([run[given.clock] for run in runs])
    means = [f"{geometric_mean(column):.3f}" for column in zip(*times, strict=True)]
    print(markdown(["model", "gap closed", *given.routes], [*rows, ["geometric mean", "", *means]]))
    if wrong:
        print("WRONG OPTIMUM on", *wrong)
    return int(bool(wrong))


if __name__ == "__main__":
    raise SystemExit(main())
