"""Why some rows do not fall into stages, in the model's own names, and what a modeller could change."""

from __future__ import annotations

import numpy as np

from flowcuts._hull.stages.staging import MAX_COLUMNS
from flowcuts._hull.survey import Survey, listed
from flowcuts._structure.design import hubs_of
from flowcuts._structure.periods import Horizon, horizon_of
from flowcuts._types import Ints
from flowcuts.model import LinearModel


def explain(model: LinearModel, survey: Survey, crowded_rows: Ints) -> str:
    projected = survey.projected
    rows = crowded_rows[crowded_rows < len(projected.rows)]
    is_in_rows = np.bincount(projected.model.matrix[rows].indices, minlength=len(projected.columns)) > 0
    flows = projected.columns[is_in_rows & ~projected.model.integer]
    hubs = projected.columns[is_in_rows & hubs_of(projected.model)]
    horizon = horizon_of(model)
    levels = flows[:0] if horizon is None else _one_level_each(horizon, flows)

    causes = []
    if len(levels) > 1:
        named = listed("column", levels, model.column_name)
        causes.append(f"it can carry one level from period to period, and here {named} each carry one")
    if len(hubs):
        named = listed("column", hubs, model.column_name)
        causes.append(f"many periods share {named}. Fixing such sizes would part the periods")
    if causes:
        return "; ".join(causes)
    named = listed("row", projected.rows[rows], model.row_name)
    return (
        f"{named} share {len(flows):,} flows, and no single level of a store parts them into periods. "
        f"A period may have {MAX_COLUMNS} flows"
    )


def _one_level_each(horizon: Horizon, columns: Ints) -> Ints:
    """For each store among these columns, from the middle of the horizon. At its ends, flows mix in."""
    levels = columns[horizon.column_store[columns] >= 0]
    levels = levels[np.argsort(np.abs(horizon.period[levels] - horizon.count // 2), kind="stable")]
    return levels[np.unique(horizon.column_store[levels], return_index=True)[1]]
