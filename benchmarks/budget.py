"""What `auto` spends beside HiGHS's own root, and how much of the thorough search's gain it keeps."""

from __future__ import annotations

import argparse

from benchmarks.records import markdown, with_progress
from benchmarks.runner import timed_solve
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts._options import Options
from flowcuts.adapters._backends.job import Tuning
from flowcuts.adapters._shared.root import run_root

_CAP = 20
_HEADER = ["model", "HiGHS's root, s", "auto, s", "path, s", "gap closed by auto", "by path"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.budget", description=__doc__)
    add_suite_arguments(parser)
    cases = cases_of(parser, parser.parse_args())
    print(markdown(_HEADER, [_measure(case) for case in with_progress(cases, "root loops")]))


def _measure(case: Case) -> list[str]:
    reports = [run_root(case.model(), Options.of(cuts, time_limit=_CAP)).report for cuts in ("auto", "path")]
    tuning = Tuning(heuristics=False, root_only=True)
    own = timed_solve(case.model(), "highs", Options.of("none", time_limit=_CAP), tuning)
    closed = [gap_closed(report.lp_bound, report.bound, case.optimum()) for report in reports]
    return [
        case.name,
        *(f"{run.seconds:.2f}" if run else "" for run in (own, *reports)),
        *("" if share is None else f"{share:.1f}%" for share in closed),
    ]


if __name__ == "__main__":
    main()
