"""Whether the program sees all of a model, found without running it, and the words for why not."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from flowcuts._hull.errors import CrowdedStage, Obstacle
from flowcuts._hull.program.runs import Program
from flowcuts._hull.stages.form import Form, form_of
from flowcuts._hull.stages.layout import Layout, layout_of
from flowcuts._hull.stages.totals import with_final_levels, with_level_columns
from flowcuts._structure.presolve import Presolved
from flowcuts._structure.presolve.definitions import without_definitions
from flowcuts._types import Ints
from flowcuts.model import LinearModel

_NAMED = 3
LEFT_OUT = "it has to leave out {rows}, for joining stores or distant stages"


class Survey:
    """`reason` is empty where the program sees the whole model. Without a `form`, no pricing helps either."""

    def __init__(self, model: LinearModel, presolved: Presolved) -> None:
        self.presolved, self.projected = presolved, without_definitions(presolved)
        reduced, self.sign = self.projected.model, -1.0 if model.maximize else 1.0
        self.cost = self.sign * reduced.cost  # to be minimised
        self.form: Form | None = None
        self.layout: Layout | None = None
        self.reason = ""
        self.crowded_rows: Ints | None = None  # of the form, if those are the reason
        is_empty = (reduced.lower > reduced.upper) & ~reduced.semicontinuous
        if not (reduced.integer | reduced.semicontinuous).any():
            self.reason = "the model has no binary to decide"
        elif is_empty.any() or (reduced.row_lower > reduced.row_upper).any():
            self.reason = "the model has no feasible point"
        else:
            self.form = form_of(self.projected, self.cost)
            try:
                self.layout = _fullest_layout(self.form)
                if len(self.layout.left_out) or len(self.program.plant.left_out):
                    rows = self.layout.left_out if len(self.layout.left_out) else self.program.plant.left_out
                    self.reason = self.words(model, Obstacle(LEFT_OUT, rows))
            except Obstacle as obstacle:
                self.layout, self.reason = None, self.words(model, obstacle)
                self.crowded_rows = obstacle.rows if isinstance(obstacle, CrowdedStage) else None

    @cached_property
    def program(self) -> Program:
        assert self.layout is not None
        return Program(self.layout)

    def objective(self, value: float) -> float:
        """The user's, for a value of `cost` in the form's columns."""
        assert self.form is not None
        return float(self.sign * (value + self.cost @ self.form.shift) + self.projected.model.offset)

    def words(self, model: LinearModel, obstacle: Obstacle) -> str:
        """With the names that the rows and columns have in the user's model."""
        assert self.form is not None
        rows, columns, names = obstacle.rows, obstacle.columns, {}
        if rows is not None:
            originals = self.projected.rows[rows[rows < len(self.projected.rows)]]
            names["rows"] = listed("row", originals, model.row_name)
        if columns is not None:
            source = self.form.source if self.layout is None else self.layout.form.source
            source = source[np.clip(columns[columns >= 0], 0, len(source) - 1)]
            names["columns"] = listed("column", self.projected.columns[source], model.column_name)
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


def listed(noun: str, indices: Ints, name: Callable[[int], str]) -> str:
    more = f" and {len(indices) - _NAMED} more" if len(indices) > _NAMED else ""
    return f"{noun}{'s' * (len(indices) != 1)} {', '.join(name(at) for at in indices[:_NAMED])}{more}"
