"""A Pyomo model as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.numeric_types import native_types
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.sos import ISOS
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
_UNDERSTOOD = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix, Port}


class Arrays:
    """A model's active constraints and the free variables in them, as a `LinearModel`.

    Our own block is left out, as it may be out of date. A constraint with no free variable is an empty row.
    """

    def __init__(self, model: Any) -> None:
        self.blocks = _kernel_blocks(model) if is_kernel(model) else _concrete_blocks(model)
        self.constraints = active(self.blocks, pyo.Constraint)
        self.objectives = active(self.blocks, pyo.Objective)
        if len(self.objectives) > 1:
            names = ", ".join(objective.name for objective in self.objectives)
            raise FlowcutsError(f"the model has several active objectives, {names}: deactivate all but one")
        with PauseGC():
            sides = [side for constraint in self.constraints for side in constraint.to_bounded_expression()]
            used = leaves(sides + [objective.expr for objective in self.objectives])
            free = {id(each): each for each in used if each.is_variable_type() and not each.fixed}
            # Columns are in the order of their declaration, as in the files that Pyomo writes.
            declared = [variable for variable in active(self.blocks, pyo.Var) if id(variable) in free]
            self.variables = _distinct([*declared, *free.values()])
            self.model = read(self.constraints, self.variables, *self.objectives)
        self._columns = {id(variable): column for column, variable in enumerate(self.variables)}

    def column_of(self, key: Any) -> int | None:
        return self._columns.get(id(key))


def is_kernel(model: Any) -> bool:
    return isinstance(model, IBlock)


def _kernel_blocks(model: IBlock) -> list[Any]:
    for part in model.components(ctype=ISOS, active=True):
        raise FlowcutsError(f"only linear constraints can be read, and not the SOS {part.name}")
    return list(model.block_data_objects(active=True))


def _concrete_blocks(model: Any) -> list[Any]:
    # A block's own `is_constructed` would ask whether our cuts are active, and so check them.
    if not isinstance(model, BlockData) or not Component.is_constructed(model.parent_component()):
        raise FlowcutsError(f"this adapter takes a Pyomo ConcreteModel, not {type(model).__name__}")
    blocks = own_blocks(model)
    _check_components(blocks)
    return blocks


def own_blocks(model: BlockData) -> list[Any]:
    blocks = model.block_data_objects(active=True)
    return _distinct(block for block in blocks if block.parent_component().doc != MARK)


def active(blocks: list[Any], kind: type) -> list[Any]:
    return _distinct(
        part
        for block in blocks
        for part in block.component_data_objects(kind, active=True, descend_into=False)
    )


def _distinct(parts: Iterable[Any]) -> list[Any]:
    """A `Reference` lists a component under a second parent."""
    return list({id(part): part for part in parts}.values())


def _check_components(blocks: list[Any]) -> None:
    """As in Pyomo's own writers, a component that cannot be deactivated is no constraint."""
    for block in blocks:
        kinds = block.collect_ctypes(active=True, descend_into=False) - _UNDERSTOOD
        parts = [
            part for kind in kinds if issubclass(kind, ActiveComponent) for part in active([block], kind)
        ]
        if names := sorted({f"the {part.ctype.__name__} {part.parent_component().name}" for part in parts}):
            raise FlowcutsError(f"only linear constraints can be read, and not {', '.join(names)}")


def leaves(expressions: Iterable[Any]) -> Iterator[Any]:
    """The variables, mutable parameters and named expressions in them, once each, whatever their weight."""
    seen = set()
    for expression in expressions:
        nodes = [expression]
        for node in nodes:
            if type(node) in native_types or id(node) in seen:
                continue
            if node.is_expression_type():
                nodes += node.args
            if node.is_named_expression_type() or node.is_variable_type() or node.is_parameter_type():
                seen.add(id(node))
                yield node


def read(constraints: list[Any], variables: list[Any], goal: Any = None) -> LinearModel:
    """`variables` are the columns. It is a `KeyError` if another one has a coefficient."""
    sides = [constraint.to_bounded_expression() for constraint in constraints]
    forms = [_linear(goal.expr if goal is not None else 0, goal)]
    forms += [_linear(body, part) for (_, body, _), part in zip(sides, constraints, strict=True)]
    matrix = _matrix(forms, variables)
    constants = np.array([form.constant for form in forms], np.float64)
    for row in np.flatnonzero(~np.isfinite(constants[1:]))[:1]:
        raise FlowcutsError(f"a term of {constraints[row].name} is NaN or infinite: check its data")
    lower = numbers([_value(side[0]) for side in sides], -np.inf) - constants[1:]
    upper = numbers([_value(side[2]) for side in sides], np.inf) - constants[1:]
    # Fixed values meet a row only up to rounding, and not every solver allows for that in an empty one.
    room = TOLERANCE + 8 * EPSILON * np.abs(constants[1:])
    is_met = (np.diff(matrix.indptr)[1:] == 0) & (lower <= room) & (upper >= -room)
    bounds = [variable.bounds for variable in variables]
    return LinearModel(
        matrix=matrix[1:],
        row_lower=np.where(is_met, -np.inf, lower),
        row_upper=np.where(is_met, np.inf, upper),
        lower=numbers([low for low, _ in bounds], -np.inf),
        upper=numbers([high for _, high in bounds], np.inf),
        integer=np.array([_is_integer(variable) for variable in variables], bool),
        cost=matrix[:1].toarray()[0],
        offset=float(constants[0]),
        maximize=goal is not None and goal.sense == pyo.maximize,
        row_names=Names(constraints, attrgetter("name")),
        column_names=Names(variables, attrgetter("name")),
    )


def _matrix(forms: list[Any], variables: list[Any]) -> sparse.csr_array:
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    columns = [column_of[id(variable)] for form in forms for variable in form.linear_vars]
    values = np.array([value for form in forms for value in form.linear_coefs], np.float64)
    starts = starts_of([len(form.linear_vars) for form in forms])
    matrix = sparse.csr_array((values, np.array(columns, np.int64), starts), (len(forms), len(variables)))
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
