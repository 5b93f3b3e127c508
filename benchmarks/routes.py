"""The lines that users type, each with and without flowcuts. The clock starts at the loaded model."""

from __future__ import annotations

from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from flowcuts import LinearModel, Report
from flowcuts._options import Options
from flowcuts._warmup import load_kernels
from flowcuts.adapters._backends.job import RELATIVE_GAP
from flowcuts.adapters._backends.solve import solve


class Run(NamedTuple):
    is_proved: bool
    seconds: float
    objective: float | None = None
    bound: float | None = None
    incumbents: tuple[tuple[float, float], ...] = ()  # seconds and objective, where the route tells
    report: Report | None = None


def flowcuts_solve(solver: str, model: LinearModel, cap: float) -> Run:
    found = solve(model, solver, Options.of(time_limit=cap))
    steps = tuple((step.seconds, step.objective) for step in found.history if step.objective is not None)
    return Run(found.status == "optimal", found.seconds, found.objective, found.bound, steps, found.report)


def highs_alone(model: LinearModel, cap: float) -> Run:
    import highspy

    highs, matrix, steps = highspy.Highs(), model.matrix, []
    for key, value in {"output_flag": False, "threads": 1, "time_limit": float(cap)}.items():
        highs.setOptionValue(key, value)
    highs.passModel(
        *(model.num_columns, model.num_rows, matrix.nnz, 2, -1 if model.maximize else 1, model.offset),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, model.integer.astype(np.int32)),
    )
    highs.cbMipImprovingSolution += lambda event: steps.append(
        (event.data_out.running_time, event.data_out.objective_function_value)
    )
    started = perf_counter()
    highs.run()
    seconds, info = perf_counter() - started, highs.getInfo()
    objective = info.objective_function_value if highs.getSolution().value_valid else None
    is_proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Run(is_proved, seconds, objective, info.mip_dual_bound, tuple(steps))


def scip_alone(model: LinearModel, cap: float) -> Run:
    from flowcuts.adapters._backends.scip import load

    scip = load(model)[0]
    scip.setParams({"limits/time": cap, "limits/gap": RELATIVE_GAP})
    started = perf_counter()
    scip.optimize()
    seconds = perf_counter() - started
    steps = tuple((scip.getSolTime(one), scip.getSolObjVal(one)) for one in scip.getSols())
    objective = scip.getObjVal() if steps else None
    return Run(scip.getStatus() in ("optimal", "gaplimit"), seconds, objective, scip.getDualbound(), steps)


def in_python_mip(with_cuts: bool, source: LinearModel, cap: float) -> Run:
    import mip

    from flowcuts.adapters._backends import cbc_api
    from flowcuts.adapters.mip import PathCutGenerator

    load_kernels()
    model, generator = cbc_api.load(source), None
    model.vars.update_vars(source.num_columns)
    model.constrs.update_constrs(source.num_rows)
    started = perf_counter()
    if with_cuts:
        model.cuts_generator = generator = PathCutGenerator(model)
    status = model.optimize(max_seconds=max(cap - (perf_counter() - started), 0.1))
    seconds, report = perf_counter() - started, generator and generator.report
    if model.objective_value is None:
        return Run(False, seconds, report=report)
    figures = model.objective_value + source.offset, model.objective_bound + source.offset
    return Run(status == mip.OptimizationStatus.OPTIMAL, seconds, *figures, report=report)


def in_cvxpy(with_cuts: bool, model: LinearModel, cap: float) -> Run:
    import warnings

    import cvxpy as cp

    from flowcuts.adapters.cvxpy import tighten

    load_kernels()
    x = cp.Variable(model.num_columns, integer=np.nonzero(model.integer), bounds=[model.lower, model.upper])
    matrix, lower, upper = model.matrix, model.row_lower, model.row_upper
    equal, above, below = (
        lower == upper,
        (-np.inf < lower) & (lower < upper),
        (lower < upper) & (upper < np.inf),
    )
    rows = [matrix[equal] @ x == upper[equal]] if equal.any() else []
    rows += [matrix[above] @ x >= lower[above]] if above.any() else []
    rows += [matrix[below] @ x <= upper[below]] if below.any() else []
    problem = cp.Problem((cp.Maximize if model.maximize else cp.Minimize)(model.cost @ x), rows)
    started, report = perf_counter(), None
    if with_cuts:
        tightened = tighten(problem, solver=cp.HIGHS)
        problem, report = tightened.problem, tightened.report
    with warnings.catch_warnings(action="ignore"):  # of a time limit
        problem.solve(cp.HIGHS, threads=1, time_limit=max(cap - (perf_counter() - started), 0.1))
    seconds, info = perf_counter() - started, problem.solver_stats.extra_stats
    if not np.isfinite(info.objective_function_value):
        return Run(False, seconds, report=report)
    bound = (-1 if model.maximize else 1) * info.mip_dual_bound + model.offset
    return Run(problem.status == cp.OPTIMAL, seconds, problem.value + model.offset, bound, report=report)


SIDES = {
    "HiGHS": highs_alone,
    "SCIP": scip_alone,
    "CBC": partial(in_python_mip, False),
    "CVXPY": partial(in_cvxpy, False),
    "highs": partial(flowcuts_solve, "highs"),
    "scip": partial(flowcuts_solve, "scip"),
    "cbc": partial(flowcuts_solve, "cbc"),
    "generator": partial(in_python_mip, True),
    "cvxpy": partial(in_cvxpy, True),
}
ALONE = {
    "highs": "HiGHS",
    "scip": "SCIP",
    "cbc": "CBC",
    "generator": "CBC",
    "cvxpy": "CVXPY",
}  # of each route
