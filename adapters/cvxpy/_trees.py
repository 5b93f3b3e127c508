"""Copy CVXPY expression trees with some nodes replaced. The originals are shared, never changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp
from cvxpy.transforms import indicator

Node = Any  # an expression, a constraint or an objective
Rule = Callable[[Node, list[Node]], Node]


class Rewriter:
    """Applies `rule(node, rewritten_args)` from the leaves up. The rule returns None to keep a node."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._done: dict[int, tuple[Node, Node]] = {}  # the node is held so that its id stays its own

    def __call__(self, node: Node) -> Node:
        if isinstance(node, cp.Problem):  # inside `partial_optimize`, with variables of its own
            return node
        if id(node) not in self._done:
            args = [self(arg) for arg in node.args]
            replacement = self._rule(node, args)
            self._done[id(node)] = node, self._copy(node, args) if replacement is None else replacement
        return self._done[id(node)][1]

    def _copy(self, node: Node, args: list[Node]) -> Node:
        if all(new is old for new, old in zip(args, node.args, strict=True)):
            return node
        # These two are not built from their args, so CVXPY cannot copy them.
        if isinstance(node, indicator):
            return indicator(args, node.err_tol)
        if isinstance(node, cp.perspective):
            recession = None if node.f_recession is None else self(node.f_recession)
            return cp.perspective(self(node.f), args[0], recession)
        return node.copy(args)


def frozen(expression: cp.Expression) -> cp.Expression:
    """The expression with each parameter at its present value."""
    return Rewriter(freeze)(expression) if expression.parameters() else expression


def freeze(node: Node, args: list[Node]) -> Node:
    """The rule that puts a parameter's value in its place."""
    return cp.Constant(node.value) if isinstance(node, cp.Parameter) else None


def substituting(values: Mapping[int, Any]) -> Rewriter:
    """A rewriter that turns variables into constants, given their values by variable id."""
    return Rewriter(lambda node, _: cp.Constant(values[node.id]) if isinstance(node, cp.Variable) else None)


def flat(expression: cp.Expression) -> cp.Expression:
    """The entries in the order of the compiled columns."""
    return expression if expression.ndim == 1 else cp.vec(expression, order="F")
