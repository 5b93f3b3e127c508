"""What a model decides once for all periods, and the blocks into which the rest falls.

    size <= 500 * built                          `size` is a hub, and `built` a design integer
    flow[t] <= size,  flow[t] <= 500 * on[t]     `on[t]` is a dispatch integer, in the block of period t

A store or a minimum up time joins the periods' blocks into one chain. Nothing's validity rests on which
columns are called hubs: the blocks are those that truly remain without the shared columns and the long rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from flowcuts._sparse import Segments, segment_sums, starts_of
from flowcuts._structure.big_m import HUGE_M, big_entries
from flowcuts._structure.periods.graphs import graph_of, parts_of
from flowcuts._types import Bools, Ints
from flowcuts.model import LinearModel

MANY = 50  # entries, of a hub or a long row
SMALL_BLOCK = 100  # integers, which one small MIP settles at once

_HUB_RATIO = 5  # a hub has so many times the entries that nine in ten columns stay within
_DISPATCH_RATIO = 20  # integers for each design integer
_FEW = 10  # entries, of a column that only accounts for hubs


@dataclass(frozen=True, eq=False)
class Design:
    model: LinearModel
    is_shared: Bools  # the column is a hub, or is in rows with hubs alone
    is_long_row: Bools  # such as a yearly cap

    @cached_property
    def integers(self) -> Ints:
        """The design integers: which units exist, or how many modules."""
        return np.flatnonzero(self.is_shared & self.model.integer)

    @cached_property
    def is_dispatch(self) -> Bools:
        """Whether the column is one of the other integers."""
        return self.model.integer & ~self.is_shared

    @cached_property
    def blocks(self) -> Segments:
        """The columns of each block that has integers, from one end of it to the other."""
        columns = np.flatnonzero(~self.is_shared)
        matrix = self.model.matrix[~self.is_long_row][:, columns]
        graph = graph_of(matrix)
        count, part = parts_of(graph)
        depth = _depth_from_far_ends(graph, part)[matrix.shape[0] :]
        part = part[matrix.shape[0] :]
        blocks = Segments(starts_of(np.bincount(part, minlength=count)), columns[np.lexsort((depth, part))])
        return blocks.take(np.bincount(part, self.is_dispatch[columns], count) > 0)

    @cached_property
    def block_integers(self) -> Ints:
        """How many each block has."""
        is_dispatch = self.is_dispatch[self.blocks.members].astype(np.float64)
        return segment_sums(self.blocks.starts, is_dispatch).astype(np.int64)

    @property
    def has_small_blocks(self) -> bool:
        return len(self.block_integers) > 1 and bool(self.block_integers.max() <= SMALL_BLOCK)

    def obstacle(self, name_of: Callable[[int], str] = str) -> str:
        """Why the design is not to be branched on, with the columns by these names; else empty."""
        model = self.model
        if not len(self.integers):
            return "no integer decides for many periods at once"
        if _DISPATCH_RATIO * len(self.integers) > model.integer.sum():
            share = f"{len(self.integers)} of the {model.integer.sum()} integers"
            return f"{share} are design, so the solver's own tree does better"
        for column in np.flatnonzero(model.semicontinuous)[:1]:
            return f"{name_of(column)} is semi-continuous. A binary and two rows would do in its place"
        # A solver's presolve and its small MIPs would prove nothing.
        for column in model.matrix.indices[big_entries(model, HUGE_M)[:1]]:
            return (
                f"{name_of(column)} has a big M of {HUGE_M:.0e} or more. Lower it to the most that can flow"
            )
        return ""


def hubs_of(model: LinearModel) -> Bools:
    """The columns that are in the rows of many periods."""
    counts = np.bincount(model.matrix.indices, minlength=model.num_columns)
    if counts.max(initial=0) < MANY:
        return np.zeros(model.num_columns, bool)
    return counts >= max(MANY, _HUB_RATIO * np.percentile(counts, 90))


def design_of(model: LinearModel) -> Design:
    matrix = model.matrix
    pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    counts = np.bincount(matrix.indices, minlength=model.num_columns)
    is_hub = hubs_of(model)
    meets_hub = pattern.T @ (pattern @ is_hub) > 0
    meets_other = pattern.T @ (pattern @ ~is_hub > 1) > 0
    is_shared = is_hub | (meets_hub & ~meets_other & (counts < _FEW))
    return Design(model, is_shared, pattern @ ~is_shared >= MANY)


def _depth_from_far_ends(graph: sparse.csr_array, part: Ints) -> Ints:
    """Each node's distance from one end of its part. The node that is furthest from any other is an end."""
    depth = np.zeros(len(part))
    for _ in range(2):
        deepest_first = np.argsort(-depth, kind="stable")
        ends = deepest_first[np.unique(part[deepest_first], return_index=True)[1]]
        depth = csgraph.dijkstra(graph, indices=ends, min_only=True)
    return depth.astype(np.int64)
