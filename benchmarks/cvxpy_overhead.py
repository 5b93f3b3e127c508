"""What the CVXPY adapter costs beyond the root loop, and what it saves SCIP on a quadratic model.

Overhead is all of `tighten` outside the root loop, its own compile included. It stands beside the time
that CVXPY takes to compile the untouched problem for HiGHS. Each is the least processor time over
fresh copies. The plant's times are wall times.
"""

from __future__ import annotations

import argparse
from statistics import geometric_mean
from time import process_time

import cvxpy as cp
from rich.console import Console
from rich.table import Table

from examples.plant_cvxpy import plant
from flowcuts._warmup import load_kernels
from flowcuts.adapters.cvxpy import _cut, solve, tighten
from flowcuts.lotsizing import generate
from tests.adapters.cvxpy import models

FORMS = {
    "vectors": models.vectors,
    "parameter": lambda data: models.vectors(data, cp.Parameter(len(data.demand), value=data.demand)),
    "cumsum, pos, neg": models.signed_stock,
    "stock == cumsum": models.stock_equals_total,
}


def timed(function, *arguments, **keywords):
    started = process_time()
    result = function(*arguments, **keywords)
    return process_time() - started, result


def overhead(problem: cp.Problem, **keywords) -> tuple[float, int]:
    """The seconds of `tighten` outside the root loop, and the number of cuts."""
    loop, inside = _cut.cut_root, []

    def clocked(*arguments):
        seconds, root = timed(loop, *arguments)
        inside.append(seconds)
        return root

    _cut.cut_root = clocked
    try:
        seconds, result = timed(tighten, problem, **keywords)
    finally:
        _cut.cut_root = loop
    return seconds - inside[0], result.report.cuts


def overhead_table(sizes: list[int], repeats: int, rounds: int) -> Table:
    table = Table("model", "periods", "cuts", "compile ms", "overhead ms", "ratio", title="Overhead")
    for name, write in FORMS.items():
        for periods in sizes:
            data = generate(periods, seed=1)
            theirs = min(timed(write(data).get_problem_data, cp.HIGHS)[0] for _ in range(repeats))
            ours, cuts = min(overhead(write(data), cuts="path", max_rounds=rounds) for _ in range(repeats))
            figures = f"{1e3 * theirs:.1f}", f"{1e3 * ours:.1f}", f"{ours / theirs:.2f}"
            table.add_row(name, str(periods), str(cuts), *figures)
    return table


def solve_plant(seed: int, cuts: str, cap: float) -> tuple[float, float, str]:
    """All seconds from problem to answer, those of the cuts among them, and the answer."""
    result = solve(plant(seed), cuts=cuts, time_limit=cap)
    ours = result.report.seconds if result.report else 0.0
    if result.objective is None:
        return result.seconds, ours, "none found"
    gap = f" (gap {result.gap:.1f}%)" if result.status == "time_limit" and result.gap else ""
    return result.seconds, ours, f"{result.objective:.1f}{gap}"


def plant_table(seeds: int, cap: float) -> Table:
    headings = "seed", "plain s", "with cuts s", "of it ours", "plain cost", "cost with cuts"
    table, ratios = Table(*headings, title=f"The plant with SCIP, capped at {cap:g} s"), []
    for seed in range(seeds):
        plain, _, plain_cost = solve_plant(seed, "none", cap)
        tightened, ours, cost = solve_plant(seed, "auto", cap)
        table.add_row(str(seed), f"{plain:.2f}", f"{tightened:.2f}", f"{ours:.2f}", plain_cost, cost)
        ratios.append(plain / tightened)
    table.caption = f"speed-up in geometric mean: {geometric_mean(ratios):.2f}x"
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=2, help="of cuts, while overhead is measured")
    parser.add_argument("--seeds", type=int, default=3, help="weeks of data for the plant")
    parser.add_argument("--cap", type=float, default=10, help="seconds for each solve of the plant")
    arguments = parser.parse_args()
    load_kernels()
    console = Console()
    console.print(overhead_table(arguments.periods, arguments.repeats, arguments.rounds))
    console.print(plant_table(arguments.seeds, arguments.cap))


if __name__ == "__main__":
    main()
