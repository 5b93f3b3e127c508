"""Why each row of the user's model is no node."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._details import Details
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve import Presolved
from flowcuts._types import Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network


def left_out_rows(model: LinearModel, presolved: Presolved, system: System) -> dict[str, Ints]:
    sizes = np.diff(model.matrix.indptr)
    is_void = (sizes == 0) | (np.isinf(model.row_lower) & np.isinf(model.row_upper))
    found = [
        *presolved.dropped.items(),
        *((reason, presolved.rows[rows]) for reason, rows in system.reasons.items()),
    ]
    left_out = {"empty or free row": np.flatnonzero(is_void)}
    for reason, rows in found:
        left_out[reason] = np.sort(np.append(left_out.get(reason, rows[:0]), rows[~is_void[rows]]))
    if (bounds := left_out.get("bound on one column")) is not None:
        left_out["bound on one column"] = bounds[sizes[bounds] == 1]
        left_out["bound on one column, once the others are fixed or substituted"] = bounds[sizes[bounds] > 1]
    return {reason: rows for reason, rows in sorted(left_out.items()) if len(rows)}


def empty_network(
    model: LinearModel, left_out: dict[str, Ints], reason: str, is_cut_short: bool = False
) -> Network:
    """`reason` is for the rows that have none yet."""
    is_open = np.ones(model.num_rows, bool)
    for why, rows in left_out.items():
        is_open[rows] = why == reason
    if is_open.any():
        left_out = dict(sorted({**left_out, reason: np.flatnonzero(is_open)}.items()))
    floats, ints, bools = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, bool)
    terms, incidence = sparse.csr_array((0, model.num_columns)), sparse.csr_array((0, 0))
    details = Details(
        *(terms, floats, ints.reshape(0, 1), bools, bools, bools, floats, floats, bools, bools, ints),
        *(*model.relaxed_bounds(), ints, np.ones(model.num_columns), np.arange(model.num_columns), incidence),
        why_empty=reason if model.num_rows else "the model has no rows",
        is_cut_short=is_cut_short,
    )
    return Network(model, incidence, floats, floats, terms, floats, ints, bools, ints, [], left_out, details)
