"""The tables of `benchmarks.speed`, and its picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import NamedTuple

from benchmarks.records import Result, markdown
from benchmarks.routes import GAP, ROUTES, Route
from benchmarks.suites import Case

TOLERANCE = 2e-6  # absolute; the solvers work to 1e-6
_SHIFT = 1.0  # seconds, of the geometric mean


class Runs:
    """One side on one model, in the mean over its shuffles. `best` is the best objective known."""

    def __init__(self, runs: Sequence[Result], best: float | None, limit: float) -> None:
        self.is_proved = 2 * sum(run["is_proved"] for run in runs) > len(runs)
        self.has_solution = all(run["objective"] is not None for run in runs)
        self.seconds = fmean(min(run["seconds"], limit) if run["is_proved"] else limit for run in runs)
        self.wall = max(run["wall"] for run in runs)
        self.is_late = self.wall > 1.1 * limit + 1
        self.gap = fmean(map(_gap, runs))
        last = runs[0]["seconds"], runs[0]["objective"], runs[0]["bound"]
        self.history = [*runs[0].get("history", []), last]
        self.fault = next(filter(None, (_fault(run, best) for run in runs)), "")

    def __str__(self) -> str:
        if self.is_proved:
            return f"{self.seconds:.{3 if self.seconds < 0.1 else 2 if self.seconds < 10 else 1}f}"
        return f"*{self.gap:.{2 if self.gap < 10 else 0}f}%*" if self.has_solution else "*none*"

    def has_c_api(self, other: Runs, factor: float, seconds: float) -> bool:
        """By this factor, and by so many seconds or a tenth of a point of gap more."""
        return self.seconds > factor * other.seconds + seconds or self.gap > factor * other.gap + 0.1


def _gap(run: Result) -> float:
    """In percent. A proof counts as the gap asked for, and no solution or no bound as 100."""
    objective = run["objective"]
    bound = run["bound"]
    if run["is_proved"]:
        return 100 * GAP
    if objective is None or bound is None:
        return 100
    return 100 * min(max(abs(objective - bound) / max(abs(objective), abs(bound), 1e-6), GAP), 1)


def _excess(value: float | None, best: float | None) -> float:
    return 0.0 if value is None or best is None else (value - best) / max(abs(best), 1e-6)


def _fault(run: Result, best: float | None) -> str:
    if run["violation"] > TOLERANCE:
        return f"its solution is off by {run['violation']:.0e}"
    if run["is_proved"] and (run["objective"] is None or _excess(run["objective"], best) > 1.1 * GAP):
        return "a false optimum"
    return "a false bound" if _excess(run["bound"], best) > 1.1 * GAP else run.get("error", "")


class Pair(NamedTuple):
    case: Case
    route: Route
    alone: Runs | None
    ours: Runs

    @property
    def outcome(self) -> str:
        if self.ours.has_c_api(self.alone, 1.25, 0.5):
            return "loss"
        return "win" if self.alone.has_c_api(self.ours, 1.25, 0.5) else "tie"

    @property
    def is_serious_loss(self) -> bool:
        alone = self.alone
        ours = self.ours
        if alone is None:
            return False
        lacks_solution = alone.has_solution and not ours.has_solution
        return ours.has_c_api(alone, 1.5, 1.0) or lacks_solution or (ours.is_late and not alone.is_late)


def each_model(pairs: list[Pair]) -> str:
    """Seconds to a proof, or in italics the end gap. A serious loss or a fault is bold."""
    columns: dict[str, dict[str, str]] = {}
    for pair in sorted(pairs, key=lambda pair: list(ROUTES).index(pair.route.ours.name)):
        if pair.alone:
            columns.setdefault(pair.route.alone.name, {})[pair.case.name] = str(pair.alone)
        mark = "**" * bool(pair.is_serious_loss or pair.ours.fault)
        columns.setdefault(pair.route.ours.name, {})[pair.case.name] = f"{mark}{pair.ours}{mark}"
    names = dict.fromkeys(pair.case.name for pair in pairs)
    rows = [[name, *(column.get(name, "") for column in columns.values())] for name in names]
    return markdown(["model", *columns], rows)


def summary(pairs: list[Pair]) -> str:
    routes = {name: [p for p in pairs if p.route is route and p.alone] for name, route in ROUTES.items()}
    columns = {name: _figures(members) for name, members in routes.items() if members}
    labels = next(iter(columns.values()), {})
    return markdown(["", *columns], [[key, *(one[key] for one in columns.values())] for key in labels])


def _figures(pairs: list[Pair]) -> dict[str, object]:
    proved = [pair for pair in pairs if pair.alone.is_proved or pair.ours.is_proved]
    others = [pair for pair in pairs if pair not in proved]
    outcomes = Counter(pair.outcome for pair in pairs)
    speed_up = gaps = ""
    if proved:
        alone = geometric_mean(pair.alone.seconds + _SHIFT for pair in proved) - _SHIFT
        ours = geometric_mean(pair.ours.seconds + _SHIFT for pair in proved) - _SHIFT
        speed_up = f"{alone / ours:.2f}x on {len(proved)}"
    if others:
        alone = median(pair.alone.gap for pair in others)
        ours = median(pair.ours.gap for pair in others)
        gaps = f"{alone:.1f}%, {ours:.1f}% on {len(others)}"
    return {
        "speed-up, where either side proves": speed_up,
        "median end gap of the others: alone, with flowcuts": gaps,
        "wins, ties, losses": f"{outcomes['win']}, {outcomes['tie']}, {outcomes['loss']}",
        "serious losses": sum(pair.is_serious_loss for pair in pairs),
        "wrong or failed": sum(bool(pair.ours.fault) for pair in pairs),
    }


def complaints(pairs: list[Pair]) -> str:
    lines = []
    for pair in pairs:
        if pair.is_serious_loss or pair.ours.fault:
            figures = f"{pair.alone or '-'} to {pair.ours}, wall {pair.ours.wall:.1f} s"
            lines.append(f"- {pair.route.ours.name}, {pair.case.name}: {figures} {pair.ours.fault}\n")
        if pair.alone and pair.alone.fault:
            lines.append(f"- {pair.route.alone.name} alone, {pair.case.name}: {pair.alone.fault}\n")
    return "".join(sorted(set(lines)))


def draw_progress(pairs: list[Pair], limit: float, path: Path) -> None:
    """A panel for each model and route. A line begins when there is both a solution and a bound."""
    from matplotlib.figure import Figure

    figure = Figure((3.4 * len(pairs), 3.2), layout="constrained")
    for axes, pair in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        sides = (pair.alone, pair.route.alone.name.split()[0], "grey"), (pair.ours, "with flowcuts", "C0")
        for runs, label, color in sides:
            steps = [step for step in runs.history if None not in step] if runs else []
            gaps = [
                _gap({"is_proved": False, "objective": value, "bound": bound}) for _, value, bound in steps
            ]
            line = {"color": color, "label": label, "marker": "o", "markevery": [-1] if steps else None}
            axes.step([step[0] for step in steps], gaps, where="post", **line)
        axes.set(
            title=pair.case.name, xlabel="seconds", xlim=(0, 1.05 * limit), yscale="log", ylim=(0.007, 150)
        )
    figure.axes[0].set_ylabel("gap in % (0.01 is a proof)")
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)
