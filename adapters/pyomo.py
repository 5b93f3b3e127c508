"""`solve` and `tighten` for a linear Pyomo model. Needs `flowcuts[pyomo]`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from ._shared.keywords import CutKeywords, options_of, spelled_out
from ._shared.known import with_known_point
from ._shared.names import Names
from ._shared.optional import needing, numbers
from ._shared.root import run_root
from ._shared.solving import SolveKeywords, request_of, solve_signature, solving

with needing("Pyomo", "pyomo"):
    import pyomo.environ as pyo
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.common.modeling import unique_component_name
    from pyomo.core.base.block import BlockData
    from pyomo.core.expr import LinearExpression, identify_mutable_parameters
    from pyomo.core.staleflag import StaleFlagManager
    from pyomo.repn import generate_standard_repn
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

__all__ = ["solve", "tighten"]

_MARK = "The cuts of flowcuts"  # the `doc` of our block, by which a clone's is known too


@solve_signature()
def solve(model: BlockData, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `SolverFactory(...).solve(model)`. The variables' values are the MIP start.

    The best solution is loaded into the variables. Where there is none, they stay as they were.
    """
    request, arrays = request_of(keywords), _Arrays(model)
    start = numbers([variable.value for variable in arrays.variables], np.nan)
    with solving(arrays.model, request, start, arrays.column_of) as (result, values):
        if values is not None:
            arrays.store(values)
        if hasattr(model, "solver_results"):  # oemof's `Results` needs it
            model.solver_results = {
                "termination_condition": result.status,
                "best_objective_bound": result.bound,
            }
    return result


@spelled_out()
def tighten(model: BlockData, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `model` as the block `model.flowcuts`, in place of those of an earlier call.

    They switch off when a mutable `Param` in a constraint or bound changes. After any other change that
    loosens the model, call this again. `check_solution` is a `ComponentMap`, or a mapping from names.
    """
    options = options_of(keywords)
    load_kernels()
    started, arrays = perf_counter(), _Arrays(model)
    options = with_known_point(options, keywords.get("check_solution"), arrays.model, arrays.column_of)
    root = run_root(arrays.model, options, started)
    for block in _our_blocks(model):
        block.parent_block().del_component(block)
    if len(root.cuts):
        model.add_component(unique_component_name(model, "flowcuts"), block := pyo.Block(doc=_MARK))
        _fill(block, arrays, root.cuts)
    return root.report


class _Arrays:
    """A model's active constraints and the free variables in them, as a `LinearModel`."""

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise FlowcutsError(f"this adapter takes a Pyomo ConcreteModel, not {type(model).__name__}")
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        try:
            with _deactivated(_our_blocks(model)):  # they may be out of date
                self.model = self._read(_standard_form(model))
        except (InfeasibleConstraintException, NameError) as error:  # a constraint with no variable fails
            if isinstance(error, NameError) and error.name != "InfeasibleError":  # as Pyomo 6.8 says so
                raise
            self.model = LinearModel(sparse.csr_array((1, 0)), *np.ones((2, 1)), *np.zeros((4, 0)))
        except ValueError as error:  # Pyomo names what is not linear
            raise FlowcutsError(" ".join(str(error).split())) from None
        self._columns = {id(variable): column for column, variable in enumerate(self.variables)}

    def _read(self, form: Any) -> LinearModel:
        if len(form.objectives) > 1:
            names = ", ".join(objective.name for objective in form.objectives)
            raise FlowcutsError(f"the model has several active objectives, {names}: deactivate all but one")
        self.variables = variables = form.columns
        for variable in variables:
            if not (variable.is_continuous() or variable.is_integer()):
                raise FlowcutsError(f"the domain of {variable.name} is not a range of reals or of integers")
        # Each side of a constraint is a row `sign * body <= sign * limit`, and two sides are neighbours.
        signs = np.array([row.bound_type for row in form.rows], np.float64)
        is_first = np.diff([id(row.constraint) for row in form.rows], prepend=0) != 0
        limits = np.outer([-np.inf, np.inf], np.ones(is_first.sum()))
        limits[(signs > 0).astype(int), np.cumsum(is_first) - 1] = signs * form.rhs
        self.constraints = [row.constraint for row, first in zip(form.rows, is_first, strict=True) if first]
        return LinearModel(
            matrix=sparse.csr_array(form.A)[is_first] * signs[is_first, None],
            row_lower=limits[0],
            row_upper=limits[1],
            lower=numbers([variable.lb for variable in variables], -np.inf),
            upper=numbers([variable.ub for variable in variables], np.inf),
            integer=np.array([variable.is_integer() for variable in variables]),
            cost=form.c.toarray().sum(axis=0),
            offset=float(np.sum(form.c_offset)),
            maximize=any(objective.sense == pyo.maximize for objective in form.objectives),
            row_names=Names(self.constraints, attrgetter("name")),
            column_names=Names(variables, attrgetter("name")),
        )

    def column_of(self, key: Any) -> int | None:
        return self._columns.get(id(key))

    def store(self, values: Floats) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)


def _standard_form(model: BlockData) -> Any:
    try:
        return LinearStandardFormCompiler().write(model, set_sense=None)
    except TypeError:  # Pyomo 6.8 cannot compile an objective with no variable
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        terms = [generate_standard_repn(objective.expr) for objective in objectives]
        if not all(each.is_constant() for each in terms):
            raise
    with _deactivated(objectives):
        form = LinearStandardFormCompiler().write(model)
    form.c_offset = [each.constant for each in terms]
    return form


@contextmanager
def _deactivated(components: list[Any]) -> Iterator[None]:
    active = [each for each in components if each.active]
    try:
        for each in active:
            each.deactivate()
        yield
    finally:
        for each in active:
            each.activate()


def _our_blocks(model: BlockData) -> list[Any]:
    return [block for block in model.component_objects(pyo.Block) if block.doc == _MARK]


def _fill(block: Any, arrays: _Arrays, cuts: Cuts) -> None:
    slack = 0
    if parameters := _parameters(block.model(), arrays):  # Pyomo reads a bound afresh at each solve
        change = pyo.quicksum(abs(each - each.value) for each in parameters)
        block.slack = slack = pyo.Var(bounds=(0, pyo.Expr_if(change, np.inf, 0)), initialize=0)
    block.cuts = pyo.ConstraintList()
    for cut, upper in enumerate(cuts.upper.tolist()):
        columns, values = cuts.terms(cut)
        terms = [value * arrays.variables[column] for column, value in zip(columns, values, strict=True)]
        block.cuts.add(LinearExpression(terms) - slack <= upper)


def _parameters(model: BlockData, arrays: _Arrays) -> list[Any]:
    """The mutable ones that the cuts may rest on."""
    if not any(parameter.mutable for parameter in model.component_objects(pyo.Param)):
        return []
    bounds = [bound for variable in arrays.variables for bound in (variable.lower, variable.upper)]
    holders = [constraint.expr for constraint in arrays.constraints] + bounds
    return list({id(each): each for one in holders for each in identify_mutable_parameters(one)}.values())
