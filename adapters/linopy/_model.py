"""A linopy model as arrays, and cuts as its constraints."""

from __future__ import annotations

import re
from functools import partial
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint, with_known_point
from .._shared.names import Names
from .._shared.optional import needing
from .._shared.root import run_root

with needing("linopy", "linopy"):
    import linopy
    import xarray

_PREFIX = "flowcuts_"  # with no dash, PyPSA takes it for no component's constraint


@spelled_out()
def tighten(model: linopy.Model, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `model` as constraints named `flowcuts_*`, in place of those of an earlier call.

    They hold for the constraints and bounds that it has now: after loosening one, call this again.
    `check_solution` maps the names of variables to their values, as `model.solution` does.
    """
    options = options_of(keywords)
    started, arrays = perf_counter(), Arrays(model)
    options = with_known_point(
        options, arrays.point(keywords.get("check_solution")), arrays.model, lambda _: None
    )
    root = run_root(arrays.model, options, started)
    remove_cuts(model)
    add_cuts(model, arrays, root.cuts)
    return root.report


class Arrays:
    """The linear rows of a model, without masked entries and our own cuts. Columns are unscaled."""

    def __init__(self, model: Any) -> None:
        if not isinstance(model, linopy.Model):
            raise FlowcutsError(f"this adapter takes a linopy.Model, not {type(model).__name__}")
        held, self._source = model.matrices, model
        ours = [model.constraints[name].labels.values.ravel() for name in cut_names(model)]
        kept = ~np.isin(held.clabels, np.concatenate([[], *ours]))
        self.column_labels, self.row_labels = held.vlabels, held.clabels[kept]
        # From linopy 0.10 on, a user may scale columns, rows and the objective for the solver.
        self.column_scale = scale = getattr(held, "var_scaling", np.ones(len(held.vlabels)))
        self.objective_scale = float(getattr(model.objective, "scaling", 1))
        matrix = sparse.csr_array((0, len(scale)) if held.A is None else held.A)[kept]
        sense, limit = held.sense[kept], held.b[kept]
        self.model = LinearModel(
            matrix=matrix @ sparse.diags_array(scale) if (scale != 1).any() else matrix,
            row_lower=np.where(sense == "<", -np.inf, limit),
            row_upper=np.where(sense == ">", np.inf, limit),
            lower=held.lb / scale,
            upper=held.ub / scale,
            integer=np.isin(held.vtypes, ["B", "I"]),
            cost=held.c * scale / self.objective_scale,
            maximize=model.objective.sense == "max",
            semicontinuous=held.vtypes == "S",
            row_names=Names(self.row_labels, partial(_name, model.constraints)),
            column_names=Names(self.column_labels, partial(_name, model.variables)),
        )

    def point(self, given: KnownPoint) -> KnownPoint:
        """Values by the names of whole variables, as one for each column."""
        if given is None or not hasattr(given, "items"):
            return given
        by_label = np.full(self._source._xCounter, np.nan)
        for key, values in given.items():
            name = getattr(key, "name", key)
            if name not in self._source.variables:
                raise FlowcutsError(
                    f"check_solution has a value for {key!r}, which is no variable of this model"
                )
            labels = self._source.variables[name].labels
            if isinstance(values, xarray.DataArray):
                values = values.reindex_like(labels).broadcast_like(labels).transpose(*labels.dims)
            is_there = labels.values >= 0
            by_label[labels.values[is_there]] = np.broadcast_to(values, labels.shape)[is_there]
        return by_label[self.column_labels]

    def start(self) -> Floats | None:
        """The solution that the model holds."""
        held = {
            name: each.data["solution"].values
            for name, each in self._source.variables.items()
            if "solution" in each.data
        }
        return np.asarray(self.point(held)) if held else None


def _name(parts: Any, label: int) -> str:
    name, coordinates = parts.get_label_position(int(label))
    return f"{name}[{', '.join(map(str, coordinates.values()))}]" if coordinates else str(name)


def cut_names(model: linopy.Model) -> list[str]:
    return [name for name in model.constraints if re.fullmatch(rf"{_PREFIX}\d+", str(name))]


def remove_cuts(model: linopy.Model) -> None:
    for name in cut_names(model):
        model.remove_constraints(name)


def add_cuts(model: linopy.Model, arrays: Arrays, cuts: Cuts) -> None:
    """linopy pads each row of a constraint to the longest, so cuts of like length go together."""
    widths = 2 ** np.ceil(np.log2(np.maximum(cuts.sizes, 1))).astype(np.int64)
    for width in np.unique(widths).tolist():
        group, name = cuts[np.flatnonzero(widths == width)], f"{_PREFIX}{width}"
        matrix, dims = group.matrix(arrays.model.num_columns), (f"{name}_cut", "_term")
        rows = entry_rows(matrix)
        places = rows, np.arange(matrix.nnz) - matrix.indptr[rows]
        labels, coefficients = np.full((len(group), width), -1), np.zeros((len(group), width))
        labels[places], coefficients[places] = arrays.column_labels[matrix.indices], matrix.data
        index = {dims[0]: np.arange(len(group))}
        terms = xarray.Dataset({"coeffs": (dims, coefficients), "vars": (dims, labels)}, index)
        model.add_constraints(
            linopy.LinearExpression(terms, model), "<=", xarray.DataArray(group.upper, index), name
        )
