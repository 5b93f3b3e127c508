"""A linopy model as arrays, and cuts as its constraints."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint, with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import CutRows
from .._shared.names import Names
from .._shared.optional import needing
from .._shared.root import run_root
from ._private import fresh_labels, is_exporting, label_count

with needing("linopy", "linopy"):
    import linopy
    import xarray

_PREFIX = "flowcuts_"  # with no dash, PyPSA takes it for no component's constraint
_ZERO = 1e-10  # linopy's own solve drops a coefficient that is no larger


@spelled_out()
def tighten(model: linopy.Model, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `model` as constraints named `flowcuts_*`, in place of those of an earlier call.

    They are dropped if the model is loosened afterwards.
    `check_solution` maps the names of variables to their values, as `model.solution` does.
    """
    options = options_of(keywords)
    check_type(model)
    started = perf_counter()
    CUT_ROWS.discard(model)
    arrays = Arrays(model)
    options = with_known_point(
        options, arrays.point(keywords.get("check_solution")), arrays.model, lambda _: None
    )
    root = run_root(arrays.model, options, started)
    refuse_leaks(root)
    if len(root.cuts):
        add_cuts(model, arrays, root.cuts)
        CUT_ROWS.guard(model)
    return root.report


class _CutRows(CutRows):
    library = linopy.Model
    handing_on = (
        *("solve", "matrices", "dualize", "constraints"),
        *(name for name in vars(library) if name.startswith("to_")),
    )
    copying = "copy", "__copy__", "__deepcopy__"

    def needs_check(self, name: str) -> bool:
        return name != "constraints" or is_exporting()

    def may_have_cuts(self, model: linopy.Model) -> bool:
        return bool(cut_names(model))

    def read(self, model: linopy.Model) -> tuple[LinearModel, Bools]:
        arrays = Arrays(model, with_cuts=True)
        return arrays.model, arrays.is_cut

    def remove(self, model: linopy.Model, is_cut: Bools) -> None:
        model.remove_constraints(cut_names(model))


CUT_ROWS = _CutRows()


def check_type(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise FlowcutsError(f"this adapter takes a linopy.Model, not {type(model).__name__}")


class Arrays:
    """The linear rows that linopy would give a solver, in the user's scaling. The cost is not scaled."""

    def __init__(self, model: Any, with_cuts: bool = False) -> None:
        self._source = model
        with fresh_labels(model):
            self.matrices = held = model.matrices
        self.column_labels = held.vlabels
        # From linopy 0.10 on, a user may scale columns, rows and the objective for the solver.
        self.column_scale = getattr(held, "var_scaling", np.ones(len(held.vlabels)))
        self.objective_scale = float(getattr(model.objective, "scaling", 1))
        matrix = self._matrix()
        lower = np.where(held.sense == "<", -np.inf, held.b)
        upper = np.where(held.sense == ">", np.inf, held.b)
        ours = [model.constraints[name].labels.values.ravel() for name in cut_names(model)]
        is_cut = np.isin(held.clabels, np.concatenate([[], *ours]))
        kept = self._is_given_to_solver(matrix, lower, upper) & (with_cuts | ~is_cut)
        self.row_labels = held.clabels[kept]
        self.is_cut = is_cut[kept]
        self.model = LinearModel(
            matrix=matrix[kept],
            row_lower=lower[kept],
            row_upper=upper[kept],
            lower=held.lb,
            upper=held.ub,
            integer=np.isin(held.vtypes, ["B", "I"]),
            cost=held.c / self.objective_scale,
            maximize=model.objective.sense == "max",
            semicontinuous=held.vtypes == "S",
            row_names=Names(self.row_labels, partial(_name, model.constraints)),
            column_names=Names(self.column_labels, partial(_name, model.variables)),
        )

    def _matrix(self) -> sparse.csr_array:
        """Without the coefficients that are next to zero as the user wrote them."""
        held = self.matrices
        matrix = sparse.csr_array((0, len(held.vlabels)) if held.A is None else held.A, copy=True)
        row_scale = self._by_row(lambda rows: getattr(rows, "scaling", 1))
        written = matrix.data * self.column_scale[matrix.indices] / row_scale[entry_rows(matrix)]
        matrix.data[np.abs(written) <= _ZERO] = 0
        matrix.eliminate_zeros()
        return matrix

    def _is_given_to_solver(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Bools:
        """linopy drops a row with an infinite limit or with no term, but not one whose terms cancel."""
        has_terms = np.diff(matrix.indptr) > 0
        if not has_terms.all():
            has_terms |= (
                self._by_row(lambda rows: ((abs(rows.coeffs) > _ZERO) & (rows.vars >= 0)).any("_term")) > 0
            )
        return has_terms & ~(np.isneginf(lower) & np.isposinf(upper))

    def _by_row(self, values_of: Callable[[Any], Any]) -> Floats:
        """One array for each constraint, as one number for each row of the matrix."""
        by_label = np.zeros(label_count(self._source.constraints))
        for _, rows in self._source.constraints.items():
            labels = rows.labels.values
            by_label[labels[labels >= 0]] = np.broadcast_to(values_of(rows), labels.shape)[labels >= 0]
        return by_label[self.matrices.clabels]

    def columns_of(self, labels: Ints) -> Ints:
        by_label = np.full(label_count(self._source.variables), -1)
        by_label[self.column_labels] = np.arange(len(self.column_labels))
        return by_label[labels]

    def point(self, given: KnownPoint) -> KnownPoint:
        """Values by the names of whole variables, as one for each column."""
        if given is None or not hasattr(given, "items"):
            return given
        by_label = np.full(label_count(self._source.variables), np.nan)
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
        return by_label[self.column_labels] * self.column_scale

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


def add_cuts(model: linopy.Model, arrays: Arrays, cuts: Cuts) -> None:
    """linopy pads each row of a constraint to the longest, so cuts of like length go together."""
    widths = 2 ** np.ceil(np.log2(np.maximum(cuts.sizes, 1))).astype(np.int64)
    for width in np.unique(widths).tolist():
        group, name = cuts[np.flatnonzero(widths == width)], f"{_PREFIX}{width}"
        matrix, dims = group.matrix(arrays.model.num_columns), (f"{name}_cut", "_term")
        rows = entry_rows(matrix)
        places = rows, np.arange(matrix.nnz) - matrix.indptr[rows]
        labels, coefficients = np.full((len(group), width), -1), np.zeros((len(group), width))
        labels[places] = arrays.column_labels[matrix.indices]
        coefficients[places] = matrix.data * arrays.column_scale[matrix.indices]
        # Each row is written in the unit of its largest column, or linopy could take its terms for zeros.
        scale = np.ones(len(group))
        np.minimum.at(scale, rows, arrays.column_scale[matrix.indices])
        index = {dims[0]: np.arange(len(group))}
        terms = xarray.Dataset(
            {"coeffs": (dims, coefficients / scale[:, None]), "vars": (dims, labels)}, index
        )
        upper = xarray.DataArray(group.upper / scale, index)
        scaling = {"scaling": xarray.DataArray(scale, index)} if (scale != 1).any() else {}
        model.add_constraints(linopy.LinearExpression(terms, model), "<=", upper, name, **scaling)
