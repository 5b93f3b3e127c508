"""Semi-continuous columns written with binaries, which every solver reads the same way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel


def gapped_columns(model: LinearModel) -> Ints:
    """The semi-continuous columns whose range does not hold zero anyway."""
    return np.flatnonzero(model.semicontinuous & ((model.lower > 0) | (model.upper < 0)))


def with_binaries(model: LinearModel) -> tuple[LinearModel, list[tuple[int, int]]]:
    """Give each gapped column x a last binary column z, with lower (1 - z) <= x <= upper (1 - z).

    An infinite bound makes no such row, so the pairs (x, z) that come back must also be SOS1 sets.
    """
    columns = gapped_columns(model)
    if not (count := len(columns)):
        return model, []
    lower, upper = model.lower[columns], model.upper[columns]
    limits = np.concatenate([lower, upper])
    picked = sparse.eye_array(model.num_columns, format="csr")[np.tile(columns, 2)]
    weights = np.where(np.isfinite(limits), limits, 0), (np.arange(2 * count), np.tile(np.arange(count), 2))
    relaxed_lower, relaxed_upper = model.relaxed_bounds()
    wider = LinearModel(
        matrix=sparse.block_array([[model.matrix, None], [picked, sparse.coo_array(weights)]]),
        row_lower=np.concatenate([model.row_lower, lower, np.full(count, -np.inf)]),
        row_upper=np.concatenate([model.row_upper, np.full(count, np.inf), upper]),
        lower=np.append(relaxed_lower, np.zeros(count)),
        upper=np.append(relaxed_upper, np.ones(count)),
        integer=np.append(model.integer, np.ones(count, bool)),
        cost=np.append(model.cost, np.zeros(count)),
    )
    endless = np.flatnonzero(np.isinf(lower) | np.isinf(upper)).tolist()
    pairs = [(int(columns[at]), model.num_columns + at) for at in endless]
    return replace(wider, offset=model.offset, maximize=model.maximize), pairs


def with_binary_values(model: LinearModel, values: Floats) -> Floats:
    """A point of `model` as one of `with_binaries(model)`."""
    return np.append(values, np.abs(values[gapped_columns(model)]) < 1e-9)
