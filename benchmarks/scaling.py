"""How time grows with the model, what start-up and CVXPY cost, and how a time limit is kept."""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.families import several_items
from benchmarks.records import markdown
from benchmarks.routes import ROUTES, measure, root_report, warm_up
from benchmarks.runner import isolated
from flowcuts import LinearModel
from flowcuts.adapters.files import write_model
from flowcuts.lotsizing import generate


def seconds_of(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started


def _lot_sizing(periods: int, **keywords: object) -> LinearModel:
    return generate(periods, **keywords).model()


def _tighten_both(build: Callable[[int], LinearModel], size: int) -> tuple[float, float, float]:
    """Seconds at a size and at ten times it, and the process's peak megabytes."""
    small, large = build(size), build(10 * size)
    times = [root_report(model, cuts="path").seconds for model in (small, small, large, small, small)]
    return median(times[:2] + times[3:]), times[2], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth() -> str:
    rows = []
    for name, build, size in (
        ("1,000 to 10,000 periods, c = 2", partial(_lot_sizing, c=2), 1000),
        ("1,000 to 10,000 periods, c = 5", partial(_lot_sizing, c=5), 1000),
        ("1,000 to 10,000 periods, long cycles", partial(_lot_sizing, family="long-cycles"), 1000),
        ("20 to 200 items of 50 periods", several_items, 20),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            small, large, peak = fresh.submit(_tighten_both, build, size).result()
        rows.append([name, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}x", f"{peak:.0f}"])
    return markdown(["growth", "small, s", "large, s", "ratio", "peak, MB"], rows)


def start_up() -> str:
    with TemporaryDirectory() as folder:
        model = Path(folder) / "small.mps"
        write_model(_lot_sizing(12), model)
        # As in an installed package, Python may keep bytecode; and numba's cache starts empty.
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        environment["NUMBA_CACHE_DIR"] = folder

        def run(*words: object) -> float:
            command = [sys.executable, *map(str, words)]
            return seconds_of(
                lambda: subprocess.run(command, env=environment, capture_output=True, check=True)
            )

        cli = ("-m", "flowcuts.adapters.cli")
        first = run(*cli, "tighten", model)
        commands = {
            "import numba and highspy": ("-c", "import numba, highspy"),
            "flowcuts --help": (*cli, "--help"),
            "flowcuts tighten, 12 periods": (*cli, "tighten", model),
        }
        tries = [[run(*words) for words in commands.values()] for _ in range(9)]
    typical = [median(column) for column in zip(*tries, strict=True)]
    rows = [[name, f"{s:.2f}", f"{s / typical[0]:.2f}x"] for name, s in zip(commands, typical, strict=True)]
    return markdown(
        ["start-up", "s", "to the imports"], [*rows, ["the first run, compiling", f"{first:.1f}", ""]]
    )


def time_limits() -> str:
    rows, solvers, model = [], ("cbc", "highs", "scip"), several_items(20, 3000)
    for limit in (1, 5):
        cells = [f"{root_report(model, time_limit=limit).seconds:.2f}"]
        for side in (ROUTES[solver].ours for solver in solvers):
            isolated(warm_up, side)
            run = isolated(measure, side, model, limit, seconds=60)
            cells.append(f"{run['wall']:.2f}" + ", no plan" * (run["objective"] is None) if run else "failed")
        rows.append([f"20 items of 3,000 periods, {limit} s", *cells])
    return markdown(["time limit", "tighten, s", *(f"solve with {solver}, s" for solver in solvers)], rows)


def cvxpy_overhead() -> str:
    """What `tighten` takes beyond the same two rounds on arrays, in compiles of the untouched problem."""
    import cvxpy as cp

    from flowcuts.adapters.cvxpy import tighten
    from tests.adapters.cvxpy import models

    forms = {
        "vectors": models.vectors,
        "with a parameter": lambda data: models.vectors(
            data, cp.Parameter(len(data.demand), value=data.demand)
        ),
        "cumsum, pos and neg": models.signed_stock,
        "stock == cumsum": models.stock_equals_total,
    }
    rounds, sizes = {"cuts": "path", "max_rounds": 2}, (100, 1000, 10_000)

    def ratio(write: Callable[..., cp.Problem], periods: int) -> str:
        data = generate(periods, seed=1)
        theirs = min(seconds_of(partial(write(data).get_problem_data, cp.HIGHS)) for _ in range(5))
        ours = min(seconds_of(partial(tighten, write(data), **rounds)) for _ in range(5))
        on_arrays = min(root_report(data.model(), **rounds).seconds for _ in range(5))
        return f"{(ours - on_arrays) / theirs:.1f}x"

    rows = [[name, *(ratio(write, periods) for periods in sizes)] for name, write in forms.items()]
    return markdown(["CVXPY model", *(f"{periods:,} periods" for periods in sizes)], rows)


def cvxpy_plant() -> str:
    from examples.plant_cvxpy import plant
    from flowcuts.adapters.cvxpy import solve

    rows = [
        [seed, *(f"{solve(plant(seed), cuts=cuts, time_limit=10).seconds:.2f}" for cuts in ("none", "auto"))]
        for seed in range(3)
    ]
    return markdown(["the quadratic plant, seed", "SCIP alone, s", "with cuts, s"], rows)


def main() -> None:
    parts = {"growth": growth, "start-up": start_up, "time-limits": time_limits}
    parts |= {"cvxpy": cvxpy_overhead, "plant": cvxpy_plant}
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, help="the tables to make (default: all)")
    for name in parser.parse_args().only or parts:
        print(parts[name](), flush=True)


if __name__ == "__main__":
    main()
