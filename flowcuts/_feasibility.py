"""Hold a point against the model."""

from __future__ import annotations

import numpy as np

from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

TOLERANCE = 1e-5  # relative to the size of a row's terms, and absolute below 1


def rounded(model: LinearModel, values: Floats) -> Floats:
    return np.where(model.integer, np.round(values) + 0.0, values)


def fractional(model: LinearModel, values: Floats) -> Bools:
    return model.integer & (np.abs(values - np.round(values)) > 1e-6)


def is_integral(model: LinearModel, values: Floats) -> bool:
    """Whether the integer columns are whole, also by the flow that they let through under a big M."""
    whole = rounded(model, values)
    return bool((np.abs(values - whole) <= 1e-6).all()) and not infeasibility(model, whole)


def largest_violation(model: LinearModel, values: Floats) -> float:
    """Of a row or a bound, in the model's own units."""
    activity, (lower, upper) = model.matrix @ values, model.relaxed_bounds()
    excesses = model.row_lower - activity, activity - model.row_upper, lower - values, values - upper
    return max(float(excess.max(initial=0)) for excess in excesses)


def infeasibility(model: LinearModel, values: Floats, tolerance: float = TOLERANCE) -> str:
    """In words, the first thing in the model that the point breaks; empty if nothing. NaN breaks nothing."""
    room = tolerance * np.maximum(np.abs(values), 1)
    outside = (values < model.lower - room) | (values > model.upper + room)
    for column in np.flatnonzero(outside & ~(model.semicontinuous & (np.abs(values) <= tolerance)))[:1]:
        bounds = f"[{model.lower[column]:.10g}, {model.upper[column]:.10g}]"
        return f"{model.column_name(column)} = {values[column]:.10g} is outside {bounds}"
    for column in np.flatnonzero(model.integer & (np.abs(values - np.round(values)) > tolerance))[:1]:
        return f"{model.column_name(column)} = {values[column]:.10g} is not an integer"
    activity = model.matrix @ values
    room = tolerance * np.maximum(abs(model.matrix) @ np.abs(values), 1)
    for row in np.flatnonzero((activity < model.row_lower - room) | (activity > model.row_upper + room))[:1]:
        limits = f"[{model.row_lower[row]:.10g}, {model.row_upper[row]:.10g}]"
        return f"row {model.row_name(row)} comes to {activity[row]:.10g}, outside {limits}"
    return ""
