"""A gurobipy model as arrays. They are a relaxation of it, so their cuts hold for it too."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._shared.known import ColumnOf
from .._shared.optional import needing
from ._indicators import Indicator, with_indicators

with needing("gurobipy", "gurobi"):
    import gurobipy

GRB = gurobipy.GRB
_USER_CUT = -1  # as a row's `Lazy` attribute; a solution need not keep such a row


def check_type(model: Any) -> None:
    if not isinstance(model, gurobipy.Model):
        raise FlowcutsError(f"this adapter takes a gurobipy.Model, not {type(model).__name__}")


def column_finder(variables: list[Any]) -> ColumnOf:
    def column_of(key: Any) -> int | None:
        is_ours = isinstance(key, gurobipy.Var) and 0 <= key.index < len(variables)
        return key.index if is_ours and key.sameAs(variables[key.index]) else None

    return column_of


def read(model: gurobipy.Model) -> LinearModel:
    """The linear rows, and then the indicator constraints that a row can state."""
    model.update()
    return with_indicators(_linear_part(model), _indicators(model))


def _linear_part(model: gurobipy.Model) -> LinearModel:
    variables = model.getVars()
    rows = model.getConstrs()

    def of_columns(name: str) -> np.ndarray:
        return np.array(model.getAttr(name, variables))

    def of_rows(name: str) -> np.ndarray:
        return np.array(model.getAttr(name, rows))

    kinds = of_columns("VType")
    is_binary = kinds == GRB.BINARY
    senses = of_rows("Sense")
    is_optional = of_rows("Lazy") == _USER_CUT
    linear = LinearModel(
        matrix=model.getA() if rows and variables else sparse.csr_array((len(rows), len(variables))),
        row_lower=np.where(is_optional | (senses == GRB.LESS_EQUAL), -np.inf, of_rows("RHS")),
        row_upper=np.where(is_optional | (senses == GRB.GREATER_EQUAL), np.inf, of_rows("RHS")),
        lower=of_columns("LB"),
        upper=of_columns("UB"),
        integer=np.isin(kinds, [GRB.BINARY, GRB.INTEGER, GRB.SEMIINT]),
        cost=of_columns("Obj"),
        offset=model.ObjCon,
        maximize=model.ModelSense == GRB.MAXIMIZE,
        semicontinuous=np.isin(kinds, [GRB.SEMICONT, GRB.SEMIINT]),
        row_names=model.getAttr("ConstrName", rows),
        column_names=model.getAttr("VarName", variables),
    )
    # A variable that was made binary afterwards keeps its old bounds.
    return replace(
        linear,
        lower=np.where(is_binary, np.maximum(linear.lower, 0), linear.lower),
        upper=np.where(is_binary, np.minimum(linear.upper, 1), linear.upper),
    )


def _indicators(model: gurobipy.Model) -> list[Indicator]:
    found = []
    for constraint in model.getGenConstrs():
        if constraint.GenConstrType != GRB.GENCONSTR_INDICATOR:
            continue
        switch, value, body, sense, limit = model.getGenConstrIndicator(constraint)
        columns = np.array([body.getVar(term).index for term in range(body.size())], np.int64)
        coefficients = np.array([body.getCoeff(term) for term in range(body.size())])
        for sign in {GRB.LESS_EQUAL: [1], GRB.GREATER_EQUAL: [-1], GRB.EQUAL: [1, -1]}[sense]:
            upper = sign * (limit - body.getConstant())
            name = constraint.GenConstrName
            found.append(Indicator(switch.index, bool(value), columns, sign * coefficients, upper, name))
    return found


def is_all_linear(model: gurobipy.Model) -> bool:
    """Whether the model has nothing but one linear objective and linear rows."""
    others = model.NumQConstrs + model.NumSOS + model.NumGenConstrs + model.NumQNZs + model.NumPWLObjVars
    return not others and model.NumObj <= 1
