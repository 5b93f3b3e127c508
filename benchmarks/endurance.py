"""Run PathCutGenerator in CBC to a time limit, and look for crashes, hangs, false bounds and wrong answers.

Each model runs in a child process in two modes: `default`, and `tree`, with preprocessing off so that CBC
takes cuts at its nodes. Finished runs are kept, so the same command resumes. It exits 1 on any fault.
"""

from __future__ import annotations

import argparse
import gc
import sys
from time import perf_counter

import mip
import numpy as np

from benchmarks.records import FOLDER, Result, Results, markdown, with_progress
from benchmarks.runner import isolated
from benchmarks.suites import Case, add_suite_arguments, cases_of
from flowcuts import LinearModel
from flowcuts._feasibility import infeasibility
from flowcuts._root.tree import has_same_points
from flowcuts.adapters._backends import cbc_api
from flowcuts.adapters._backends.job import RELATIVE_GAP
from flowcuts.adapters.mip import PathCutGenerator

RESULTS = FOLDER / "endurance.jsonl"
_PREPROCESS = {"default": -1, "tree": 0}
_Status = mip.OptimizationStatus


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.endurance", description=__doc__)
    add_suite_arguments(parser)
    add = parser.add_argument
    add("--time-limit", type=float, default=10, metavar="S", help="for the cuts, and for CBC (default 10)")
    add("--mode", nargs="+", choices=_PREPROCESS, default=list(_PREPROCESS))
    add("--threads", type=int, default=1, help="of CBC (default 1)")
    add("--fresh", action="store_true", help="do finished runs again")
    given = parser.parse_args()
    results, rows = Results(RESULTS), []
    for case in with_progress(cases_of(parser, given), "endurance"):
        for mode in given.mode:
            key = f"{mode} {given.time_limit:g} {given.threads} mip-{mip.__version__}"
            if given.fresh or not results.get(case, key):
                results.add(case, key, _watched(case, mode, given.time_limit, given.threads))
            run = results.get(case, key)
            rows.append([case.name, mode, run["status"], run["fault"], run["tree cuts"]])
    faults = sum(bool(row[3]) for row in rows)
    print(markdown(["model", "mode", "status", "fault", "cuts in the tree"], rows, text_columns=4))
    print(f"{faults} of {len(rows)} runs had a fault")
    return int(faults > 0)


def _watched(case: Case, mode: str, seconds: float, threads: int) -> Result:
    model, best, started = case.model(), case.optimum(), perf_counter()
    if run := isolated(_run, model, best, _PREPROCESS[mode], seconds, threads, seconds=2 * seconds):
        return run
    return {"status": "", "fault": f"crashed or hung, after {perf_counter() - started:.0f} s", "tree cuts": 0}


def _run(source: LinearModel, best: float | None, preprocess: int, seconds: float, threads: int) -> Result:
    model = cbc_api.load(source)
    model.vars.update_vars(source.num_columns)
    model.constrs.update_constrs(source.num_rows)
    model.objective_const, model.preprocess, model.threads = source.offset, preprocess, threads
    model.cuts_generator = PathCutGenerator(model, time_limit=seconds)
    status, report = model.optimize(max_seconds=seconds), model.cuts_generator.report
    fault = fault_of(model, source, report.bound, best)
    if not fault and (not has_same_points(cbc_api.read(model), source) or model.preprocess != preprocess):
        fault = "the model was left changed"
    del model
    gc.collect()  # a corrupt heap often shows only when CBC frees its model
    return {"status": status.name.lower(), "fault": fault, "tree cuts": report.tree_cuts}


def fault_of(model: mip.Model, source: LinearModel, root_bound: float | None, best: float | None) -> str:
    """What is wrong with the answer in `model`, if anything. `best` is the value of some solution."""

    def is_beyond(first: float | None, second: float | None) -> bool:
        if first is None or second is None:
            return False
        return (-1 if source.maximize else 1) * (first - second) > 1.1 * RELATIVE_GAP * max(abs(second), 1)

    if model.status not in (_Status.OPTIMAL, _Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
        return "" if best is None else "the model has a solution"
    bound, objective = model.objective_bound, model.objective_value
    if is_beyond(bound, best) or is_beyond(bound, objective):
        return f"false bound {bound:.8g}"
    if is_beyond(root_bound, bound):
        return f"the bound {bound:.8g} falls short of the root's {root_bound:.8g}"
    if objective is None:
        return ""
    values = np.array([var.x for var in model.vars])
    if is_beyond(objective, value := source.objective(values)) or is_beyond(value, objective):
        return f"the solution is worth {value:.8g}, not {objective:.8g}"
    if model.status == _Status.OPTIMAL and is_beyond(objective, best):
        return f"wrong optimum {objective:.8g}"
    return infeasibility(source, values)


if __name__ == "__main__":
    sys.exit(main())
