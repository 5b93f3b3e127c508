"""The picture of `flowcuts solve --plot`: incumbent and bound against time, and under them their gap."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from flowcuts._types import Floats
from flowcuts.result import Result, Step, end_gap

from .._shared.wording import printable, search_news

_INCUMBENT, _BOUND, _GAP = "#D55E00", "#0072B2", "#000000"
_LONGEST_NAME = 70
_LEAST_GAP = 1e-3  # percent; a logarithmic axis has no zero
_SETTLED = 0.1  # of the time: the axis fits what comes later, as the first bounds and solutions are far out


def picture(result: Result, kind: str) -> bytes:
    figure = Figure((8, 5.5), layout="constrained")
    values, gaps = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    name, news = printable(result.model or "")[-_LONGEST_NAME:], search_news(result.objective, result.bound)
    status = result.status.replace("_", " ")
    figure.suptitle(f"{name}\n{result.solver}, {status}: {news}", parse_math=False, fontsize=11)
    steps = [*result.history, Step(result.seconds, result.objective, result.bound)]
    seconds, objectives, bounds = np.array(steps, float).T  # None becomes NaN, which is not drawn
    _draw_values(values, seconds, objectives, bounds)
    _draw_gaps(gaps, seconds, np.array([end_gap(step.objective, step.bound) for step in steps], float))
    for axes in (values, gaps):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e5e5e5")
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(data, format=kind, dpi=130)
    return data.getvalue()


def _draw_values(axes: Any, seconds: Floats, objectives: Floats, bounds: Floats) -> None:
    is_new = np.append(True, objectives[1:] != objectives[:-1])
    marks = {"marker": "o", "markersize": 3.5, "markevery": is_new.tolist()}
    axes.step(seconds, objectives, where="post", color=_INCUMBENT, label="incumbent", **marks)
    axes.step(seconds, bounds, where="post", color=_BOUND, label="bound")
    first = max(np.searchsorted(seconds, seconds[0] + _SETTLED * (seconds[-1] - seconds[0])) - 1, 0)
    late = np.append(objectives[first:], bounds[first:])
    if len(late := late[np.isfinite(late)]) and (room := 0.3 * np.ptp(late)) > 1e-9 * np.abs(late).max():
        axes.set_ylim(late.min() - room, late.max() + room)
    axes.set_ylabel("objective")
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    axes.legend(frameon=False)


def _draw_gaps(axes: Any, seconds: Floats, gaps: Floats) -> None:
    gaps = np.maximum(gaps, _LEAST_GAP)
    axes.step(seconds, gaps, where="post", color=_GAP)
    decades = np.log10(gaps[np.isfinite(gaps)] if np.isfinite(gaps).any() else [1.0, 100.0])
    axes.set_ylim(0.8 * 10 ** np.floor(decades.min()), 1.25 * 10 ** np.ceil(decades.max()))
    axes.set(xlabel="seconds", ylabel="gap (%)", yscale="log", xlim=(0, 1.02 * seconds[-1]))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.ptp(decades) < 2 else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
