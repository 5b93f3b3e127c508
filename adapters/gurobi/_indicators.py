"""Indicator constraints as the rows by which flowcuts knows a switch. Gurobi never gets these rows.

If `is_open = 0` implies `flow <= 0`, and the model keeps `flow` below 60, the row is `flow <= 60 * is_open`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._structure.presolve.ranges import finite_bounds
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_MOST_PASSES = 50  # each carries a bound a few rows further, and reads the whole matrix


@dataclass(frozen=True)
class Indicator:
    """Where the column `switch` has `value`, `coefficients @ x[columns] <= upper`."""

    switch: int
    value: bool
    columns: Ints
    coefficients: Floats
    upper: float
    name: str


def with_indicators(model: LinearModel, indicators: list[Indicator]) -> LinearModel:
    """One that the bounds already imply is left out, and so is one whose terms have no limit."""
    if not indicators:
        return model
    lower, upper = _bounds(model, np.concatenate([each.columns for each in indicators]))
    rows = []
    names = list(model.row_names)
    for indicator in indicators:
        excess = _largest_excess(indicator, lower, upper)
        if 0 < excess < np.inf:
            rows.append(_row(indicator, excess))
            names.append(indicator.name)
    added = Cuts.of(rows)
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, added.matrix(model.num_columns)], format="csr"),
        row_lower=np.concatenate([model.row_lower, np.full(len(added), -np.inf)]),
        row_upper=np.concatenate([model.row_upper, added.upper]),
        row_names=names,
    )


def _bounds(model: LinearModel, wanted: Ints) -> tuple[Floats, Floats]:
    """With implied ones where the model states none, as a flow under an indicator often has no capacity."""
    bounds = model.relaxed_bounds()
    for _ in range(_MOST_PASSES):
        is_missing = np.isinf(bounds)
        if not is_missing[:, wanted].any():
            break
        bounds = finite_bounds(model.matrix, model.row_lower, model.row_upper, *bounds)
        if (np.isinf(bounds) == is_missing).all():
            break
    return bounds


def _largest_excess(indicator: Indicator, lower: Floats, upper: Floats) -> float:
    """By how much the terms can pass their limit. A sum is rounded up."""
    is_term = indicator.coefficients != 0
    coefficients = indicator.coefficients[is_term]
    columns = indicator.columns[is_term]
    terms = np.append(
        coefficients * np.where(coefficients > 0, upper[columns], lower[columns]), -indicator.upper
    )
    if np.isinf(terms).any():
        return np.inf
    additions = max(int(np.count_nonzero(terms)) - 1, 0)
    return float(terms.sum() + additions * EPSILON * np.abs(terms).sum())


def _row(indicator: Indicator, excess: float) -> tuple[dict[int, float], float]:
    terms = {indicator.switch: excess if indicator.value else -excess}
    for column, coefficient in zip(indicator.columns.tolist(), indicator.coefficients.tolist(), strict=True):
        terms[column] = terms.get(column, 0.0) + coefficient
    return terms, indicator.upper + excess * indicator.value
