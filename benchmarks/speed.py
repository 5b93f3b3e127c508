"""Time to a proven optimum, or solution and gap at the time limit, with flowcuts and without.

Each solution is held against the model, and each bound against the best solution known. Finished runs are
kept, so the same command resumes. Shuffle 0 is the model as written. It exits with 1 if flowcuts was wrong.
"""

from __future__ import annotations

import argparse
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from time import perf_counter
from typing import NamedTuple
from zlib import crc32

from benchmarks import tables
from benchmarks.disguise import shuffled
from benchmarks.records import FOLDER, Result, Results
from benchmarks.routes import ROUTES, Route, Side, measure, warm_up
from benchmarks.runner import Child, RunError
from benchmarks.suites import Case, add_suite_arguments, cases_of
from benchmarks.tables import Pair, Runs
from flowcuts import LinearModel

_ENTRY_POINTS = ["highs2", "generator", "cvxpy"]
_QUICK_SECONDS = 5.0
_QUICK_MINUTES = 9.5
_COMPILING_SECONDS = 600
_ROUND = 6  # models

Wanted = tuple[Case, Route, int]  # and the shuffle


class Job(NamedTuple):
    case: Case
    side: Side
    limit: float
    shuffle: int

    @property
    def key(self) -> str:
        return f"{self.side.name} {self.limit:g} {self.shuffle}"


def main(words: list[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(words)
    given.time_limit = given.time_limit or (_QUICK_SECONDS if given.quick else 20.0)
    routes = [ROUTES[name] for name in given.routes]
    results = Results(given.results)
    cases = cases_of(parser, given)
    if not given.tables_only:
        if max(route.ours.threads for route in routes) > given.cores:
            parser.error("a route has more threads than there are cores")
        deadline = perf_counter() + (60 * _QUICK_MINUTES if given.quick else math.inf)
        _complete(_telling_first(cases, routes, given.shuffles), given, results, deadline)
    pairs = pairs_of(cases, routes, given.time_limit, results)
    print(tables.each_model(pairs), tables.summary(pairs), tables.complaints(pairs), sep="\n")
    if given.progress:
        tables.draw_progress(pairs, given.time_limit, given.progress)
    return int(any(pair.ours.fault for pair in pairs))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add_suite_arguments(parser)
    add = parser.add_argument
    add("--quick", action="store_true", help="5 s a run, and as many models as fit into ten minutes")
    add(
        "--routes", nargs="+", choices=ROUTES, default=_ENTRY_POINTS, help="a solver is `solve`; 2 is threads"
    )
    add("--time-limit", type=float, metavar="S", help="of each run (default 20)")
    add("--shuffles", type=int, default=1, help="orders of each model's rows and columns (default 1)")
    add("--side", choices=("alone", "ours"), help="run only this side")
    add("--cores", type=int, default=os.cpu_count() or 1, help="threads at work at a time (default: all)")
    add("--fresh", action="store_true", help="measure flowcuts' side again, after a change to the code")
    add("--tables-only", action="store_true", help="run nothing, and show what is finished")
    add("--results", type=Path, default=FOLDER / "speed.jsonl", metavar="FILE", help="where runs are kept")
    add("--progress", type=Path, metavar="FILE", help="draw the gap over time; choose models with --only")
    return parser


def _complete(wanted: list[Wanted], given: argparse.Namespace, results: Results, deadline: float) -> None:
    """Each pair of runs has a process of its own. Pairs of one thread go side by side."""

    def run(one: Wanted) -> None:
        case, route, shuffle = one
        with closing(Child()) as child:
            for kind in [given.side] if given.side else ["alone", "ours"]:
                job = Job(case, getattr(route, kind), given.time_limit, shuffle)
                is_due = not results.get(case, job.key) or (given.fresh and kind == "ours")
                if is_due and perf_counter() < deadline:
                    results.add(case, job.key, record := _record(child, job))
                    print(case.name, job.key, Runs([record], None, job.limit), file=sys.stderr)

    for threads, batch in groupby(wanted, lambda one: one[1].ours.threads):
        with ThreadPoolExecutor(given.cores // threads) as pool:
            list(pool.map(run, batch))


def _telling_first(cases: list[Case], routes: list[Route], shuffles: int) -> list[Wanted]:
    """Suite by suite, a few models at a time on every route: a run that is stopped is still a fair sample."""
    suites = list(dict.fromkeys(case.suite for case in cases))
    cases = sorted(cases, key=lambda case: (suites.index(case.suite), crc32(case.name.encode())))
    routes = sorted(routes, key=lambda route: -route.ours.threads)
    rounds = [cases[first : first + _ROUND] for first in range(0, len(cases), _ROUND)]
    return [(case, route, k) for k in range(shuffles) for few in rounds for route in routes for case in few]


@lru_cache(4)
def _model(case: Case, shuffle: int) -> LinearModel:
    return shuffled(_model(case, 0), shuffle) if shuffle else case.model()


def _record(child: Child, job: Job) -> Result:
    model, started = _model(job.case, job.shuffle), perf_counter()
    try:
        child.call(warm_up, job.side, seconds=_COMPILING_SECONDS)
        started = perf_counter()
        record = child.call(measure, job.side, model, job.limit, seconds=job.limit)
    except RunError as error:
        record = {"is_proved": False, "seconds": job.limit, "objective": None, "bound": None, "violation": 0}
        return record | {"wall": perf_counter() - started, "error": str(error)}
    best = job.case.optimum()
    return record | {"known": None if best is None else record["sign"] * best}


def pairs_of(cases: list[Case], routes: list[Route], limit: float, results: Results) -> list[Pair]:
    pairs = []
    for case in cases:
        records = [record for key, record in results.all().items() if key.startswith(f"{case.name} ")]
        values = [record["objective"] for record in records if record["violation"] <= tables.TOLERANCE]
        values += [record.get("known") for record in records]
        best = min((value for value in values if value is not None), default=None)
        for route in routes:
            alone, ours = (
                _shuffles(Job(case, side, limit, 0), results) for side in (route.alone, route.ours)
            )
            if ours:
                count = min(len(alone), len(ours)) or len(ours)
                sides = (Runs(runs[:count], best, limit) if runs else None for runs in (alone, ours))
                pairs.append(Pair(case, route, *sides))
    return pairs


def _shuffles(job: Job, results: Results) -> list[Result]:
    runs: list[Result] = []
    while run := results.get(job.case, job._replace(shuffle=len(runs)).key):
        runs.append(run)
    return runs


if __name__ == "__main__":
    sys.exit(main())
