"""Draw the model files that `benchmarks.speed` has run at its default cap: alone against flowcuts."""

from __future__ import annotations

import argparse
from pathlib import Path
from types import SimpleNamespace

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.records import Results
from benchmarks.speed import CAP, RESULTS, pairs_of

_ROUTES = {
    "highs": ("solve, HiGHS", "o"),
    "scip": ("solve, SCIP", "s"),
    "cbc": ("solve, CBC", "^"),
    "generator": ("generator, CBC", "x"),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.plot", description=__doc__)
    parser.add_argument("output", type=Path, help="a .png or .svg file")
    given = parser.parse_args()
    results, figure = Results(RESULTS), Figure((10, 4.8), layout="constrained")
    names = {key.rsplit(" ", 3)[0] for key in results.all() if not key.startswith(("paper-", "long-cycles-"))}
    cases = [SimpleNamespace(name=name) for name in sorted(names)]
    times, gaps = figure.subplots(1, 2)
    for route, (label, marker) in _ROUTES.items():
        pairs = pairs_of(cases, route, CAP, results)
        for axes, key, is_proved in ((times, "seconds", True), (gaps, "gap", False)):
            shown = [pair for pair in pairs if pair.alone.is_proved == is_proved]
            sides = [getattr(pair.alone, key) for pair in shown], [getattr(pair.ours, key) for pair in shown]
            axes.scatter(*sides, marker=marker, label=label, alpha=0.7)
    _frame(times, "Models that the solver proves alone", "seconds", 1.5 * CAP)
    _frame(gaps, f"The others, at {CAP} s (0.01% is a proof)", "end gap in %", 150)
    times.legend(loc="upper left")
    figure.savefig(given.output, dpi=100)


def _frame(axes: Axes, title: str, unit: str, most: float) -> None:
    least = 0.007
    for factor, text in ((1, "equal"), (10, "a tenth")):
        axes.plot([least * factor, most], [least, most / factor], color="grey", linewidth=0.7, zorder=0)
        axes.annotate(text, (4 * least * factor, 2.5 * least), color="grey", fontsize=8)
    axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(least, most), title=title)
    axes.set(xlabel=f"{unit}, the solver alone", ylabel=f"{unit}, with flowcuts")


if __name__ == "__main__":
    main()
