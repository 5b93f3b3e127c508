"""The same model as another author might have written it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts import LinearModel


def shuffled(model: LinearModel, seed: int) -> LinearModel:
    """Rows and columns in another order."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(model.num_rows), rng.permutation(model.num_columns)
    by_column = (getattr(model, key)[columns] for key in ("lower", "upper", "integer", "cost"))
    limits = model.row_lower[rows], model.row_upper[rows]
    return LinearModel(model.matrix[rows][:, columns], *limits, *by_column, model.offset, model.maximize)


def disguised(model: LinearModel, seed: int) -> LinearModel:
    """Rows and columns shuffled, rows scaled and some negated, continuous columns in other units."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(model.num_rows), rng.permutation(model.num_columns)
    scale = 10 ** rng.uniform(-2, 2, len(rows)) * rng.choice([-1, 1], len(rows))
    unit = np.where(model.integer[columns], 1, 10 ** rng.uniform(-2, 2, len(columns)))
    limits = np.sort([model.row_lower[rows] * scale, model.row_upper[rows] * scale], axis=0)
    return LinearModel(
        sparse.diags_array(scale) @ model.matrix[rows][:, columns] @ sparse.diags_array(unit),
        limits[0],
        limits[1],
        model.lower[columns] / unit,
        model.upper[columns] / unit,
        model.integer[columns],
        model.cost[columns] * unit,
        model.offset,
        model.maximize,
    )
