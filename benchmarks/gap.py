"""The share of the gap that the root loop closes, and what that costs in solves of the model's own LP."""

from __future__ import annotations

import argparse
from dataclasses import replace
from statistics import fmean
from time import perf_counter

from benchmarks.disguise import disguised
from benchmarks.records import markdown, with_progress
from benchmarks.routes import Highs, root_report
from benchmarks.suites import Case, add_suite_arguments, cases_of, gap_closed
from flowcuts import LinearModel

_CAP = 30
_FORMATS = {"cuts": ".0f", "rounds": ".0f", "LP solves": ".0f", "seconds": ".3f", "its seconds": ".3f"}

Figures = dict[str, float | None]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.gap", description=__doc__)
    add_suite_arguments(parser)
    parser.add_argument("--cuts", default="path", help="the family (default: path)")
    parser.add_argument("--disguise", action="store_true", help="also shuffled, scaled and in other units")
    parser.add_argument(
        "--highs-root", action="store_true", help=f"also HiGHS's own root, capped at {_CAP} s"
    )
    given = parser.parse_args()
    groups: dict[str, list[Figures]] = {}
    generated = []
    for case in with_progress(cases_of(parser, given), "root loops"):
        groups.setdefault(case.group if case.is_generated else case.name, []).append(
            row := _measure(case, given)
        )
        generated += [row] if case.is_generated else []
    means = {name: _mean(rows) for name, rows in (groups | {"all": generated}).items() if rows}
    print(markdown(["models", *row], [[name, *map(_shown, mean.items())] for name, mean in means.items()]))


def _measure(case: Case, given: argparse.Namespace) -> Figures:
    model, best = case.model(), case.optimum()
    report = root_report(model, cuts=given.cuts)
    row = {"gap closed": gap_closed(report.lp_bound, report.bound, best)}
    if given.disguise:
        other = root_report(disguised(model, 0), cuts=given.cuts)
        row["disguised"] = gap_closed(other.lp_bound, other.bound, best)
    if given.highs_root:
        bound, seconds = _highs_root(model)
        row |= {"HiGHS's root": gap_closed(report.lp_bound, bound, best), "its seconds": seconds}
    lp_seconds = min(_highs_root(replace(model, integer=False))[1] for _ in range(3))
    costs = {"seconds": report.seconds, "LP solves": report.seconds / lp_seconds}
    return row | {"cuts": report.cuts, "rounds": report.rounds} | costs


def _highs_root(model: LinearModel) -> tuple[float | None, float]:
    highs = Highs(model, threads=1)
    highs.load()
    highs.native.setOptionValue("mip_max_nodes", 1)
    started = perf_counter()
    return highs.alone(_CAP).bound, perf_counter() - started


def _mean(rows: list[Figures]) -> Figures:
    known = {key: [row[key] for row in rows if row[key] is not None] for key in rows[0]}
    return {key: fmean(values) if values else None for key, values in known.items()}


def _shown(entry: tuple[str, float | None]) -> str:
    key, value = entry
    return "" if value is None else format(value, _FORMATS[key]) if key in _FORMATS else f"{value:.1f}%"


if __name__ == "__main__":
    main()
