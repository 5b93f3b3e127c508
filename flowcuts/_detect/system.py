"""The model's rows in the form detection works on, and the choice of those that may be nodes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_INTEGRALITY = 1e-6  # a bound this near an integer admits it
SAME = 8 * EPSILON  # relative difference of numbers that only rounding tells apart


@dataclass
class System:
    """`row_lower <= matrix @ z <= row_upper`, `lower <= z <= upper`, true of every feasible point.

    z is the model's columns, later followed by the activities of the inequalities that became nodes.
    """

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_binary: Bools
    reason: np.ndarray  # why each row is no node; empty while it still may be
    definition: sparse.csr_array = field(init=False)  # z = definition @ x
    differenced_from: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.definition = sparse.eye_array(len(self.lower), format="csr")
        self.differenced_from = np.full(len(self.reason), -1)

    @property
    def is_node(self) -> Bools:
        return self.reason == ""

    @property
    def is_fixed(self) -> Bools:
        return self.lower >= self.upper

    def leave_out(self, rows: Bools | Ints, reason: str) -> None:
        """Rule rows out as nodes. A row keeps the first reason given."""
        chosen = np.zeros(len(self.reason), bool)
        chosen[rows] = True
        self.reason[chosen & self.is_node] = reason

    def count(self, entries: Bools) -> Ints:
        """How many of the marked entries each row has."""
        return np.bincount(entry_rows(self.matrix)[entries], minlength=len(self.reason))


def read_system(model: LinearModel) -> System:
    """The model with one-column rows read as bounds, and its binaries marked."""
    lower, upper = model.relaxed_bounds()
    system = System(
        model.matrix,
        model.row_lower.copy(),
        model.row_upper.copy(),
        lower,
        upper,
        np.zeros(model.num_columns, bool),
        np.full(model.num_rows, "", object),
    )
    sizes = np.diff(model.matrix.indptr)
    system.leave_out(
        (sizes == 0) | (np.isinf(model.row_lower) & np.isinf(model.row_upper)), "empty or free row"
    )
    _read_bounds(system, np.flatnonzero(sizes == 1))
    lower[model.integer] = np.ceil(lower[model.integer] - _INTEGRALITY)
    upper[model.integer] = np.floor(upper[model.integer] + _INTEGRALITY)
    system.is_binary = model.integer & (lower == 0) & (upper == 1)
    return system


def _read_bounds(system: System, rows: Ints) -> None:
    entries = system.matrix.indptr[rows]
    columns, values = system.matrix.indices[entries], system.matrix.data[entries]
    low, high = scaled_range(system.row_lower[rows], system.row_upper[rows], 1 / values)
    np.maximum.at(system.lower, columns, low)
    np.minimum.at(system.upper, columns, high)


def scaled_range(lower: Floats, upper: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The range of `factor * v` for v in [lower, upper], rounded outwards."""
    low, high = np.minimum(lower * factor, upper * factor), np.maximum(lower * factor, upper * factor)
    room = np.where(np.abs(factor) == 1, 0, 2 * EPSILON)
    return low * (1 - np.sign(low) * room), high * (1 + np.sign(high) * room)


def proportional_groups(matrix: sparse.csr_array, key: Ints) -> tuple[Ints, Floats]:
    """For each row, the first with the same `key` of which it is a multiple, and that multiple."""
    size, owner = matrix.shape[0], entry_rows(matrix)
    lead = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    shape = matrix.data / lead[owner]
    # Rows are grouped by a hash of their shape, and then compared entry by entry.
    noise = np.sin(np.arange(1.0, matrix.shape[1] + 1) ** 1.5)[matrix.indices]
    digest = np.bincount(owner, noise * (np.pi + np.arctan(shape).astype(np.float32)), size)
    sizes = np.diff(matrix.indptr)
    order = np.lexsort((digest, sizes, key))
    is_new = np.ones(size, bool)
    is_new[1:] = (np.diff(digest[order]) != 0) | (np.diff(sizes[order]) != 0) | (np.diff(key[order]) != 0)
    first = np.empty(size, np.int64)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    twin = np.arange(matrix.nnz) + (matrix.indptr[first] - matrix.indptr[:-1])[owner]
    differs = (matrix.indices[twin] != matrix.indices) | (np.abs(shape[twin] - shape) > SAME * np.abs(shape))
    first[owner[differs]] = owner[differs]
    return first, lead / lead[first]


def merge_parallel_rows(system: System) -> None:
    """Give the first of each set of parallel rows the range of them all: `<=` and `>=` make an equation."""
    first, multiple = proportional_groups(system.matrix, (~system.is_node).astype(np.int64))
    repeats = np.flatnonzero((first != np.arange(len(first))) & system.is_node)
    low, high = scaled_range(system.row_lower[repeats], system.row_upper[repeats], 1 / multiple[repeats])
    np.maximum.at(system.row_lower, first[repeats], low)
    np.minimum.at(system.row_upper, first[repeats], high)
    system.leave_out(repeats, "parallel to an earlier row, and merged into it")
