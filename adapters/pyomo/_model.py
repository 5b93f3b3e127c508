"""A Pyomo model as arrays."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.network import Port
from pyomo.repn import generate_standard_repn
from scipy import sparse

from flowcuts._feasibility import TOLERANCE
from flowcuts._jit import EPSILON
from flowcuts._sparse import starts_of
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._shared.names import Names
from .._shared.optional import numbers

MARK = "The cuts of flowcuts"  # the `doc` of our block, by which a clone's is known too
_LINEAR = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var}
_INERT = {pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, Port}
_INERT |= {pyo.BuildAction, pyo.BuildCheck, pyo.BooleanVar}


class Arrays:
    """A model's active constraints and the free variables in them, as a `LinearModel`.

    Our own block is left out, as it may be out of date. A constraint with no free variable is an empty row.
    """

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise FlowcutsError(f"this adapter takes a Pyomo ConcreteModel, not {type(model).__name__}")
        self.blocks = [
            block for block in model.block_data_objects(active=True) if block.parent_component().doc != MARK
        ]
        for block in self.blocks:
            if unknown := block.collect_ctypes(active=True, descend_into=False) - _LINEAR - _INERT:
                parts = block.component_objects(unknown, active=True, descend_into=False)
                names = ", ".join(f"the {part.ctype.__name__} {part.name}" for part in parts)
                raise FlowcutsError(f"only linear constraints can be read, and not {names}")
        self.constraints, self.objectives = self._active(pyo.Constraint), self._active(pyo.Objective)
        if len(self.objectives) > 1:
            names = ", ".join(objective.name for objective in self.objectives)
            raise FlowcutsError(f"the model has several active objectives, {names}: deactivate all but one")
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        with PauseGC():
            self.model = self._read()

    def column_of(self, key: Any) -> int | None:
        return self._columns.get(id(key))

    def _active(self, kind: type) -> list[Any]:
        return [
            part
            for block in self.blocks
            for part in block.component_data_objects(kind, active=True, descend_into=False)
        ]

    def _read(self) -> LinearModel:
        sides = [constraint.to_bounded_expression() for constraint in self.constraints]
        goal = self.objectives[0] if self.objectives else None
        forms = [_linear(goal.expr if goal is not None else 0, goal)]
        forms += [_linear(body, part) for (_, body, _), part in zip(sides, self.constraints, strict=True)]
        matrix, constants = self._matrix(forms), np.array([form.constant for form in forms], np.float64)
        for row in np.flatnonzero(~np.isfinite(constants[1:]))[:1]:
            raise FlowcutsError(f"a term of {self.constraints[row].name} is NaN or infinite: check its data")
        lower = numbers([_value(side[0]) for side in sides], -np.inf) - constants[1:]
        upper = numbers([_value(side[2]) for side in sides], np.inf) - constants[1:]
        # Fixed values meet a row only up to rounding, and not every solver allows for that in an empty one.
        room = TOLERANCE + 8 * EPSILON * np.abs(constants[1:])
        is_met = (np.diff(matrix.indptr)[1:] == 0) & (lower <= room) & (upper >= -room)
        bounds = [variable.bounds for variable in self.variables]
        return LinearModel(
            matrix=matrix[1:],
            row_lower=np.where(is_met, -np.inf, lower),
            row_upper=np.where(is_met, np.inf, upper),
            lower=numbers([low for low, _ in bounds], -np.inf),
            upper=numbers([high for _, high in bounds], np.inf),
            integer=np.array([_is_integer(variable) for variable in self.variables], bool),
            cost=matrix[:1].toarray()[0],
            offset=float(constants[0]),
            maximize=goal is not None and goal.sense == pyo.maximize,
            row_names=Names(self.constraints, attrgetter("name")),
            column_names=Names(self.variables, attrgetter("name")),
        )

    def _matrix(self, forms: list[Any]) -> sparse.csr_array:
        """Columns are in the order of their declaration, as in the files that Pyomo writes."""
        used = {id(variable): variable for form in forms for variable in form.linear_vars}
        declared = [id(variable) for variable in self._active(pyo.Var) if id(variable) in used]
        self._columns = {key: column for column, key in enumerate(dict.fromkeys([*declared, *used]))}
        self.variables = [used[key] for key in self._columns]
        columns = [self._columns[id(variable)] for form in forms for variable in form.linear_vars]
        values = np.array([value for form in forms for value in form.linear_coefs], np.float64)
        starts = starts_of([len(form.linear_vars) for form in forms])
        matrix = sparse.csr_array((values, np.array(columns, np.int64), starts), (len(forms), len(used)))
        matrix.eliminate_zeros()
        return matrix


def _linear(expression: Any, owner: Any) -> Any:
    try:
        form = generate_standard_repn(expression, quadratic=False)
    except (ValueError, TypeError, ZeroDivisionError) as error:  # such as a parameter with no value
        raise FlowcutsError(f"{owner.name} cannot be evaluated: {' '.join(str(error).split())}") from None
    if not form.is_linear():
        raise FlowcutsError(f"the model's component ({owner.name}) contains nonlinear terms")
    return form


def _value(limit: Any) -> float | None:
    return None if limit is None else float(pyo.value(limit))


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous():
        return False
    if not variable.is_integer():
        raise FlowcutsError(f"the domain of {variable.name} is not a range of reals or of integers")
    return True
