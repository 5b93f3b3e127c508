"""Hold a point against the model."""

from __future__ import annotations

import numpy as np

from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

TOLERANCE = 1e-6  # absolute, as in HiGHS, SCIP and CBC
QUOTED = 1e-5  # of a row's terms: the error of a point that was written down with six digits or so
_EPSILON = float(np.finfo(np.float64).eps)


def rounded(model: LinearModel, values: Floats) -> Floats:
    return np.where(model.integer, np.round(values) + 0.0, values)


def cleaned(model: LinearModel, values: Floats) -> Floats:
    """The nearest point with whole integers and within the bounds. NaN stays."""
    lower = np.where(model.integer, np.ceil(model.lower - TOLERANCE), model.lower)
    upper = np.where(model.integer, np.floor(model.upper + TOLERANCE), model.upper)
    point = np.clip(rounded(model, values), lower, upper)
    return np.where(model.semicontinuous & (np.abs(values) < np.abs(values - point)), 0, point) + 0.0


def fractional(model: LinearModel, values: Floats) -> Bools:
    return model.integer & (np.abs(values - np.round(values)) > TOLERANCE)


def is_integral(model: LinearModel, values: Floats) -> bool:
    """Whether the integer columns are whole, also by the flow that they let through under a big M."""
    whole = rounded(model, values)
    return not fractional(model, values).any() and not infeasibility(model, whole, relative=TOLERANCE)


def largest_violation(model: LinearModel, values: Floats) -> float:
    """Of a row or a bound, in the model's own units."""
    activity, (lower, upper) = model.matrix @ values, model.relaxed_bounds()
    excesses = model.row_lower - activity, activity - model.row_upper, lower - values, values - upper
    return max(float(excess.max(initial=0)) for excess in excesses)


def infeasibility(
    model: LinearModel, values: Floats, tolerance: float = TOLERANCE, *, relative: float = 0.0
) -> str:
    """In words, the first thing in the model that the point breaks; empty if nothing. NaN breaks nothing.

    A row may be off by `tolerance` and the rounding of its sum, or else by `relative` of its terms.
    """
    room = np.maximum(tolerance, relative * np.maximum(np.abs(values), 1))
    outside = (values < model.lower - room) | (values > model.upper + room)
    near = max(tolerance, relative)
    for column in np.flatnonzero(outside & ~(model.semicontinuous & (np.abs(values) <= near)))[:1]:
        bounds = f"[{model.lower[column]:.10g}, {model.upper[column]:.10g}]"
        return f"{model.column_name(column)} = {values[column]:.10g} is outside {bounds}"
    for column in np.flatnonzero(model.integer & (np.abs(values - np.round(values)) > near))[:1]:
        return f"{model.column_name(column)} = {values[column]:.10g} is not an integer"
    activity, size = model.matrix @ values, abs(model.matrix) @ np.abs(values)
    rounding = _EPSILON * np.diff(model.matrix.indptr) * size
    room = np.maximum(tolerance + rounding, relative * np.maximum(size, 1))
    for row in np.flatnonzero((activity < model.row_lower - room) | (activity > model.row_upper + room))[:1]:
        limits = f"[{model.row_lower[row]:.10g}, {model.row_upper[row]:.10g}]"
        return f"row {model.row_name(row)} comes to {activity[row]:.10g}, outside {limits}"
    return ""
