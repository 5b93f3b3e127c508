"""Time to a proven optimum with flowcuts, our time included, beside the plain solver. One thread.

The two sides of a model run back to back. A run that hits the cap counts at the cap. Finished pairs are
kept, so the same command resumes; pass --fresh after changing the code.
"""

from __future__ import annotations

import argparse
import sys
from statistics import geometric_mean
from time import perf_counter

from benchmarks.records import FOLDER, Result, Results, markdown, with_progress
from benchmarks.runner import isolated, timed_solve
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts._warmup import load_kernels
from flowcuts.adapters._solvers import SOLVERS
from flowcuts.adapters._solvers.job import RELATIVE_GAP, Outcome

RESULTS = FOLDER / "speed.jsonl"
_GENERATOR = "generator"  # CBC as a python-mip user runs it, with and without PathCutGenerator


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--solver", nargs="+", choices=[*SOLVERS, _GENERATOR], default=["cbc"])
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="the cap (default 60)")
    parser.add_argument("--fresh", action="store_true", help="measure finished pairs again")
    given = parser.parse_args()
    cases, results, is_wrong = cases_of(parser, given), Results(RESULTS), False
    for solver in given.solver:
        run = f"{solver} {given.time_limit:g}"
        for case in with_progress(
            [case for case in cases if given.fresh or not results.get(case, run)], solver
        ):
            results.add(case, run, _measure(case, solver, given.time_limit))
        pairs = [(case, results.get(case, run)) for case in cases]
        print(f"### {solver}, {given.time_limit:g} s cap\n\n{_table(pairs)}\n{_means(pairs)}", flush=True)
        is_wrong |= any(pair["wrong"] for _, pair in pairs)
    return int(is_wrong)


def _measure(case: Case, solver: str, cap: float) -> Result:
    model, best = case.model(), case.optimum()
    if solver == _GENERATOR:
        plain, ours = (isolated(_in_python_mip, model, cuts, cap, seconds=cap) for cuts in (False, True))
    else:
        plain, ours = (
            timed_solve(model, solver, Options.of(cuts, time_limit=cap)) for cuts in ("none", "path")
        )
    proved = [side.objective for side in (plain, ours) if side and side.status == "optimal"]
    best = proved[0] if best is None and proved else best
    report = ours and ours.report
    return {
        "plain": _side(plain, cap),
        "ours": _side(ours, cap),
        "loop": report and report.seconds,
        "gap closed": report and gap_closed(report.lp_bound, report.bound, best),
        "wrong": any(abs(objective - best) > 1.1 * RELATIVE_GAP * abs(best) for objective in proved),
    }


def _in_python_mip(source: LinearModel, with_cuts: bool, cap: float) -> Outcome:
    import mip

    from flowcuts.adapters._solvers import cbc_api
    from flowcuts.adapters.mip import PathCutGenerator

    load_kernels()
    model, generator = cbc_api.load(source), None
    model.vars.update_vars(source.num_columns)
    model.constrs.update_constrs(source.num_rows)
    started = perf_counter()
    if with_cuts:
        model.cuts_generator = generator = PathCutGenerator(model)
    status = model.optimize(max_seconds=cap - (perf_counter() - started))
    seconds, has_point = perf_counter() - started, model.objective_value is not None
    return Outcome(
        "optimal" if status == mip.OptimizationStatus.OPTIMAL else "time_limit",
        model.objective_value + source.offset if has_point else None,
        model.objective_bound + source.offset if has_point else None,
        seconds=seconds,
        report=generator and generator.report,
    )


def _side(outcome: Outcome | None, cap: float) -> Result:
    if outcome is None:
        return {"status": "crashed", "seconds": cap, "end gap": None}
    has_gap = outcome.objective and outcome.bound is not None
    return {
        "status": outcome.status,
        "seconds": min(outcome.seconds, cap),
        "end gap": 100 * abs(1 - outcome.bound / outcome.objective) if has_gap else None,
    }


def _shown(side: Result) -> str:
    if side["status"] == "time_limit":
        return "cap, no point" if side["end gap"] is None else f"cap, gap {side['end gap']:.2f}%"
    return f"{side['seconds']:.2f}" if side["status"] == "optimal" else side["status"]


def speed_up(pair: Result) -> float:
    return pair["plain"]["seconds"] / pair["ours"]["seconds"]


def _table(pairs: list[tuple[Case, Result]]) -> str:
    rows = [
        [
            case.name + " WRONG OPTIMUM" * pair["wrong"],
            "" if pair["gap closed"] is None else f"{pair['gap closed']:.1f}%",
            _shown(pair["plain"]),
            _shown(pair["ours"]),
            "" if pair["loop"] is None else f"{pair['loop']:.2f}",
            f"{speed_up(pair):.2f}x",
        ]
        for case, pair in pairs
    ]
    return markdown(["model", "gap closed", "plain, s", "flowcuts, s", "of it cuts, s", "speed-up"], rows)


def _means(pairs: list[tuple[Case, Result]]) -> str:
    groups = {case.group: [pair for other, pair in pairs if other.group == case.group] for case, _ in pairs}
    groups["all"] = [pair for _, pair in pairs]
    groups["all that the plain solver proves"] = [p for _, p in pairs if p["plain"]["status"] == "optimal"]
    rows = [
        [
            group,
            len(members),
            *(sum(pair[side]["status"] == "optimal" for pair in members) for side in ("plain", "ours")),
            *(
                f"{geometric_mean(pair[side]['seconds'] for pair in members):.2f}"
                for side in ("plain", "ours")
            ),
            f"{geometric_mean(map(speed_up, members)):.1f}x",
        ]
        for group, members in groups.items()
        if group and members
    ]
    header = [
        "geometric means",
        "models",
        "plain proves",
        "flowcuts proves",
        "plain, s",
        "flowcuts, s",
        "speed-up",
    ]
    return markdown(header, rows)


if __name__ == "__main__":
    sys.exit(main())
