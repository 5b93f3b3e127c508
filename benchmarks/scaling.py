"""How the path cuts' time grows with the model, how flowcuts starts, and how well a time limit is kept."""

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
from benchmarks.runner import timed_solve
from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts.adapters._backends import SOLVERS
from flowcuts.adapters._shared.root import run_root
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
    times = [
        run_root(model, Options.of("path")).report.seconds for model in (small, small, large, small, small)
    ]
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
    rows = []
    for name, model, cuts, limit in (
        ("20 items of 3,000 periods", several_items(20, 3000), "auto", 5),
        ("100,000 periods, path cuts", _lot_sizing(100_000, c=3), "path", 1),
        ("100,000 periods, path cuts", _lot_sizing(100_000, c=3), "path", 4),
    ):
        options = Options.of(cuts, time_limit=limit)
        solved = [timed_solve(model, solver, options) for solver in SOLVERS]
        cells = [f"{one.seconds:.2f}" + ", no plan" * (one.objective is None) for one in solved]
        rows.append([f"{name}, {limit} s", f"{run_root(model, options).report.seconds:.2f}", *cells])
    return markdown(["time limit", "tighten, s", *(f"solve with {solver}, s" for solver in SOLVERS)], rows)


def main() -> None:
    parts = {"growth": growth, "start-up": start_up, "time-limits": time_limits}
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, help="the tables to make (default: all)")
    for name in parser.parse_args().only or parts:
        print(parts[name](), flush=True)


if __name__ == "__main__":
    main()
