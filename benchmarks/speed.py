"""Time to a proven optimum, or plan and gap at the cap, with flowcuts and without. One thread.

Solver times swing with the order of rows and columns, so each model runs in several shuffles. The two sides
of a shuffle run back to back. Finished runs are kept, so the same command resumes.
"""

from __future__ import annotations

import argparse
import sys

from benchmarks.disguise import shuffled
from benchmarks.records import FOLDER, Result, Results, with_progress
from benchmarks.routes import ALONE, SIDES, Run
from benchmarks.runner import isolated
from benchmarks.speed_tables import Pair, Side, each_model, summary
from benchmarks.suites import Case, add_suite_arguments, cases_of
from flowcuts import LinearModel
from flowcuts.adapters._backends.job import RELATIVE_GAP
from flowcuts.result import end_gap

RESULTS = FOLDER / "speed.jsonl"
CAP = 30


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add_suite_arguments(parser)
    add = parser.add_argument
    add(
        "--solver", nargs="+", choices=ALONE, default=["highs"], help="`solve` with a solver, or another line"
    )
    add("--time-limit", type=float, default=CAP, metavar="S", help=f"the cap (default {CAP})")
    add("--shuffles", type=int, default=3, help="of each model (default 3)")
    add("--capped-shuffles", type=int, help="fewer, where the solver alone reaches the cap in the first")
    add("--fresh", action="store_true", help="measure flowcuts' side again, after a change to the code")
    add("--tables-only", action="store_true", help="run nothing, and show what is finished")
    given = parser.parse_args()
    cases, results = cases_of(parser, given), Results(RESULTS)
    if not given.tables_only:
        for shuffle in range(given.shuffles):
            for case in with_progress(cases, f"shuffle {shuffle + 1}"):
                for route in given.solver:
                    _run_pair(case, route, shuffle, given, results)
    pairs = {route: pairs_of(cases, route, given.time_limit, results) for route in given.solver}
    print(each_model(pairs), *(summary(route, found) for route, found in pairs.items()), sep="\n")
    return int(any(pair.ours.is_wrong for found in pairs.values() for pair in found))


def _run_pair(case: Case, route: str, shuffle: int, given: argparse.Namespace, results: Results) -> None:
    cap, first = given.time_limit, results.get(case, _key(ALONE[route], given.time_limit, 0))
    if first and not first["is_proved"] and shuffle >= (given.capped_shuffles or given.shuffles):
        return
    for side in (ALONE[route], route):
        if not results.get(case, _key(side, cap, shuffle)) or (given.fresh and side == route):
            model = shuffled(case.model(), shuffle)
            run = isolated(SIDES[side], model, cap, seconds=cap) or Run(False, cap)
            results.add(case, _key(side, cap, shuffle), _record(run, model, case.optimum(), cap))


def _key(side: str, cap: float, shuffle: int) -> str:
    return f"{side} {cap:g} {shuffle}"


def _record(run: Run, model: LinearModel, best: float | None, cap: float) -> Result:
    """`best` may be only the best value known, so a better plan is no fault. A bound beyond it is."""

    def excess(value: float | None) -> float | None:
        is_known = value is not None and best
        return 100 * (-1 if model.maximize else 1) * (value - best) / abs(best) if is_known else None

    near = [seconds for seconds, value in run.incumbents if best and excess(value) <= 1]
    claim = excess(run.objective if run.is_proved else run.bound)
    return {
        "is_proved": bool(run.is_proved),
        "seconds": min(run.seconds, cap) if run.is_proved else cap,
        "wall": run.seconds,
        "gap": end_gap(run.objective, run.bound),
        "excess": excess(run.objective),
        "to 1%": min(near, default=None),
        "is_wrong": claim is not None and bool(claim > 110 * RELATIVE_GAP),
        "report": run.report
        and {key: getattr(run.report, key) for key in ("seconds", "by_family", "message")},
    }


def pairs_of(cases: list[Case], route: str, cap: float, results: Results) -> list[Pair]:
    pairs = []
    for case in cases:
        runs: list[list[Result]] = []
        while all(both := [results.get(case, _key(side, cap, len(runs))) for side in (ALONE[route], route)]):
            runs.append(both)
        if runs:
            pairs.append(Pair(case.name, *(Side(side) for side in zip(*runs, strict=True))))
    return pairs


if __name__ == "__main__":
    sys.exit(main())
