"""A model with more rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel


def with_rows(model: LinearModel, cuts: Cuts) -> LinearModel:
    """As `model.with_cuts`, without the time to name every row."""
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, cuts.matrix(model.num_columns)], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(cuts), -np.inf)),
        row_upper=np.append(model.row_upper, cuts.upper),
    )
