"""For a set of models, two panels: a performance profile, and the distribution of gap closed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._shared.wording import count
from ._row import Row
from ._summary import by_name, closed, solve_time, with_a_gap
from ._table import label

Style = tuple[str, str]  # colour and marker

# A ratio to less than these would measure only the tolerance of the optimum, or the noise of the clock.
_LEAST_GAP_LEFT = 0.1  # percent of the LP's gap
_LEAST_SECONDS = 0.01


def gap_left(row: Row) -> float:
    return max(100 - closed(row), _LEAST_GAP_LEFT)


def ratios(models: Sequence[Sequence[Row]], cost: Callable[[Row], float]) -> dict[str, list[float]]:
    """For each family, its cost on each model as a multiple of the least cost there."""
    found: dict[str, list[float]] = {}
    for rows in models:
        least = min(map(cost, rows))
        for row in rows:
            found.setdefault(row.cuts, []).append(cost(row) / least if least < math.inf else math.inf)
    return found


def draw_set(figure: Any, models: Sequence[Sequence[Row]], styles: dict[str, Style]) -> None:
    profile, spread = figure.subplots(1, 2, width_ratios=(3, 2))
    figure.suptitle(count(len(models), "model"), fontsize=11)
    gapped = with_a_gap(models)
    if any(row.solver for row in models[0]):
        solves = [[row for row in rows if row.solver] for rows in models]
        measure = "solve time"
        found = ratios(solves, lambda row: max(solve_time(row), _LEAST_SECONDS))
    else:
        measure = "gap left"
        found = ratios(gapped, gap_left)
    _draw_profile(profile, found, {row.cuts: label(row) for row in models[0]}, styles)
    profile.set_xlabel(f"{measure}, as a multiple of the best on the same model")
    _draw_spread(spread, by_name(gapped), styles)
    for axes in (profile, spread):
        axes.spines[["top", "right"]].set_visible(False)


def _draw_profile(
    axes: Any, found: dict[str, list[float]], labels: dict[str, str], styles: dict[str, Style]
) -> None:
    """Each line gives the share of the models on which a family is within that multiple of the best."""
    right = 1.2 * max([2.0, *(ratio for each in found.values() for ratio in each if ratio < math.inf)])
    for name, each in found.items():
        steps = np.unique([1.0, right, *filter(math.isfinite, each)])
        shares = 100 * np.searchsorted(np.sort(each), steps, "right") / len(each)
        colour, marker = styles[name]
        look = {"color": colour, "marker": marker, "markevery": 0.12, "markerfacecolor": "none"}
        axes.step(steps, shares, where="post", label=labels[name], markersize=4.5, linewidth=1.4, **look)
    axes.set(xscale="log", xlim=(1, right), ylim=(-2, 102), ylabel="models (%)")
    if found:
        legend = axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_spread(axes: Any, named: dict[str, list[Row]], styles: dict[str, Style]) -> None:
    """A dot for each model, a bar between the quartiles, and a stroke at the median."""
    for place, (name, rows) in enumerate(named.items()):
        values = [closed(row) for row in rows]
        low, median, high = np.percentile(values, [25, 50, 75])
        colour = styles[name][0]
        axes.barh(place, high - low, left=low, height=0.7, color=colour, alpha=0.25)
        axes.plot(values, place + np.linspace(-0.2, 0.2, len(values)), ".", color=colour, markersize=4)
        axes.vlines(median, place - 0.35, place + 0.35, color="black", linewidth=1.2)
    axes.set_yticks(range(len(named)), [label(rows[0]) for rows in named.values()], parse_math=False)
    axes.set(xlabel="gap closed (%)", xlim=(-2, 102), xticks=range(0, 101, 25))
    axes.invert_yaxis()
