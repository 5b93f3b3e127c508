"""A presolve that keeps every feasible point, so that a cut for the reduced model is one for the original.

No reduction reads the objective, and each column that stays keeps its meaning. Limits round outwards.
"""

from __future__ import annotations

import hashlib
from weakref import WeakKeyDictionary

import numpy as np

from flowcuts._structure.presolve.columns import remove_fixed_columns, substitute_doubletons
from flowcuts._structure.presolve.problem import Presolved, Problem
from flowcuts._structure.presolve.rows import drop_redundant_rows, merge_parallel_rows, read_singleton_rows
from flowcuts.model import LinearModel

__all__ = ["Presolved", "presolve"]

_MAX_PASSES = 30  # each reads the whole matrix, and a run of n doubletons takes about 2 log2(n)

_known: WeakKeyDictionary[LinearModel, tuple[bytes, Presolved]] = WeakKeyDictionary()


def presolve(model: LinearModel) -> Presolved:
    """The reduced model and the way back. Callers share the result, so they must not change it."""
    digest = _digest(model)
    known = _known.get(model)
    if known is None or known[0] != digest:
        known = _known[model] = digest, _reduce(model)
    return known[1]


def _reduce(model: LinearModel) -> Presolved:
    problem = Problem(model)
    # Parallel rows go first, while the two halves of an equation still agree in every digit.
    merge_parallel_rows(problem)
    has_changed = False
    for _ in range(_MAX_PASSES):
        read_singleton_rows(problem)
        if remove_fixed_columns(problem) or substitute_doubletons(problem):
            has_changed = True
        elif has_changed and merge_parallel_rows(problem):
            has_changed = False
        else:
            break
    drop_redundant_rows(problem)
    return problem.finish(model)


def _digest(model: LinearModel) -> bytes:
    """A model's arrays can be written to, and a stale presolve would give wrong cuts."""
    digest, matrix = hashlib.sha1(usedforsecurity=False), model.matrix
    for array in (
        *(matrix.indptr, matrix.indices, matrix.data, model.row_lower, model.row_upper),
        *(model.lower, model.upper, model.integer, model.semicontinuous, model.cost),
    ):
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
