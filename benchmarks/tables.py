"""The tables of `benchmarks.speed`, which hold each route to its limits, and its picture."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

from benchmarks.records import Result, markdown
from benchmarks.routes import GAP, ROUTES, Route
from benchmarks.suites import Case

TOLERANCE = 2e-6  # absolute; the solvers work to 1e-6
_SLACK = 0.3  # seconds by which any run may be slower
_OVERRUN = 1.5  # seconds past the time limit


class Runs:
    """One side on one model, in the mean over its shuffles. `best` is the value of the best plan known."""

    def __init__(self, runs: Sequence[Result], best: float | None, limit: float) -> None:
        self.count = len(runs)
        self.is_proved = 2 * sum(run["is_proved"] for run in runs) > len(runs)
        self.has_plan = all(run["objective"] is not None for run in runs)
        self.seconds = fmean(run["seconds"] if run["is_proved"] else limit for run in runs)
        self.wall = max(run["wall"] for run in runs)
        self.is_late = self.wall > limit + _OVERRUN
        self.gap = fmean(map(_gap, runs))
        self.excess = fmean(_excess(run["objective"], best) for run in runs) if self.has_plan else None
        last = runs[0]["seconds"], runs[0]["objective"], runs[0]["bound"]
        self.history = [*runs[0].get("history", []), last]
        self.first_plan = next((seconds for seconds, value, _ in self.history if value is not None), None)
        self.fault = next(filter(None, (_fault(run, best) for run in runs)), "")

    def __str__(self) -> str:
        if self.is_proved:
            return f"{self.seconds:.{3 if self.seconds < 0.1 else 2 if self.seconds < 10 else 1}f}"
        return f"*{self.gap:.{2 if self.gap < 10 else 0}f}%*" if self.has_plan else "*none*"


def _gap(run: Result) -> float:
    """In percent. A proof counts as the gap asked for, and no plan or no bound as 100."""
    objective, bound = run["objective"], run["bound"]
    if run["is_proved"] or objective is None or bound is None:
        return 100 * GAP if run["is_proved"] else 100
    return 100 * min(max(abs(objective - bound) / max(abs(objective), abs(bound), 1e-6), GAP), 1)


def _excess(value: float | None, best: float | None) -> float:
    return 0.0 if value is None or best is None else (value - best) / max(abs(best), 1e-6)


def _fault(run: Result, best: float | None) -> str:
    if run["violation"] > TOLERANCE:
        return f"its plan is off by {run['violation']:.0e}"
    if run["is_proved"] and (run["objective"] is None or _excess(run["objective"], best) > 1.1 * GAP):
        return "a false optimum"
    return "a false bound" if _excess(run["bound"], best) > 1.1 * GAP else run.get("error", "")


class Pair(NamedTuple):
    case: Case
    route: Route
    alone: Runs | None
    ours: Runs

    def broken_limits(self) -> list[str]:
        alone, ours, limits = self.alone, self.ours, self.route.limits
        checks = alone and {
            "slower": ours.seconds > limits.slower * alone.seconds + _SLACK,
            "wider gap": not alone.is_proved and ours.gap > limits.wider * alone.gap,
            "no plan": alone.has_plan and not ours.has_plan,
        }
        is_late = ours.is_late and not (alone and alone.is_late)
        return [name for name, holds in ((checks or {}) | {"late": is_late}).items() if holds]


def each_model(pairs: list[Pair], cell: Callable[[Runs], object] = str) -> str:
    """By default seconds to a proof, or in italics the end gap. What breaks a limit is bold."""
    columns: dict[str, dict[str, str]] = {}
    for pair in sorted(pairs, key=lambda pair: list(ROUTES).index(pair.route.ours.name)):
        if pair.alone:
            columns.setdefault(pair.route.alone.name, {})[pair.case.name] = str(cell(pair.alone))
        mark = "**" * bool(pair.broken_limits() or pair.ours.fault)
        columns.setdefault(pair.route.ours.name, {})[pair.case.name] = f"{mark}{cell(pair.ours)}{mark}"
    names = dict.fromkeys(pair.case.name for pair in pairs)
    return markdown(
        ["model", *columns], [[name, *(c.get(name, "") for c in columns.values())] for name in names]
    )


CELLS: dict[str, Callable[[Runs], object]] = {
    "time": str,
    "plan": lambda runs: "none" if runs.excess is None else f"{100 * runs.excess:.2f}%",
    "first": lambda runs: "none" if runs.first_plan is None else f"{runs.first_plan:.1f}",
    "wall": lambda runs: f"{runs.wall:.1f}" + ("" if runs.has_plan else ", no plan"),
}


def summary(pairs: list[Pair]) -> str:
    routes = {name: [p for p in pairs if p.route is route and p.alone] for name, route in ROUTES.items()}
    columns = {name: _figures(members) for name, members in routes.items() if members}
    labels = next(iter(columns.values()), {})
    return markdown(["", *columns], [[key, *(one[key] for one in columns.values())] for key in labels])


def _figures(pairs: list[Pair]) -> dict[str, object]:
    easy, hard = ([pair for pair in pairs if pair.alone.is_proved == wanted] for wanted in (True, False))

    def mean(members: list[Pair], figure: Callable[[Pair], float], unit: str) -> str:
        return f"{geometric_mean(map(figure, members)):.2f}{unit}" if members else ""

    def count(limit: str) -> int:
        return sum(limit in pair.broken_limits() for pair in pairs)

    return {
        "models": len(pairs),
        "proved alone; with flowcuts": f"{len(easy)}; {sum(pair.ours.is_proved for pair in pairs)}",
        "speed-up on those proved alone": mean(
            easy, lambda pair: pair.alone.seconds / pair.ours.seconds, "x"
        ),
        "its target": f"{pairs[0].route.limits.speed_up}x",
        "the others: end gap alone": mean(hard, lambda pair: pair.alone.gap, "%"),
        "with flowcuts": mean(hard, lambda pair: pair.ours.gap, "%"),
        "slower than the limit": count("slower"),
        "end gap wider than the limit": count("wider gap"),
        "no plan, where the solver has one": count("no plan"),
        f"over {_OVERRUN} s late, where it is not": count("late"),
        "wrong or failed": sum(bool(pair.ours.fault) for pair in pairs),
    }


def complaints(pairs: list[Pair]) -> str:
    lines = []
    for pair in pairs:
        name, (alone, ours, _) = pair.case.name, pair.route
        if found := [*pair.broken_limits(), *filter(None, [pair.ours.fault])]:
            figures = (
                f"{pair.alone or '-'} to {pair.ours}, wall {pair.ours.wall:.1f} s, {pair.ours.count} run(s)"
            )
            lines.append(f"- {ours.name}, {name}: {', '.join(found)} ({figures})\n")
        if pair.alone and pair.alone.fault:
            lines.append(f"- {alone.name} alone, {name}: {pair.alone.fault}\n")
    return "".join(sorted(set(lines)))


def overhead(pairs: list[Pair]) -> str:
    rows = [
        [pair.route.ours.name, pair.case.name, f"{1e3 * (pair.ours.seconds - pair.alone.seconds):+.0f}"]
        for pair in pairs
        if pair.alone
    ]
    return markdown(["route", "model", "ms beyond the solver's own"], rows, text_columns=2)


def changes(pairs: list[Pair], earlier: list[Pair]) -> str:
    before = {(pair.route.ours.name, pair.case.name): pair.ours for pair in earlier}
    rows = [
        [*key, old, new, f"{new.seconds / old.seconds if old.is_proved else new.gap / old.gap:.2f}"]
        for pair in pairs
        if (old := before.get(key := (pair.route.ours.name, pair.case.name))) and (new := pair.ours)
    ]
    return markdown(["route", "model", "earlier", "now", "ratio"], sorted(rows, key=lambda row: row[:2]), 2)


def draw(pairs: list[Pair], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure, least = Figure((10, 4.8), layout="constrained"), 0.007
    panels = (
        ("Models that the solver proves alone", "seconds", "seconds", 1.5 * limit),
        (f"The others, at {limit:g} s (0.01% is a proof)", "gap", "end gap in %", 150),
    )
    for axes, (title, key, unit, most) in zip(figure.subplots(1, 2), panels, strict=True):
        shown = [pair for pair in pairs if pair.alone and pair.alone.is_proved == (key == "seconds")]
        for name, marker in zip(dict.fromkeys(p.route.ours.name for p in pairs), "os^xvD+<>*P", strict=False):
            own = [pair for pair in shown if pair.route.ours.name == name]
            sides = [getattr(pair.alone, key) for pair in own], [getattr(pair.ours, key) for pair in own]
            axes.scatter(*sides, marker=marker, label=_label(ROUTES[name]), alpha=0.7)
        for factor, text in ((1, "equal"), (10, "a tenth")):
            axes.plot([least * factor, most], [least, most / factor], color="grey", linewidth=0.7, zorder=0)
            axes.annotate(text, (4 * least * factor, 2.5 * least), color="grey", fontsize=8)
        axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(least, most), title=title)
        axes.set(xlabel=f"{unit}, the solver alone", ylabel=f"{unit}, with flowcuts")
    figure.axes[0].legend(loc="upper left")
    figure.savefig(path, dpi=100)


def draw_progress(pairs: list[Pair], limit: float, path: Path) -> None:
    """A panel for each model and route. A line begins when there is both a plan and a bound."""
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


def _label(route: Route) -> str:
    return f"{route.ours.call}, {route.alone.name.split()[0]}" + ", two threads" * (route.ours.threads > 1)
