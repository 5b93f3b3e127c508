"""Cgl's lifted flow covers, in rounds until the bound stalls."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import mip
import numpy as np
from scipy import sparse

from flowcuts.model import LinearModel

from .._solvers import cbc_api
from .._solvers.job import Link

_STALLED_ROUNDS = 10  # the loop ends after this many rounds that hardly move the bound


def loop_cgl(model: LinearModel, link: Link) -> None:
    model = _in_odd_units(model)
    relaxed = cbc_api.load(model)
    relaxed.vars.update_vars(model.num_columns)
    relaxed.constrs.update_constrs(model.num_rows)
    history: list[float] = []
    started = perf_counter()
    while not link.is_stopped and relaxed.optimize(relax=True) == mip.OptimizationStatus.OPTIMAL:
        history.append(relaxed.objective_value + model.offset)
        link.tell((history[-1], relaxed.num_rows - model.num_rows, perf_counter() - started))
        if _has_stalled(history) or not (cuts := relaxed.generate_cuts([mip.CutType.FLOW_COVER]).cuts):
            break
        for cut in cuts:
            relaxed.add_constr(cut)


def _in_odd_units(model: LinearModel) -> LinearModel:
    """The same relaxation. Cgl skips a row whose flows are whole numbers, as most are with whole data."""
    unit = np.where(model.integer, 1, np.sqrt(0.5))
    matrix = model.matrix @ sparse.diags_array(unit)
    return replace(
        model, matrix=matrix, lower=model.lower / unit, upper=model.upper / unit, cost=model.cost * unit
    )


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALLED_ROUNDS:
        return False
    return abs(history[-1] - history[-1 - _STALLED_ROUNDS]) <= 1e-4 * abs(history[-1] - history[0])
