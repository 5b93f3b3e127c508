"""The share of the gap that the root loop closes, and what that costs in solves of the model's own LP."""

from __future__ import annotations

import argparse
from statistics import fmean, median

from benchmarks.disguise import disguised
from benchmarks.records import markdown, with_progress
from benchmarks.runner import timed_solve
from benchmarks.scaling import seconds_of
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts._options import Options
from flowcuts.adapters._backends.job import Tuning
from flowcuts.adapters._lp.highs import HighsRelaxation
from flowcuts.adapters._shared.root import run_root


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.gap", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--cuts", default="path", help="the family (default: path)")
    parser.add_argument("--disguise", action="store_true", help="also shuffled, scaled and in other units")
    parser.add_argument("--highs-root", action="store_true", help="also HiGHS's own root, capped at 30 s")
    given = parser.parse_args()
    cases = cases_of(parser, given)
    rows = [_measure(case, given) for case in with_progress(cases, "root loops")]
    if set(given.suite) <= {"paper", "long-cycles"}:
        groups = {
            case.group: [r for c, r in zip(cases, rows, strict=True) if c.group == case.group]
            for case in cases
        }
        named = {name: _mean(members) for name, members in (groups | {"all": rows}).items()}
    else:
        named = {case.name: row for case, row in zip(cases, rows, strict=True)}
    print(markdown(["models", *rows[0]], [[name, *map(_shown, row.items())] for name, row in named.items()]))


def _measure(case: Case, given: argparse.Namespace) -> dict[str, float | None]:
    model, best = case.model(), case.optimum()
    report = run_root(model, Options.of(given.cuts)).report

    def solve_lp() -> None:
        with HighsRelaxation(model) as relaxation:
            relaxation.solve(60)

    row = {"gap closed": gap_closed(report.lp_bound, report.bound, best)}
    if given.disguise:
        other = run_root(disguised(model, 0), Options.of(given.cuts)).report
        row["disguised"] = gap_closed(other.lp_bound, other.bound, best)
    if given.highs_root:
        outcome = timed_solve(model, "highs", Options.of("none", time_limit=30), Tuning(root_only=True))
        row["HiGHS's root"] = gap_closed(report.lp_bound, outcome and outcome.bound, best)
    own = median(seconds_of(solve_lp) for _ in range(3))
    return row | {
        "cuts": report.cuts,
        "rounds": report.rounds,
        "seconds": report.seconds,
        "LP solves": report.seconds / own,
    }


def _mean(rows: list[dict[str, float | None]]) -> dict[str, float | None]:
    known = {key: [row[key] for row in rows if row[key] is not None] for key in rows[0]}
    return {key: fmean(values) if values else None for key, values in known.items()}


def _shown(entry: tuple[str, float | None]) -> str:
    key, value = entry
    if value is None:
        return ""
    return (
        f"{value:.0f}"
        if key in ("cuts", "rounds", "LP solves")
        else f"{value:.3f}"
        if key == "seconds"
        else f"{value:.1f}%"
    )


if __name__ == "__main__":
    main()
