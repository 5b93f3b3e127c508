"""How well counted work predicts the seconds: the pipeline on each model, with no solver after it."""

from __future__ import annotations

import argparse
from contextlib import closing
from time import process_time

import flowcuts
from benchmarks.records import markdown
from benchmarks.runner import Child
from benchmarks.suites import add_suite_arguments, cases_of
from flowcuts import LinearModel
from flowcuts._budget import SECOND, Budget
from flowcuts._options import Options
from flowcuts._solve.pipeline import allowed_work, prepare
from flowcuts._solve.state import State
from flowcuts._solve.thread import WorkThread
from flowcuts.adapters._solvers.solvers import RealSolvers


def measure(model: LinearModel, effort: float) -> tuple[float, float, float]:
    """The seconds that the work predicts, the processor's seconds, and the gap."""
    flowcuts.precompile()
    state = State(model, Options.of(effort=effort), RealSolvers("highs"), Budget())
    budget = state.limit.part(allowed_work(model, state.limit.time_limit, effort))
    started = process_time()
    WorkThread(state, lambda: prepare(state, budget, wants_solution=True)).join()
    return state.limit.spent / SECOND, process_time() - started, state.relative_gap


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.calibration", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--effort", type=float, default=1.0)
    given = parser.parse_args()
    rows = []
    ratios = []
    with closing(Child()) as child:
        for case in cases_of(parser, given):
            predicted, seconds, gap = child.call(measure, case.model(), given.effort)
            ratios.append(seconds / predicted)
            rows.append([case.name, f"{predicted:.2f}", f"{seconds:.2f}", f"{ratios[-1]:.2f}", f"{gap:.2%}"])
    print(markdown(["model", "predicted, s", "measured, s", "ratio", "gap"], rows))
    print(f"{sum(1 / 3 <= ratio <= 3 for ratio in ratios)} of {len(ratios)} are within a factor of three.")


if __name__ == "__main__":
    main()
