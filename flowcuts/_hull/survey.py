"""Whether the program applies to a model, found without running it, and the words for why not."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from flowcuts._hull.errors import Obstacle
from flowcuts._hull.program.plant import Plant, plant_of
from flowcuts._hull.stages.form import Form, form_of
from flowcuts._hull.stages.layout import Layout, layout_of
from flowcuts._hull.stages.totals import with_final_levels, with_level_columns
from flowcuts._presolve import Presolved
from flowcuts._types import Ints
from flowcuts.model import LinearModel

_SPANS = (math.inf, 32, 1)  # stages that a row of binaries may reach over, from most to least ambitious
_NAMED = 3
_LEFT_OUT = "it has to leave out {rows}, for joining stores or distant stages"


class Survey:
    """`layout` is None where the program does not apply. `reason` is empty where it sees the whole model."""

    form: Form

    def __init__(self, model: LinearModel, presolved: Presolved) -> None:
        reduced = presolved.model
        self.presolved, self.sign = presolved, -1.0 if model.maximize else 1.0
        self.cost = self.sign * reduced.cost  # to be minimised
        self.layout: Layout | None = None
        self.plant: Plant | None = None
        self.reason, self._spans = "", list(_SPANS)
        is_empty = (reduced.lower > reduced.upper) & ~reduced.semicontinuous
        if not (reduced.integer | reduced.semicontinuous).any():
            self.reason = "the model has no binary to decide"
        elif is_empty.any() or (reduced.row_lower > reduced.row_upper).any():
            self.reason = "the model has no feasible point"
        else:
            self.form = form_of(presolved, self.cost)
            try:
                self.layout = _fullest_layout(self.form)
                self.form = self.layout.form
                if len(self.layout.left_out):  # the verdict is in, and most callers want no more
                    self.reason = self.words(model, Obstacle(_LEFT_OUT, self.layout.left_out))
                else:
                    self.next_plant(model)
            except Obstacle as obstacle:
                self.layout, self.reason = None, self.words(model, obstacle)

    def next_plant(self, model: LinearModel) -> None:
        """The first, or the next that keeps fewer rows of binaries. Raises the obstacle if there is none."""
        assert self.layout is not None
        before = -1 if self.plant is None else len(self.plant.left_out)
        obstacle = Obstacle("its stages have too many states")
        while self._spans:
            try:
                plant = plant_of(self.layout, self._spans.pop(0))
            except Obstacle as latest:
                obstacle = latest
                continue
            if len(plant.left_out) > before:
                self.plant = plant
                if len(plant.left_out):
                    self.reason = self.words(model, Obstacle(_LEFT_OUT, plant.left_out))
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
    if not len(layout.left_out):
        return layout
    second = _layout_if_any(with_final_levels(layout) or with_level_columns(form))
    return second if second is not None and len(second.left_out) < len(layout.left_out) else layout


def _layout_if_any(form: Form | None) -> Layout | None:
    with suppress(Obstacle):
        return None if form is None else layout_of(form)
    return None


def _listed(noun: str, indices: Ints, name: Callable[[int], str]) -> str:
    more = f" and {len(indices) - _NAMED} more" if len(indices) > _NAMED else ""
    return f"{noun}{'s' * (len(indices) != 1)} {', '.join(name(at) for at in indices[:_NAMED])}{more}"
