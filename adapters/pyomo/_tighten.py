"""Cuts as a block of the model, which switches off when a parameter loosens what they rest on."""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter
from typing import Any, Unpack

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.expr import LinearExpression, identify_mutable_parameters, identify_variables
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn

from flowcuts.cuts import Cuts
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import with_known_point
from .._shared.root import run_root
from ._model import MARK, Arrays


@spelled_out()
def tighten(model: BlockData, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `model` as the block `model.flowcuts`, in place of those of an earlier call.

    They switch off while a mutable `Param` loosens a constraint or a bound. After any other change that
    loosens the model, call this again. `check_solution` is a `ComponentMap`, or a mapping from names.
    """
    options = options_of(keywords)
    started, arrays = perf_counter(), Arrays(model)
    options = with_known_point(options, keywords.get("check_solution"), arrays.model, arrays.column_of)
    root = run_root(arrays.model, options, started)
    for block in [block for block in model.component_objects(pyo.Block) if block.doc == MARK]:
        block.parent_block().del_component(block)
    if len(root.cuts):
        model.add_component(unique_component_name(model, "flowcuts"), block := pyo.Block(doc=MARK))
        _fill(block, arrays, root.cuts)
    return root.report


def _fill(block: Any, arrays: Arrays, cuts: Cuts) -> None:
    slack = 0
    has_mutable = any(parameter.mutable for parameter in block.model().component_objects(pyo.Param))
    if has_mutable and (terms := [*_loosening(arrays)]):  # Pyomo reads a bound afresh at each solve
        block.slack = slack = pyo.Var(bounds=(0, pyo.Expr_if(pyo.quicksum(terms), np.inf, 0)), initialize=0)
    block.cuts = pyo.ConstraintList()
    for cut, upper in enumerate(cuts.upper.tolist()):
        columns, values = cuts.terms(cut)
        terms = [value * arrays.variables[column] for column, value in zip(columns, values, strict=True)]
        block.cuts.add(LinearExpression(terms) - slack <= upper)


def _loosening(arrays: Arrays) -> Iterator[Any]:
    """Expressions in the parameters. While all are zero, the model has no point that it lacks now."""
    for variable in arrays.variables:
        yield from _moved(variable.lower, may_rise=True)
        yield from _moved(variable.upper, may_fall=True)
    for constraint in arrays.constraints:
        if not _is_mutable(constraint.expr):
            continue
        lower, body, upper = constraint.to_bounded_expression()
        fixed = {id(each): each.value for each in identify_variables(constraint.expr) if each.fixed}
        lower, body, upper = (_with_values(side, fixed) for side in (lower, body, upper))
        form = generate_standard_repn(body, compute_values=False, quadratic=False)
        if not form.is_linear():  # a parameter that is zero now hides a product
            yield from (term for each in identify_mutable_parameters(body) for term in _moved(each))
        yield from () if lower is None else _moved(lower - form.constant, may_rise=True)
        yield from () if upper is None else _moved(upper - form.constant, may_fall=True)
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            is_signed = variable.lb is not None and variable.lb >= 0
            yield from _moved(coefficient, is_signed and lower is None, is_signed and upper is None)


def _with_values(expression: Any, fixed: dict[int, float]) -> Any:
    """A bound may hold no variable, not even a fixed one or a named expression."""
    return None if expression is None else replace_expressions(expression, fixed)


def _moved(expression: Any, may_rise: bool = False, may_fall: bool = False) -> Iterator[Any]:
    """Positive once the expression has left its present value in a direction that it may not."""
    if _is_mutable(expression) and np.isfinite(now := float(pyo.value(expression))):
        change = expression - now
        yield abs(change) + (int(may_fall) - int(may_rise)) * change


def _is_mutable(expression: Any) -> bool:
    return expression is not None and any(True for _ in identify_mutable_parameters(expression))
