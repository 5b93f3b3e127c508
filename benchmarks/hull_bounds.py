"""The gap that hull cuts close beyond one store, with the rows that join stores priced at their duals.

`hull` and `auto` are those choices of cuts. `auto, then hull` prices once more, at the duals that `auto`
ends with. The suite `quadratic` is the plant of examples/plant_cvxpy.py, cut along its gradient.
"""

from __future__ import annotations

import argparse
import math
import re
import runpy
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import process_time

import cvxpy as cp
import numpy as np

from benchmarks.records import markdown
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts import Cuts, LinearModel, precompile
from flowcuts._hull import hull_of, warm_up
from flowcuts._options import Options
from flowcuts._root.relaxation import Solution
from flowcuts.adapters._lp.highs import HighsRelaxation
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.cvxpy import relax, tighten

_ROUNDS = 5  # along the gradient


def relaxed(model: LinearModel) -> Solution:
    relaxation = HighsRelaxation(model)
    return relaxation.solve(math.inf)


def priced(model: LinearModel, cuts: Cuts, pattern: str | None) -> Cuts:
    """These cuts, and hull cuts at the duals that they give. Rows whose names match are priced as well."""
    duals = relaxed(model.with_cuts(cuts)).duals[: model.num_rows]
    is_kept = np.array(
        [not (pattern and re.match(pattern, model.row_name(row))) for row in range(len(duals))]
    )
    rest = replace(
        model,
        matrix=model.matrix[is_kept],
        row_lower=model.row_lower[is_kept],
        row_upper=model.row_upper[is_kept],
        cost=model.cost - duals[~is_kept] @ model.matrix[~is_kept],
    )
    return Cuts.join([cuts, hull_of(rest).priced_cuts(duals[is_kept], math.inf)])


def row_of(case: Case, pattern: str | None) -> list[str]:
    model, cells = case.model(), [case.name]
    lp_bound = relaxed(model).objective

    def noted(make: Callable[[], Cuts]) -> Cuts:
        started, cuts = process_time(), make()
        seconds, bound = process_time() - started, relaxed(model.with_cuts(cuts)).objective
        cells.append(f"{gap_closed(lp_bound, bound, case.optimum()) or 0:.1f}% in {seconds:.2f} s")
        return cuts

    noted(lambda: priced(model, Cuts(), pattern) if pattern else run_root(model, Options.of("hull")).cuts)
    auto = noted(lambda: run_root(model, Options.of()).cuts)
    noted(lambda: priced(model, auto, pattern))
    return cells


def _along_the_gradient(problem: cp.Problem, plain: list[cp.Constraint]) -> cp.Problem:
    """With the hull cut of the `plain` rows for the objective's tangent at the relaxation's optimum."""
    relaxation = relax(problem)
    relaxation.solve(solver=cp.CLARABEL)
    slopes = {variable.name(): slope for variable, slope in relaxation.objective.expr.grad.items()}
    tangent = sum(slopes[name].toarray().ravel() @ variable for name, variable in problem.var_dict.items())
    cuts = tighten(cp.Problem(cp.Minimize(tangent), plain), cuts="hull").constraints
    return cp.Problem(problem.objective, problem.constraints + cuts)


def quadratic_row() -> list[str]:
    problem = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "plant_cvxpy.py"))["plant"]()
    with_paths = tighten(problem, cuts="path").problem
    lp_bound, best = relax(problem).solve(solver=cp.CLARABEL), with_paths.solve(solver=cp.SCIP)
    along = problem
    for _ in range(_ROUNDS):
        along = _along_the_gradient(along, problem.constraints)
    auto = tighten(problem).problem
    tightened = (
        tighten(problem, cuts="hull").problem,
        along,
        auto,
        _along_the_gradient(auto, problem.constraints),
    )
    return [f"{gap_closed(lp_bound, relax(each).solve(solver=cp.CLARABEL), best):.1f}%" for each in tightened]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hull_bounds", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--price", metavar="REGEX", help="rows to price as well, such as a second store's")
    given = parser.parse_args(arguments)
    precompile()
    warm_up()
    if given.suite == ["quadratic"]:
        print(
            markdown(["hull", "along the gradient", "auto", "auto, then the gradient"], [quadratic_row()], 0)
        )
    else:
        rows = [row_of(case, given.price) for case in cases_of(parser, given)]
        print(markdown(["model", "hull", "auto", "auto, then hull"], rows))


if __name__ == "__main__":
    main()
