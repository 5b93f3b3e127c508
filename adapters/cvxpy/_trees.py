"""Copy CVXPY expression trees with some nodes replaced. The originals are shared, never changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.transforms import indicator
from scipy import sparse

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
        if hasattr(node, "f_recession"):  # `cp.perspective` is a class up to CVXPY 1.9, and then a function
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

    def rule(node: Node, args: list[Node]) -> Node:
        if is_logic(node):
            return cp.Constant(node.numeric([arg.value for arg in args]))
        return cp.Constant(values[node.id]) if isinstance(node, cp.Variable) else None

    return Rewriter(rule)


def is_logic(node: Node) -> bool:
    """Whether it is from `cp.logic`, which takes only booleans. Older releases have none."""
    return type(node).__module__ == "cvxpy.atoms.elementwise.logic"


def flat(expression: cp.Expression) -> cp.Expression:
    """The entries in the order of the compiled columns."""
    return expression if expression.ndim == 1 else cp.vec(expression, order="F")


def sparse_entries(leaf: cp.Variable | cp.Parameter) -> tuple[Any, ...]:
    """The indices that `sparsity=` allows; empty if the leaf is dense."""
    return tuple(leaf.sparse_idx) if leaf.attributes["sparsity"] else ()


def dense_value(leaf: cp.Variable | cp.Parameter) -> Any:
    """A copy of its value as an array, or None."""
    is_sparse = sparse_entries(leaf) and hasattr(type(leaf), "value_sparse")
    value = leaf.value_sparse if is_sparse else leaf.value
    if value is None:
        return None
    return value.toarray() if sparse.issparse(value) else np.array(value)
