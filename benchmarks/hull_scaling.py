"""How the time and memory of `solve` grow with the horizon, on a boiler with start-ups and a store."""

from __future__ import annotations

import argparse
import sys
from time import process_time

import numpy as np
from scipy import sparse

from benchmarks.records import markdown
from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts.adapters._solvers.solve import solve

_REPEATS = 5


def boiler(hours: int, seed: int = 0) -> LinearModel:
    """Columns: output, on, start, level. Rows: balance, capacity, minimum load, start-up."""
    rng, day = np.random.default_rng(seed), 2 * np.pi * np.arange(hours) / 24
    demand = 4 + 2 * np.sin(day) + rng.uniform(-1, 1, hours)
    price = 30 + 8 * np.sin(2 * day) + rng.normal(0, 3, hours)
    now, before = sparse.eye_array(hours), sparse.eye_array(hours, k=-1)
    matrix = [
        [now, None, None, 0.995 * before - now],
        [now, -20 * now, None, None],
        [-now, 6 * now, None, None],
        [None, now - before, -now, None],
    ]
    return LinearModel(
        sparse.block_array(matrix),
        row_lower=np.append(demand, np.full(3 * hours, -np.inf)),
        row_upper=np.append(demand, np.zeros(3 * hours)),
        lower=np.zeros(4 * hours),
        upper=np.repeat([np.inf, 1, np.inf, 30], hours),
        integer=np.repeat([False, True, False, False], hours),
        cost=np.append(price, np.repeat([60, 40, 0], hours)),
    )


def seconds(hours: int) -> float:
    model, started = boiler(hours), process_time()
    if (status := solve(model, "highs", Options.of(time_limit=60)).status) != "optimal":
        raise SystemExit(f"{hours} hours ended with {status}")
    return process_time() - started


def peak_megabytes() -> str:
    if sys.platform == "win32":
        return ""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hull_scaling", description=__doc__)
    parser.add_argument("--hours", type=int, nargs="+", default=[876, 8760, 87600])
    rows, before = [], None
    for hours in parser.parse_args(arguments).hours:
        least = min(seconds(hours) for _ in range(_REPEATS))
        rows.append([hours, f"{least:.3f}", f"{least / before:.1f}" if before else "", peak_megabytes()])
        before = least
    print(markdown(["hours", "CPU seconds", "times the row above", "peak MB of the process"], rows, 0))


if __name__ == "__main__":
    main()
