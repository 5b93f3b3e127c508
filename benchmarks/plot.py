"""Draw the pairs that `benchmarks.speed` has kept, at its default cap: plain time against ours."""

from __future__ import annotations

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.records import Results
from benchmarks.speed import RESULTS

_CAP, _LEAST = 60, 0.01
_SOLVERS = {"cbc": "CBC", "highs": "HiGHS", "scip": "SCIP"}
_SUITES = {
    "paper-": ("the paper's grid", "o"),
    "long-cycles-": ("long cycles", "s"),
    "": ("public models", "^"),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.plot", description=__doc__)
    parser.add_argument("output", type=Path, help="a .png or .svg file")
    output, known = parser.parse_args().output, Results(RESULTS).all()
    figure = Figure((11, 4.1), layout="constrained")
    panels = figure.subplots(1, len(_SOLVERS), sharey=True)
    for axes, (solver, title) in zip(panels, _SOLVERS.items(), strict=True):
        left = {key: pair for key, pair in known.items() if key.endswith(f" {solver} {_CAP}")}
        for prefix, (label, marker) in _SUITES.items():
            pairs = [left.pop(key) for key in list(left) if key.startswith(prefix)]
            times = ([pair[side]["seconds"] for pair in pairs] for side in ("plain", "ours"))
            axes.scatter(*times, marker=marker, label=label, alpha=0.7)
        for factor, text in ((1, "equal"), (10, "10x faster"), (100, "100x")):
            axes.plot([_LEAST * factor, _CAP], [_LEAST, _CAP / factor], color="grey", linewidth=0.7, zorder=0)
            axes.annotate(text, (2.2 * _LEAST * factor, 1.3 * _LEAST), color="grey", fontsize=8)
        limits = (_LEAST, 1.5 * _CAP)
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, xlabel=f"{title} alone, s")
    panels[0].set_ylabel("with flowcuts, s")
    panels[0].legend(loc="upper left")
    figure.suptitle(f"Time to a proven optimum, capped at {_CAP} s")
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()
