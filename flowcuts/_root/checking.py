"""Hold cuts against a point that is known to be feasible."""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import QUOTED, infeasibility
from flowcuts._sparse import segment_sums
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError, InvalidCutError
from flowcuts.model import LinearModel
from flowcuts.network import Network


def check_known_point(model: LinearModel, values: Floats) -> None:
    if values.shape != (model.num_columns,):
        raise FlowcutsError(
            f"check_solution has shape {values.shape}; the model has {model.num_columns} columns"
        )
    if fault := infeasibility(model, values, relative=QUOTED):
        raise FlowcutsError(f"check_solution is not feasible: {fault}")


def rows_behind(network: Network, cuts: Cuts, cut: int) -> list[int]:
    """The model's rows that gave this cut's nodes."""
    nodes = cuts.sources.segment(cut)
    rows = np.concatenate([network.rows[nodes], network.details.differenced_from[nodes]])
    return list(dict.fromkeys(rows[rows >= 0].tolist()))


def check_cuts(cuts: Cuts, network: Network, values: Floats) -> None:
    size = segment_sums(cuts.starts, np.abs(cuts.coefficients * values[cuts.columns])) + np.abs(cuts.upper)
    violation = cuts.violation(values)
    for cut in np.flatnonzero(violation > QUOTED * np.maximum(size, 1))[:1].tolist():
        model = network.model
        terms = " ".join(
            f"{value:+.10g} {model.column_name(column)}"
            for column, value in zip(*cuts.terms(cut), strict=True)
        )
        names = ", ".join(map(model.row_name, rows_behind(network, cuts, cut)))
        raise InvalidCutError(
            f"a {cuts.family[cut]} cut removes the known solution, by {violation[cut]:.6g}: "
            f"{terms} <= {cuts.upper[cut]:.10g}" + (f", from the rows {names}" if names else "")
        )
