"""A twin of the user's problem, to work on in its place.

CVXPY caches what it compiles on the expression nodes, ids included, and a later `deepcopy` of such nodes
aborts the interpreter. So only the twin is ever compiled. Its nodes keep their ids and share their arrays.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
from cvxpy.utilities.canonical import Canonical

from ._private import IdsInUse, reserve_ids
from ._trees import Node


class Twin:
    def __init__(self, problem: cp.Problem) -> None:
        copier = _Copier({})
        objective, constraints = copier.copy([problem.objective, problem.constraints])
        self._originals = {
            id(twin): (twin, node)
            for node, twin in copier.done.values()
            if isinstance(node, cp.Variable | cp.Parameter)
        }
        reserve_ids(node for node, _ in copier.done.values())
        self.problem = cp.Problem(objective, constraints)

    def restored(self, nodes: list[Node]) -> list[Node]:
        """Nodes in the twin's variables and parameters, as nodes in the user's."""
        return _Copier(dict(self._originals)).copy(nodes)


class _Copier:
    """Copies nodes without their caches. It keeps a queue, because trees can be very deep."""

    def __init__(self, done: dict[int, tuple[Node, Node]]) -> None:
        self.done = done  # each node and its copy, by the node's `id()`
        self._unfilled: list[tuple[Node, Node]] = []

    def copy(self, nodes: list[Any]) -> list[Any]:
        copies = self._shell(nodes)
        while self._unfilled:
            node, twin = self._unfilled.pop()
            twin.__dict__.update(
                (key, self._shell(value))
                for key, value in node.__dict__.items()
                if not (key.startswith(("_lazy", "__")) or key.endswith("__"))
            )
        return copies

    def _shell(self, value: Any) -> Any:
        kind = type(value)
        if kind is list or kind is tuple:
            return kind([self._shell(each) for each in value])
        if kind is dict:
            return {key: self._shell(each) for key, each in value.items()}
        if Canonical not in kind.__mro__:  # much quicker than `isinstance` with an abstract class
            return value
        if id(value) not in self.done:
            self.done[id(value)] = value, object.__new__(kind)
            self._unfilled.append(self.done[id(value)])
        return self.done[id(value)][1]


def keep_ids_when_pickled(constraint: cp.Constraint) -> None:
    """Our constraint makes CVXPY draw more ids as it compiles. Wherever that is, they must be new."""
    constraint._flowcuts_ids = IdsInUse()


def is_cut(constraint: cp.Constraint) -> bool:
    return hasattr(constraint, "_flowcuts_ids")
