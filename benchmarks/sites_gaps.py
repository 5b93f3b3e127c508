"""The gap of `solve` over time on each form of site, with one thread."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks.records import markdown
from benchmarks.sites import FORMS, site
from flowcuts import LinearModel, precompile
from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts.adapters._backends.solve import solve
from flowcuts.adapters.files import read_model

_SECONDS = (1, 3, 10)


def gaps(model: LinearModel, cuts: str) -> list[str]:
    outcome = solve(model, "highs", Options.of(cuts, time_limit=_SECONDS[-1]), Tuning(threads=1))
    cells = []
    for limit in (*_SECONDS[:-1], float("inf")):
        known = [step[1:3] for step in outcome.history if step[0] <= limit and None not in step[1:3]]
        cells += [f"{abs(1 - bound / objective):.2%}" for objective, bound in known[-1:]] or [""]
    return [*cells, f"{outcome.seconds:.1f}" if outcome.status == "optimal" else ""]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sites_gaps", description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(FORMS)[1:], help="forms, or model files")
    parser.add_argument("--hours", type=int, default=720)
    parser.add_argument("--series", type=Path, help="as for benchmarks.sites")
    parser.add_argument("--cuts", default="auto", help="none is the solver alone")
    given = parser.parse_args(arguments)
    precompile()
    rows = []
    for name in given.sites:
        model = read_model(name) if Path(name).is_file() else site(name, given.hours, source=given.series)
        rows.append([Path(name).name, *gaps(model, given.cuts)])
    print(markdown(["site", *(f"gap at {limit} s" for limit in _SECONDS), "proved in, s"], rows))


if __name__ == "__main__":
    main()
