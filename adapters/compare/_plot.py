"""The picture of a comparison. One model gets its bounds by round, and the gap that each row closed."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import cycle
from typing import Any

from flowcuts.errors import FlowcutsError

from .._shared.wording import printable
from ..files._errors import PathLike, naming
from ._gaps import TIMED_OUT
from ._profile import Style, draw_set
from ._row import Row
from ._summary import complete
from ._table import gap_text, headline, label

_FORMATS = ("png", "svg", "pdf")
_SIZE = (11.0, 4.6)  # inches
_DPI = 130
_LONGEST_NAME = 70
_OUTSIDE_STYLES = (("#8c8c8c", "x"), ("#4d4d4d", "+"), ("#b3b3b3", "1"), ("#8c8c8c", "d"), ("#4d4d4d", "p"))
# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers keep equal lines visible.
_STYLES = {
    "none": ("#000000", "."),
    "node": ("#E69F00", "s"),
    "merged": ("#CC79A7", "D"),
    "cover": ("#56B4E9", "^"),
    "pack": ("#009E73", "v"),
    "path": ("#0072B2", "o"),
    "rounding": ("#DDCC77", ">"),
    "directed": ("#D55E00", "P"),
    "hull": ("#882255", "*"),
    "decomposition": ("#117733", "8"),
}
_SPARE_STYLES = (("#999933", "h"), ("#44AA99", "X"), ("#332288", "<"))
_CUT_SHORT = "///"  # the hatching of a bar whose run the time limit ended
_MARKS_A_LINE = 25


def picture_format(path: PathLike) -> str:
    """The format that this name asks for. Raises if it cannot be drawn."""
    with naming(path, "write"):
        kind = os.path.splitext(path)[1][1:].lower()
        if kind not in _FORMATS:
            raise FlowcutsError("the name of a plot must end in .png, .svg or .pdf")
        if not find_spec("matplotlib"):
            raise FlowcutsError("plots need matplotlib: pip install 'flowcuts[plot]'")
    return kind


def picture(models: Sequence[Sequence[Row]], kind: str) -> bytes:
    from matplotlib.figure import Figure  # not pyplot: no window, and the user's own figures stay as they are

    if not models:
        raise FlowcutsError("there are no rows to plot")
    figure = Figure(_SIZE, layout="constrained")
    if len(models) == 1:
        _draw_model(figure, models[0])
    elif whole := complete(models):
        draw_set(figure, whole, dict(zip((row.cuts for row in whole[0]), _styles(whole[0]), strict=True)))
    else:
        raise FlowcutsError("there is no model to plot on which every run gave its row")
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(data, format=kind, dpi=_DPI)
    return data.getvalue()


def _draw_model(figure: Any, rows: Sequence[Row]) -> None:
    name = printable(rows[0].model)
    name = name if len(name) <= _LONGEST_NAME else f"...{name[-_LONGEST_NAME:]}"
    figure.suptitle(f"{name}\n{headline(rows[0])}", parse_math=False, fontsize=11)
    bounds, gaps = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_bounds(bounds, rows, _styles(rows))
    _draw_gaps(gaps, rows, _styles(rows))


def _styles(rows: Sequence[Row]) -> list[Style]:
    spare = cycle(_SPARE_STYLES)
    outside = cycle(_OUTSIDE_STYLES)
    return [next(outside) if row.outside else _STYLES.get(row.cuts) or next(spare) for row in rows]


def _mark(row: Row) -> str:
    return " *" * (TIMED_OUT in row.note)


def _draw_bounds(axes: Any, rows: Sequence[Row], styles: Sequence[Style]) -> None:
    for row, (colour, marker) in zip(rows, styles, strict=True):
        if row.history and row.cuts != "none":
            every = -(-max(len(row.history) for row in rows) // _MARKS_A_LINE)
            look = {"color": colour, "marker": marker, "markevery": every, "markersize": 4.5}
            axes.plot(
                row.history, label=label(row) + _mark(row), markerfacecolor="none", linewidth=1.4, **look
            )
    first = rows[0]
    axes.axhline(first.lp_bound, color="black", linestyle=":", linewidth=1, label="none")
    if first.optimum is not None:
        name = "best known" if first.optimum_kind == "best_known" else "optimum"
        axes.axhline(first.optimum, color="black", linestyle="--", linewidth=1, label=name)
    last = max(1, *(len(row.history) - 1 for row in rows))
    axes.set(xlabel="round", ylabel="bound", xlim=(-0.02 * last, 1.02 * last))
    axes.locator_params(axis="x", integer=True)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_gaps(axes: Any, rows: Sequence[Row], styles: Sequence[Style]) -> None:
    closed = [row.gap_closed or 0 for row in rows]
    bars = axes.barh(range(len(rows)), closed, color=[colour for colour, _ in styles], height=0.7)
    for bar, row in zip(bars, rows, strict=True):
        if TIMED_OUT in row.note:
            bar.set(hatch=_CUT_SHORT, edgecolor="white", linewidth=0)
    axes.bar_label(bars, [gap_text(row) + _mark(row) for row in rows], padding=3, fontsize=9)
    axes.set_yticks(range(len(rows)), [label(row) for row in rows], parse_math=False)
    against = " to the best known value" if rows[0].optimum_kind == "best_known" else ""
    footnote = f"\n* {TIMED_OUT}" * any(map(_mark, rows))
    axes.set(xlabel=f"gap{against} closed (%){footnote}", xlim=(0, 120), xticks=range(0, 101, 25))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["bottom"].set_bounds(0, 100)
