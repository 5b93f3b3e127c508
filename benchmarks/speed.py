"""Time to a proven optimum, or plan and gap at the time limit, with flowcuts and without.

Each plan is held against the model, and each bound against the best plan known. Finished runs are kept, so
the same command resumes. Shuffle 0 is the model as written. The exit code is 1 if flowcuts was wrong.
"""

from __future__ import annotations

import argparse
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import lru_cache, partial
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

_APART = "tree", "cli", "cli2"  # routes that run only when they are named
_FULL = {"time_limit": 20, "set": "both", "routes": [name for name in ROUTES if name not in _APART]}
_FULL |= {"minutes": math.inf, "show": ["time"]}
_PRESETS = {
    "quick": {"time_limit": 5, "set": "tuning", "routes": ["highs2", "highs", "generator"], "minutes": 14.5},
    "limits": {"time_limit": 10, "routes": ["generator", "cvxpy", "cli2"], "show": ["wall"]},
}
_DOUBTFUL_SHUFFLES = 3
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
    for key, value in (_FULL | _PRESETS.get(given.preset, {})).items():
        setattr(given, key, getattr(given, key) or value)
    routes, limit, results = [ROUTES[name] for name in given.routes], given.time_limit, Results(given.results)
    cases = [case for case in cases_of(parser, given) if given.set in ("both", case.set) or not case.set]
    if not given.tables_only:
        if max(route.ours.threads for route in routes) > given.cores:
            parser.error("a route has more threads than there are cores")
        deadline = perf_counter() + 60 * given.minutes
        _complete(_telling_first(cases, routes, given.shuffles), given, results, deadline)
        if given.repeat_doubtful:
            doubtful = [pair for pair in pairs_of(cases, routes, limit, results) if pair.broken_limits()]
            wanted = [
                (p.case, p.route, k) for k in range(given.shuffles, _DOUBTFUL_SHUFFLES) for p in doubtful
            ]
            _complete(wanted, given, results, deadline)
    pairs = pairs_of(cases, routes, limit, results)
    _show(pairs, given)
    if given.earlier:
        print(tables.changes(pairs, pairs_of(cases, routes, limit, Results(given.earlier))))
    if given.picture:
        tables.draw([pair for pair in pairs if pair.case.set], limit, given.picture)
    if given.progress:
        tables.draw_progress(pairs, limit, given.progress)
    return int(any(pair.ours.fault for pair in pairs))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add_suite_arguments(parser)
    add = parser.add_argument
    preset = partial(add, action="store_const", dest="preset")
    preset("--quick", const="quick", help="5 s, the tuning set and three routes, for at most 15 minutes")
    preset("--limits", const="limits", help="does each line return within 11.5 s of a 10 s limit, in 4 GiB?")
    add("--routes", "--solver", nargs="+", choices=ROUTES, help="a solver is `solve`; a 2 means two threads")
    add("--set", choices=("tuning", "aside", "both"), help="every third model of a folder is kept aside")
    add("--time-limit", type=float, metavar="S", help="of each run (default 20)")
    add("--shuffles", type=int, default=1, help="orders of each model's rows and columns (default 1)")
    add("--repeat-doubtful", action="store_true", help="three shuffles where a limit is broken")
    add("--side", choices=("alone", "ours"), help="run only this side")
    add("--cores", type=int, default=os.cpu_count() or 1, help="threads at work at a time (default: all)")
    add("--minutes", type=float, help="start no run after this long")
    add("--fresh", action="store_true", help="measure flowcuts' side again, after a change to the code")
    add("--tables-only", action="store_true", help="run nothing, and show what is finished")
    add("--show", nargs="+", choices=tables.CELLS, help="plan: excess over the best; first: s to a plan")
    add("--results", type=Path, default=FOLDER / "speed.jsonl", metavar="FILE", help="where runs are kept")
    add("--earlier", type=Path, metavar="FILE", help="the results of another version, to compare with")
    add("--picture", type=Path, metavar="FILE", help="draw the folders' models, as .png or .svg")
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


def _show(pairs: list[Pair], given: argparse.Namespace) -> None:
    parts: dict[str, list[Pair]] = {}
    for pair in pairs:
        parts.setdefault(pair.case.set or pair.case.suite, []).append(pair)
    for title, members in parts.items():
        print(f"### {title}, {given.time_limit:g} s\n")
        print(*(tables.each_model(members, tables.CELLS[key]) for key in given.show), sep="\n")
        print(tables.overhead(members) if title == "tiny" else tables.summary(members))
        print(tables.complaints(members))


if __name__ == "__main__":
    sys.exit(main())
