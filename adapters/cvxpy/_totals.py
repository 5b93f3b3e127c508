"""Give each `cp.cumsum` a variable of ours, so that we know what its columns stand for.

CVXPY would do the same while compiling, but keeps no record of it.
"""

from __future__ import annotations

import pickle
from collections.abc import Hashable
from dataclasses import dataclass
from hashlib import blake2b

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from scipy import sparse

from flowcuts._types import Floats, Ints

from ._trees import Node, Rewriter, flat, freeze, frozen


@dataclass(frozen=True, eq=False)
class Total:
    expression: cp.Expression  # in the user's variables
    variable: cp.Variable
    definition: cp.Constraint  # entry by entry, variable - its previous entry == what is summed
    previous: Ints  # for each entry the one before it in the sum, or -1


class Totals:
    """`rewrite` replaces a tree's running totals, and its parameters by their values."""

    def __init__(self) -> None:
        self.found: list[Total] = []
        self.rewrite = Rewriter(self._rule)
        self._by_key: dict[Hashable, cp.Variable] = {}
        self._key = Rewriter(_structure)

    def _rule(self, node: Node, args: list[Node]) -> Node:
        if type(node) is not cp.cumsum or node.size < 2:
            return freeze(node, args)
        if node.is_constant():
            return cp.Constant(node.value)  # CVXPY would multiply by a full triangle of ones
        if not (node.is_affine() and node.is_real()):
            return None
        if node.axis is None and node.ndim > 1:  # only newer releases flatten it, and so define it
            return None
        key = node.axis, self._key(args[0])  # a loop over `cp.cumsum(x)[t]` repeats one total many times
        if key not in self._by_key:
            self.found.append(_total(node, args[0]))
            self._by_key[key] = self.found[-1].variable
        variable = self._by_key[key]
        if node.is_nonneg():
            return nonneg_wrap(variable)
        return nonpos_wrap(variable) if node.is_nonpos() else variable


def _structure(node: Node, args: list[Hashable]) -> Hashable:
    """A key that two affine expressions share only if they are written alike."""
    if isinstance(node, cp.Variable):
        return node.id
    data = node.value if isinstance(node, cp.Constant) else node.get_data()
    return blake2b(pickle.dumps((type(node).__name__, node.shape, data, args))).digest()


def _total(atom: cp.cumsum, summed: cp.Expression) -> Total:
    if atom.axis is None:
        summed = cp.vec(summed, order="C")
    entries = np.arange(atom.size).reshape(atom.shape, order="F")
    previous = np.roll(entries, 1, atom.axis or 0)
    np.moveaxis(previous, atom.axis or 0, 0)[0] = -1
    previous = previous.ravel(order="F")
    variable = cp.Variable(atom.shape)
    increment = differences(previous, np.ones(atom.size))
    return Total(frozen(atom), variable, increment @ flat(variable) == flat(summed), previous)


def step_back(previous: Ints) -> sparse.csr_array:
    """The matrix with a one in each row at `previous`, where that is not -1."""
    later = np.flatnonzero(previous >= 0)
    starts = np.append(0, np.cumsum(previous >= 0))
    return sparse.csr_array((np.ones(len(later)), previous[later], starts), (len(previous),) * 2)


def differences(previous: Ints, multiple: Floats) -> sparse.coo_array:
    """The matrix that takes from each entry a multiple of the `previous` one, where that is not -1."""
    own, later = np.arange(len(previous)), np.flatnonzero(previous >= 0)
    where = np.append(own, later), np.append(own, previous[later])
    return sparse.coo_array((np.append(np.ones(len(own)), -multiple[later]), where), (len(own),) * 2)
