"""The first solution, the gap over time and the memory of `solve` on each form of site."""

from __future__ import annotations

import argparse
import resource
from contextlib import closing
from pathlib import Path

from benchmarks.records import markdown
from benchmarks.routes import ROUTES, warm_up
from benchmarks.runner import Child
from benchmarks.sites import FORMS, site
from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts.adapters._solvers.solve import solve
from flowcuts.adapters.files import read_model


def _peak_megabytes() -> float:
    """Of this process and, where Linux tells, of its workers."""
    children = [
        pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()
    ]
    peaks = [Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0] for pid in children]
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + sum(map(int, peaks))) / 1024


def measure(model: LinearModel, given: argparse.Namespace) -> list[str]:
    options = Options.of(given.cuts, time_limit=max(given.seconds))
    outcome = solve(model, "highs", options, Tuning(threads=given.threads))
    plans = [step for step in outcome.history if step.objective is not None]
    cells = [f"{plans[0].seconds:.2f}" if plans else ""]
    for limit in given.seconds:
        known = [step for step in plans if step.seconds <= limit and step.bound is not None]
        cells += [f"{abs(1 - step.bound / step.objective):.2%}" for step in known[-1:]] or [""]
    return [
        *cells,
        f"{outcome.seconds:.1f}" if outcome.status == "optimal" else "",
        f"{_peak_megabytes():.0f}",
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sites_gaps", description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(FORMS)[1:], help="forms, or model files")
    parser.add_argument("--hours", type=int, default=720)
    parser.add_argument("--series", type=Path, help="as for benchmarks.sites")
    parser.add_argument("--seconds", type=float, nargs="+", default=[1, 3, 10], help="the last is the limit")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--cuts", default="auto", help="none is the solver alone")
    given = parser.parse_args(arguments)
    rows = []
    for name in given.sites:
        model = read_model(name) if Path(name).is_file() else site(name, given.hours, source=given.series)
        with closing(Child()) as child:
            child.call(warm_up, ROUTES["highs"].ours)
            rows.append([Path(name).name, *child.call(measure, model, given)])
    gaps = [f"gap at {limit:g} s" for limit in given.seconds]
    print(markdown(["site", "first solution, s", *gaps, "proved in, s", "peak, MB"], rows))


if __name__ == "__main__":
    main()
