"""Whether the program applies to a model, found without running it, and the words for why not."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from flowcuts._hull.form import Form, Obstacle, form_of
from flowcuts._hull.layout import Layout, layout_of
from flowcuts._hull.plant import Plant, plant_of
from flowcuts._hull.totals import with_final_levels, with_level_columns
from flowcuts._presolve import Presolved
from flowcuts._types import Ints
from flowcuts.model import LinearModel

_SPANS = (math.inf, 32, 1)  # stages that a row of binaries may reach over, from most to least ambitious
_NAMED = 3


class Survey:
    """`plant` is None where the program does not apply. `reason` is empty where it sees the whole model."""

    form: Form
    _layout: Layout

    def __init__(self, model: LinearModel, presolved: Presolved) -> None:
        reduced = presolved.model
        self.presolved, self.sign = presolved, -1.0 if model.maximize else 1.0
        self.cost = self.sign * reduced.cost  # to be minimised
        self.plant: Plant | None = None
        self.reason, self._spans = "", list(_SPANS)
        if not (reduced.integer | reduced.semicontinuous).any():
            self.reason = "the model has no binary to decide"
        elif (reduced.lower > reduced.upper)[~reduced.semicontinuous].any() or (
            reduced.row_lower > reduced.row_upper
        ).any():
            self.reason = "the model has no feasible point"
        else:
            self.form = form_of(presolved, self.cost)
            try:
                self._layout = _fullest_layout(self.form)
                self.form = self._layout.form
                self.simplify(model)
            except Obstacle as obstacle:
                self.reason = self.words(model, obstacle)

    def simplify(self, model: LinearModel) -> None:
        """Go on to the next plant that keeps fewer rows of binaries. Raises the obstacle if there is none."""
        before = -1 if self.plant is None else len(self.plant.left_out)
        obstacle = Obstacle("its stages have too many states")
        while self._spans:
            try:
                plant = plant_of(self._layout, self._spans.pop(0))
            except Obstacle as latest:
                obstacle = latest
                continue
            if len(plant.left_out) > before:
                self.plant, text = plant, "it has to leave out {rows}, for joining stores or distant stages"
                self.reason = self.words(model, Obstacle(text, plant.left_out)) if len(plant.left_out) else ""
                return
        raise obstacle

    def words(self, model: LinearModel, obstacle: Obstacle) -> str:
        """With the names that the rows and columns have in the user's model."""
        rows, columns, names = obstacle.rows, obstacle.columns, {}
        if rows is not None:
            originals = self.presolved.rows[rows[rows < len(self.presolved.rows)]]
            names["rows"] = _listed("row", originals, model.row_name)
        if columns is not None:
            originals = self.presolved.columns[self.form.source[columns[columns >= 0]]]
            names["columns"] = _listed("column", originals, model.column_name)
        return obstacle.text.format(**names)


def _fullest_layout(form: Form) -> Layout:
    """Of the form as it is, or with its sums of flows as levels where that keeps more rows."""
    try:
        layout = layout_of(form)
    except Obstacle:
        if (second := _layout_if_any(with_level_columns(form))) is None:
            raise
        return second
    for rewrite in (with_level_columns, partial(with_final_levels, staging=layout.staging)):
        second = _layout_if_any(rewrite(form)) if layout.num_left_out else None
        if second is not None and second.num_left_out < layout.num_left_out:
            return second
    return layout


def _layout_if_any(form: Form | None) -> Layout | None:
    with suppress(Obstacle):
        return None if form is None else layout_of(form)
    return None


def _listed(noun: str, indices: Ints, name: Callable[[int], str]) -> str:
    more = f" and {len(indices) - _NAMED} more" if len(indices) > _NAMED else ""
    return f"{noun}{'s' * (len(indices) != 1)} {', '.join(name(at) for at in indices[:_NAMED])}{more}"
