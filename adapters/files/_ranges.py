"""Rows with two sides.

MPS gives one side and the width. They are added in decimal, so that both sides read back exactly:
in binary, -0.7 + 1.6 is not 0.9.
"""

from __future__ import annotations

from dataclasses import replace
from decimal import Context, Decimal
from math import inf

import numpy as np
from scipy import sparse

from flowcuts._types import Bools
from flowcuts.model import LinearModel

_DECIMAL = Context(prec=24, traps=[])  # well past a float's 17 digits


def row_limits(kind: str, side: float, width: str | None) -> tuple[float, float]:
    """The lower and upper limit of an MPS row, from its type, right side and RANGES entry."""
    if kind == "N":
        return -inf, inf
    if width is None:
        return -inf if kind == "L" else side, inf if kind == "G" else side
    start, step = Decimal(repr(side)), _DECIMAL.create_decimal(width.lower().replace("d", "e"))
    if kind == "L" or (kind == "E" and step.is_signed()):
        return float(_DECIMAL.subtract(start, step.copy_abs())), side
    return side, float(_DECIMAL.add(start, step.copy_abs()))


def mps_row(lower: float, upper: float) -> tuple[str, float, str | None]:
    """The inverse of `row_limits`."""
    if lower == upper:
        return "E", lower, None
    if lower == -inf:
        return ("N", 0.0, None) if upper == inf else ("L", upper, None)
    if upper == inf:
        return "G", lower, None
    width = _DECIMAL.to_sci_string(_DECIMAL.subtract(Decimal(repr(upper)), Decimal(repr(lower))))
    # State the side nearer zero: its digits would be lost in a sum.
    return ("G", lower, width) if abs(lower) < abs(upper) else ("L", upper, width)


def split_rows(model: LinearModel, which: Bools) -> LinearModel:
    """These rows keep their lower side. Their upper sides follow all other rows, as `<name>_upper`."""
    rows = np.flatnonzero(which)
    if not len(rows):
        return model
    names = [model.row_name(row) for row in range(model.num_rows)]
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, model.matrix[rows]], format="csr"),
        row_lower=np.concatenate([model.row_lower, np.full(len(rows), -inf)]),
        row_upper=np.concatenate([np.where(which, inf, model.row_upper), model.row_upper[rows]]),
        row_names=names + [f"{names[row]}_upper" for row in rows],
    )
