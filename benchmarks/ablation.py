"""What each method and special rule is worth: runs with one of them switched off at a time.

Methods are measured as on `solve`'s second core, and a rule on the route that it serves. A model is run again
only if the method or rule took a part in its first run. Finished runs are kept.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from time import perf_counter

from benchmarks.records import FOLDER, Result, Results, markdown, with_progress
from benchmarks.routes import ROUTES, measure, warm_up
from benchmarks.rules import METHODS, RULES, switched_off, watched
from benchmarks.runner import isolated
from benchmarks.suites import Case, add_suite_arguments, cases_of
from benchmarks.tables import Runs
from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts._solve.loop import take_turns
from flowcuts._solve.methods.whole_quantities import with_whole_quantities
from flowcuts._solve.solving import all_methods
from flowcuts._solve.state import State, name_of
from flowcuts._solve.threads import StepThread, watch
from flowcuts.adapters._solvers.solvers import RealSolvers

_NAMES = [*map(name_of, all_methods()), "whole quantities", *RULES]
_A_PART = 0.05  # of the time


def run_without(model: LinearModel, route: str, without: str, limit: float) -> Result:
    with watched(route) as acting, switched_off(without):
        result = _by_methods(model, without, limit) if route == METHODS else _by_route(model, route, limit)
    return result | {"active": [*result.get("active", []), *acting]}


def _by_route(model: LinearModel, route: str, limit: float) -> Result:
    runs = Runs([measure(ROUTES[route].ours, model, limit)], None, limit)
    return {
        "seconds": runs.seconds if runs.is_proved else math.inf,
        "gap": 0 if runs.is_proved else runs.gap / 100,
        "first": 0 if runs.has_plan else math.inf,  # a library's own solve does not tell when
    }


def _by_methods(model: LinearModel, without: str, limit: float) -> Result:
    solvers, methods = RealSolvers("highs"), [each for each in all_methods() if name_of(each) != without]
    state = State(model, Options.of(time_limit=limit), solvers, perf_counter())
    state.is_apart_from_solver = True
    run = take_turns if without == "whole quantities" else with_whole_quantities
    thread = StepThread(state, run(state, solvers, methods))
    watch(state, lambda: state.is_optimal)
    seconds, is_proved = state.seconds, state.is_optimal or state.status == "optimal"
    state.stop()
    solvers.interrupt()
    solvers.close()
    thread.join()
    accounts = state.accounts.items()
    return {
        "seconds": seconds if is_proved else math.inf,
        "gap": 0 if is_proved else state.relative_gap,
        "first": next((step.seconds for step in state.history if step.objective is not None), math.inf),
        "active": [name for name, each in accounts if each.solutions or each.seconds > _A_PART * seconds],
    }


def is_clearly_worse(one: Result, other: Result, limit: float) -> bool:
    """A quarter later to its proof, a gap wider by a tenth, or twice as late to a first plan."""
    is_slower = min(one["seconds"], limit) > 1.25 * other["seconds"] + 0.05
    is_wider = other["gap"] > 0 and one["gap"] > 1.1 * other["gap"]
    return is_slower or is_wider or min(one["first"], limit) > 2 * other["first"] + 0.2


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ablation", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--without", nargs="+", choices=_NAMES, default=_NAMES, metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=4, metavar="S")
    parser.add_argument("--results", type=Path, default=FOLDER / "ablation.jsonl", metavar="FILE")
    given = parser.parse_args(words)
    cases, limit = [case for case in cases_of(parser, given) if case.set != "aside"], given.time_limit
    results, rows = Results(given.results), []

    def run(case: Case, route: str, without: str) -> Result:
        if (result := results.get(case, key := f"{route} {without} {limit:g}")) is None:
            if (result := isolated(run_without, case.model(), route, without, limit, seconds=limit)) is None:
                parser.exit(1, f"{case.name} failed without {without}\n")
            results.add(case, key, result)
        return result

    for name in with_progress(given.without, "methods and rules"):
        route = RULES[name].route if name in RULES else METHODS
        isolated(warm_up, ROUTES.get(route, ROUTES["highs"]).ours)
        active = [case for case in cases if name in run(case, route, "nothing")["active"]]
        pairs = {case.name: (run(case, route, "nothing"), run(case, route, name)) for case in active}
        gains = [model for model, (full, less) in pairs.items() if is_clearly_worse(less, full, limit)]
        losses = [model for model, (full, less) in pairs.items() if is_clearly_worse(full, less, limit)]
        rows.append([name, ", ".join(gains), ", ".join(losses), len(active)])
    print(markdown(["method or rule", "better with it", "better without it", "models"], rows, text_columns=3))


if __name__ == "__main__":
    main()
