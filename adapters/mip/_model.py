"""A python-mip model as arrays, its root loop, and cuts as its rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

import mip
import numpy as np
from scipy import sparse

from flowcuts._options import Options
from flowcuts._solve.handover import Root
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import ColumnOf, KnownPoint, with_known_point
from .._shared.root import run_root
from .._solvers import cbc_api
from . import _highs


@spelled_out()
def tighten(
    model: mip.Model,
    **keywords: Unpack[CutKeywords],
) -> Report:
    """Add root cuts to `model` as ordinary rows, named `flowcut_0`, `flowcut_1` and so on.

    They hold for the rows and bounds that the model has now: loosen none of those afterwards.
    `check_solution` is a feasible point, by column or as a mapping from variables or their names.
    """
    root = cut_model(model, options_of(keywords), keywords.get("check_solution"))
    names = root.cuts.names(taken=_row_names(model))
    for row, name in zip(inequalities(model, root.cuts), names, strict=True):
        model.add_constr(row, name)
    if len(names) and not cbc_api.is_cbc(model):
        restate_start(model)
    _give_start(model, root)
    return root.report


def _give_start(model: mip.Model, root: Root) -> None:
    """Under a huge M, a solver's simplex can stop at a worse plan without it.

    CBC gets it for that alone. It can take a start for a maximum, and the older one can crash with any.
    """
    start, arrays = root.start, root.cutter.network.model
    if start is None or model.start:
        return
    is_safe_for_cbc = cbc_api.is_behind(model) and cbc_api.HAS_PROGRESS and not arrays.maximize
    if _highs.is_highs(model):
        model.solver.set_start(list(zip(model.vars, start.tolist(), strict=True)))
    elif len(root.repairs) and is_safe_for_cbc and is_plain(model):
        cbc_api.set_start(model, np.flatnonzero(arrays.integer), start[arrays.integer])


def restate_start(model: mip.Model) -> None:
    """Give the solver `model.start` again. HiGHS forgets it when it gets rows."""
    if model.start:
        model.solver.set_start([(var, value) for var, value in model.start if var.idx >= 0])


def is_plain(model: mip.Model) -> bool:
    """Whether the model is known to have no constraints besides those that `read` gives."""
    if model.lazy_constrs_generator is not None:
        return False
    return cbc_api.is_plain(model) if cbc_api.is_behind(model) else _highs.is_behind(model)


def check_model(model: Any) -> None:
    if not isinstance(model, mip.Model):
        raise FlowcutsError(f"this adapter takes a mip.Model, not {type(model).__name__}")


def cut_model(
    model: mip.Model, options: Options, check_solution: KnownPoint, takes_start: bool = False
) -> Root:
    check_model(model)
    started = perf_counter()
    arrays = read(model) if check_solution is None else with_names(read(model), model)
    return run_root(
        arrays, with_known_point(options, check_solution, arrays, columns_of(model)), started, takes_start
    )


def with_names(arrays: LinearModel, model: mip.Model) -> LinearModel:
    """They serve only the keys of `check_solution`, and messages."""
    return replace(arrays, row_names=_row_names(model), column_names=[var.name for var in model.vars])


def _row_names(model: mip.Model) -> list[str]:
    # Not through `model.constrs`: mip 1.15 lists empty rows that CBC never got, and CBC aborts on those.
    return [model.solver.constr_get_name(row) for row in range(model.solver.num_rows())]


def columns_of(model: mip.Model) -> ColumnOf:
    return lambda key: key.idx if isinstance(key, mip.Var) and key.model is model else None


def inequalities(model: mip.Model, cuts: Cuts) -> Iterator[mip.LinExpr]:
    for cut, upper in enumerate(cuts.upper.tolist()):
        columns, coefficients = cuts.terms(cut)
        yield mip.LinExpr([model.vars[column] for column in columns], coefficients, -upper, mip.LESS_OR_EQUAL)


def read(model: mip.Model) -> LinearModel:
    """Without names. SOS and lazy constraints are left out: cuts that hold without them hold with them."""
    if cbc_api.is_behind(model):
        return cbc_api.read(model)
    return _highs.read(model) if _highs.is_behind(model) else _read_any_back_end(model)


def _read_any_back_end(model: mip.Model) -> LinearModel:
    try:
        rows, variables = [row.expr for row in model.constrs[: model.solver.num_rows()]], list(model.vars)
    except (ValueError, AssertionError) as error:
        raise FlowcutsError(
            "this python-mip cannot show a row with two limits or none: write it as separate inequalities"
        ) from error
    columns = np.array([var.idx for row in rows for var in row.expr], np.int64)
    data = np.array([value for row in rows for value in row.expr.values()], np.float64)
    starts = np.cumsum([0, *(len(row.expr) for row in rows)])
    return LinearModel(
        matrix=sparse.csr_array((data, columns, starts), (len(rows), len(variables))),
        row_lower=np.array([-np.inf if row.sense == mip.LESS_OR_EQUAL else -row.const for row in rows]),
        row_upper=np.array([np.inf if row.sense == mip.GREATER_OR_EQUAL else -row.const for row in rows]),
        lower=np.array([var.lb for var in variables]),
        upper=np.array([var.ub for var in variables]),
        integer=np.array([var.var_type != mip.CONTINUOUS for var in variables]),
        cost=np.array([var.obj for var in variables]),
        offset=model.objective_const,
        maximize=model.sense == mip.MAXIMIZE,
    )
