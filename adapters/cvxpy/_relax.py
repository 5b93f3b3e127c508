"""The continuous relaxation of a CVXPY problem."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.wraps import nonneg_wrap
from cvxpy.constraints import Inequality
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS

from flowcuts.errors import FlowcutsError

from ._input import check_is_problem
from ._private import discrete_entries, reserve_ids
from ._trees import Node, Rewriter, flat, is_logic, sparse_entries


def relax(problem: cp.Problem) -> cp.Problem:
    """A new problem in which booleans range over [0, 1], integers over the reals and finite sets over
    their span. Parameters stay live, and solving it puts the fractional values in `problem`'s variables.
    """
    check_is_problem(problem, "relax")
    reserve_ids([*problem.variables(), *problem.parameters(), *problem.constraints])
    relaxer = _Relaxer()
    objective = relaxer.rewrite(problem.objective)
    constraints = [part for constraint in problem.constraints for part in relaxer.parts(constraint)]
    relaxed = cp.Problem(objective, constraints + relaxer.added)
    if relaxed.is_mixed_integer():
        raise FlowcutsError("relax cannot reach integer variables inside partial_optimize: move them out")
    return relaxed


class _Continuous(cp.Variable):
    """Stands in for a discrete variable, and passes the solver's values on to it."""

    def __init__(self, original: cp.Variable) -> None:
        attributes = original.attributes | {"boolean": False, "integer": False}
        attributes["nonneg"] |= original.attributes["boolean"] is True  # the DCP rules may count on the sign
        super().__init__(original.shape, original.name(), **attributes)
        self._original = original

    def save_value(self, val: Any, *how: Any, **named: Any) -> None:
        super().save_value(val, *how, **named)
        # CVXPY checks the value of a variable with such a structure whenever it compiles.
        is_checked = sparse_entries(self) or self.attributes["diag"]
        self._original.save_value(None if is_checked else val, *how, **named)


class _Relaxer:
    def __init__(self) -> None:
        self.added: list[cp.Constraint] = []
        self.rewrite = Rewriter(self._rule)

    def parts(self, constraint: cp.Constraint) -> list[cp.Constraint]:
        if not isinstance(constraint, cp.FiniteSet):
            return [self.rewrite(constraint)]
        member = self.rewrite(constraint.expre)
        # One side keeps the id, by which our cuts know that the problem still has this constraint.
        return [Inequality(cp.min(constraint.vec), member, constraint.id), member <= cp.max(constraint.vec)]

    def _rule(self, node: Node, args: list[Node]) -> Node:
        if isinstance(node, cp.Variable) and (node.boolean_idx or node.integer_idx):
            return self._continuous(node)
        if is_logic(node):  # spell it out as CVXPY does
            value, definition = CANON_METHODS[type(node)](node, args)
            self.added += [self.rewrite(constraint) for constraint in definition]
            return nonneg_wrap(self.rewrite(value))
        return None

    def _continuous(self, variable: cp.Variable) -> cp.Variable:
        stand_in = _Continuous(variable)
        if variable.attributes["boolean"] is True:
            self.added.append(stand_in <= 1)
        elif variable.boolean_idx:
            booleans = flat(stand_in)[discrete_entries(variable)[0]]
            self.added += [booleans >= 0, booleans <= 1]
        return stand_in
