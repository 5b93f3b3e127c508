"""A python-mip model as arrays, its root loop, and cuts as its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, Unpack

import mip
import numpy as np
from scipy import sparse

from flowcuts._options import Options
from flowcuts._solve.findings import Findings
from flowcuts._types import Bools
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import ColumnOf, KnownPoint, with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import CutRows, Record, cut_rows, has_cut_name, is_guarded, without_cuts
from .._shared.root import run_root
from .._solvers import cbc_api
from . import _highs
from ._hook import Hook
from ._private import has_highs_c_api, read_highs


@spelled_out()
def tighten(
    model: mip.Model,
    **keywords: Unpack[CutKeywords],
) -> Report:
    """Add root cuts to `model` as the rows `flowcut_0`, `flowcut_1` and so on, in place of earlier ones.

    They are dropped if the model is loosened afterwards.
    `check_solution` is a feasible point, by column or as a mapping from variables or their names.
    """
    options = options_of(keywords)
    check_model(model)
    CUT_ROWS.discard(model)
    root = cut_model(model, options, keywords.get("check_solution"))
    refuse_leaks(root, copes_with_cycles=_highs.is_highs(model) or _takes_start_in_cbc(model))
    add_cuts(model, root.cuts)
    _give_start(model, root)
    return root.report


def add_cuts(model: mip.Model, cuts: Cuts) -> None:
    """As rows that are watched from now on. The cuts must hold for the model as it is."""
    if not len(cuts):
        return
    with CUT_ROWS.checked(model):
        CUT_ROWS.discard_unguarded(model)
    for row, name in zip(inequalities(model, cuts), cuts.names(taken=_row_names(model)), strict=True):
        model.add_constr(row, name)
    if not cbc_api.is_cbc(model):
        restate_start(model)
    CUT_ROWS.guard(model)


class _CutRows(CutRows):
    library = mip.Model
    handing_on = ("write",)  # a solve is watched in the solver, which every way to `optimize` reaches
    copying = ("copy",)

    def may_have_cuts(self, model: mip.Model) -> bool:
        return has_cut_name(_row_names(model))

    def read(self, model: mip.Model) -> tuple[LinearModel, Bools]:
        arrays = replace(read(model), row_names=_row_names(model))
        return arrays, cut_rows(arrays)

    def remove(self, model: mip.Model, is_cut: Bools) -> None:
        model.remove([model.constrs[row] for row in np.flatnonzero(is_cut).tolist()])
        Hook.on(model).watch(None)
        if not cbc_api.is_cbc(model):
            restate_start(model)

    def guard(self, model: mip.Model, record: Record | None = None) -> None:
        super().guard(model, record)
        Hook.on(model).watch(partial(self._solving, model))

    @contextmanager
    def _solving(self, model: mip.Model) -> Iterator[None]:
        with self.checked(model, warns=True), cbc_api.minding_sos(model):
            yield


CUT_ROWS = _CutRows()


def _give_start(model: mip.Model, root: Findings) -> None:
    """Under a huge M, the simplex can stop at a worse solution without it. CBC gets it for that alone."""
    start = root.start
    is_integer = root.model.integer
    if start is None or model.start:
        return
    if _highs.is_highs(model):
        model.solver.set_start(list(zip(model.vars, start.tolist(), strict=True)))
    elif len(root.repairs) and _takes_start_in_cbc(model):
        cbc_api.set_start(model, np.flatnonzero(is_integer), start[is_integer])


def _takes_start_in_cbc(model: mip.Model) -> bool:
    """CBC can take a start for a maximum, and the older one can crash with any."""
    is_safe = cbc_api.has_c_api(model) and cbc_api.HAS_PROGRESS and model.sense != mip.MAXIMIZE
    return is_safe and is_plain(model)


def restate_start(model: mip.Model) -> None:
    """Give the solver `model.start` again. HiGHS forgets it when it gets rows."""
    if model.start:
        model.solver.set_start([(var, value) for var, value in model.start if var.idx >= 0])


def is_plain(model: mip.Model) -> bool:
    """Whether the model is known to have no constraints besides those that `read` gives."""
    if model.lazy_constrs_generator is not None:
        return False
    return cbc_api.is_plain(model) if cbc_api.has_c_api(model) else has_highs_c_api(model)


def check_model(model: Any) -> None:
    if not isinstance(model, mip.Model):
        raise FlowcutsError(f"this adapter takes a mip.Model, not {type(model).__name__}")


def cut_model(model: mip.Model, options: Options, check_solution: KnownPoint) -> Findings:
    started = perf_counter()
    root = run_root(*own_rows(model, options, check_solution), started)
    name_later(root.report, model)
    return root


def name_later(report: Report, model: mip.Model) -> None:
    """Let `show_cuts` ask the model for its names. Until then, reading them would be time lost."""
    if listing := report._listing:
        listing.column_name = partial(_present_name, model, "vars", model.vars[:])
        listing.row_name = partial(_present_name, model, "constrs", model.constrs[:])


def _present_name(model: mip.Model, kind: str, then: list[Any], index: int) -> str:
    """The name of what had this index then. CBC aborts if it is asked for one that has since gone."""
    solver = model.solver
    is_row = kind == "constrs"
    now = getattr(model, kind)
    size = min(len(now), solver.num_rows() if is_row else solver.num_cols())
    if index >= len(then) or not 0 <= then[index].idx < size or now[then[index].idx] is not then[index]:
        return f"(removed {'row' if is_row else 'column'} {index})"
    name_of = solver.constr_get_name if is_row else solver.var_get_name
    (name,) = _names(model, lambda _: name_of(then[index].idx), 1)
    return name or f"{'r' if is_row else 'c'}{index}"


def own_rows(model: mip.Model, options: Options, check_solution: KnownPoint) -> tuple[LinearModel, Options]:
    """What the methods work on. Earlier cuts take no part, and those that may be stale are removed."""
    with CUT_ROWS.checked(model):
        CUT_ROWS.discard_unguarded(model)
    arrays = without_cuts(*CUT_ROWS.read(model)) if is_guarded(model) else read(model)
    if check_solution is not None:
        arrays = with_names(arrays, model)
    return arrays, with_known_point(options, check_solution, arrays, columns_of(model))


def with_names(arrays: LinearModel, model: mip.Model) -> LinearModel:
    """They serve only the keys of `check_solution`, and messages."""
    column_names = _names(model, model.solver.var_get_name, model.num_cols)
    return replace(arrays, row_names=_row_names(model), column_names=column_names)


def _row_names(model: mip.Model) -> list[str]:
    # Not through `model.constrs`: mip 1.15 lists empty rows that CBC never got, and CBC aborts on those.
    return _names(model, model.solver.constr_get_name, model.solver.num_rows())


def _names(model: mip.Model, name_of: Callable[[int], str], count: int) -> list[str]:
    return _highs.names(model, name_of, count) if _highs.is_highs(model) else [*map(name_of, range(count))]


def columns_of(model: mip.Model) -> ColumnOf:
    return lambda key: key.idx if isinstance(key, mip.Var) and key.model is model else None


def inequalities(model: mip.Model, cuts: Cuts) -> Iterator[mip.LinExpr]:
    for cut, upper in enumerate(cuts.upper.tolist()):
        columns, coefficients = cuts.terms(cut)
        yield mip.LinExpr([model.vars[column] for column in columns], coefficients, -upper, mip.LESS_OR_EQUAL)


def read(model: mip.Model) -> LinearModel:
    """Without names. SOS and lazy constraints are left out: cuts that hold without them hold with them."""
    if cbc_api.has_c_api(model):
        return cbc_api.read(model)
    return read_highs(model) if has_highs_c_api(model) else _read_any_back_end(model)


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
