"""Cgl's lifted flow covers, as an outside baseline. They run in the worker, as CBC may crash."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from time import perf_counter

import mip
import numpy as np
from scipy import sparse

from flowcuts._solve.settings import POLL
from flowcuts.model import LinearModel

from .._solvers import cbc_api
from .._solvers.job import Link
from .._solvers.workers import Call

_STALLED_ROUNDS = 10  # the loop ends after this many rounds that hardly move the bound


def cgl_flow_cover_bound(model: LinearModel, seconds: float) -> tuple[float | None, int, int, list[float]]:
    """Loop Cgl's lifted flow covers to a stall: the bound, cuts, rounds, and the bound at each round.

    The bound is None if the relaxation has no optimum, or none within the time.
    """
    rounds: list[tuple[float, int]] = []
    deadline = perf_counter() + seconds
    with closing(Call(_loop_cgl, replace(model, row_names=(), column_names=()))) as call:
        while not call.has_ended and perf_counter() < deadline:
            if news := call.receive(POLL):
                rounds.append(news)
    if not rounds:
        return None, 0, 0, []
    return *rounds[-1], len(rounds) - 1, [bound for bound, _ in rounds]


def _loop_cgl(model: LinearModel, link: Link) -> None:
    """Tell the bound and the number of cuts after each LP solve."""
    model = _in_odd_units(model)
    relaxed = cbc_api.load(model)
    relaxed.vars.update_vars(model.num_columns)
    relaxed.constrs.update_constrs(model.num_rows)
    history: list[float] = []
    while not link.is_stopped and relaxed.optimize(relax=True) == mip.OptimizationStatus.OPTIMAL:
        history.append(relaxed.objective_value + model.offset)
        link.tell((history[-1], relaxed.num_rows - model.num_rows))
        if _has_stalled(history) or not (cuts := relaxed.generate_cuts([mip.CutType.FLOW_COVER]).cuts):
            break
        for cut in cuts:
            relaxed.add_constr(cut)


def _in_odd_units(model: LinearModel) -> LinearModel:
    """The same relaxation. Cgl skips a row whose flows are whole numbers, as most are with whole data."""
    unit = np.where(model.integer, 1, np.sqrt(0.5))
    lower, upper = model.relaxed_bounds()
    matrix = model.matrix @ sparse.diags_array(unit)
    return replace(model, matrix=matrix, lower=lower / unit, upper=upper / unit, cost=model.cost * unit)


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALLED_ROUNDS:
        return False
    return abs(history[-1] - history[-1 - _STALLED_ROUNDS]) <= 1e-4 * abs(history[-1] - history[0])
