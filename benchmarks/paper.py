"""Rerun the four experiments of the paper, and print our averages beside its own as Markdown.

Finished runs are kept, so the same command resumes after Ctrl-C. Pass --fresh after changing the code.
"""

from __future__ import annotations

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from benchmarks.paper_runs import LIBRARIES, measure
from benchmarks.paper_tables import EXPERIMENTS, Plan, Scale, Table
from benchmarks.records import FOLDER, Results, markdown, with_progress

_PERCENTAGES = ("initial gap", "gap closed")


def main() -> int:
    arguments = _parser().parse_args()
    quick = arguments.quick
    solvers = [solver for solver in LIBRARIES if solver != "scip" or find_spec("pyscipopt")]
    scale = Scale(
        quick, arguments.draws or (1 if quick else 5), arguments.time_limit or (5 if quick else 60), solvers
    )
    if arguments.fresh:
        arguments.results.unlink(missing_ok=True)
    results, faults = Results(arguments.results), set()
    for name in arguments.only or EXPERIMENTS:
        table = EXPERIMENTS[name](scale)
        plan = list(dict.fromkeys(pair for row in table.rows for plan in row.plans for pair in plan))
        _complete(table.title, plan, results)
        print(_markdown(table, results), flush=True)
        for cell, run in plan:
            faults |= {
                f"{fault}: {cell.name} {run}"
                for fault in ("wrong", "crashed")
                if results.get(cell, run).get(fault)
            }
    for fault in sorted(faults):
        print(fault, file=sys.stderr)
    return int(any(fault.startswith("wrong") for fault in faults))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="n = 50 only, with fewer and shorter solves: a few minutes")
    add("--only", nargs="+", choices=EXPERIMENTS, help="the experiments to run (default: all)")
    add("--draws", type=int, choices=range(1, 6), help="instances solved in each cell (default 5, quick 1)")
    add("--time-limit", type=_seconds, metavar="S", help="for each solve (default 60, quick 5)")
    add("--fresh", action="store_true", help="forget the finished runs")
    default = FOLDER / "paper.jsonl"
    add("--results", type=Path, default=default, metavar="FILE", help="where finished runs are kept")
    return parser


def _seconds(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"must be above zero, not {text}")
    return float(text)


def _complete(title: str, plan: Plan, results: Results) -> None:
    left = [pair for pair in plan if results.get(*pair) is None]
    print(f"{title}: {len(left)} of {len(plan)} runs to go", file=sys.stderr)
    for cell, run in with_progress(left, title):
        results.add(cell, run, measure(cell, run))


def _markdown(table: Table, results: Results) -> str:
    lines, previous = [], None
    for row in table.rows:
        unit = "%" * (row.measure in _PERCENTAGES)
        entries = [_entry(row.measure, plan, results) for plan in row.plans]
        lines.append([row.label * (row.label != previous), row.measure, f"{row.published:,}{unit}", *entries])
        previous = row.label
    header = ["cuts", "measure", "published", *table.columns]
    return f"### {table.title}\n\n{table.note}\n\n{markdown(header, lines, text_columns=2)}"


def _entry(name: str, plan: Plan, results: Results) -> str:
    """The mean over the instances, or for `unsolved` their count."""
    values = [result[name] for pair in plan if name in (result := results.get(*pair))]
    if name == "unsolved":
        return f"{sum(values)} of {len(plan)}"
    if not values:
        return "none finished"
    mean = fmean(values)
    text = f"{mean:.1f}%" if name in _PERCENTAGES else f"{mean:.2f}" if name == "seconds" else f"{mean:,.0f}"
    return text if len(values) == len(plan) else f"{text} ({len(values)} of {len(plan)})"


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        print("Stopped. The same command, without --fresh, resumes.", file=sys.stderr)
        sys.exit(130)
