"""Small operations on flat arrays that are divided into segments, as the rows of a sparse matrix are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._types import Bools, Floats, Ints


def starts_of(sizes: Sequence[int] | Ints) -> Ints:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, out=starts[1:], dtype=np.int64)
    return starts


def take_segments(starts: Ints, which: Ints | Bools) -> tuple[Ints, Ints]:
    """New starts for the chosen segments, and the positions of their entries."""
    first = starts[:-1][which]
    sizes = starts[1:][which] - first
    new_starts = starts_of(sizes)
    return new_starts, (first - new_starts[:-1]).repeat(sizes) + np.arange(new_starts[-1])


def segment_sums(starts: Ints, values: Floats) -> Floats:
    count = len(starts) - 1
    return np.bincount(np.repeat(np.arange(count), np.diff(starts)), values, count).astype(
        np.float64, copy=False
    )


class Segments(NamedTuple):
    """Lists of indices, end to end."""

    starts: Ints
    members: Ints

    @classmethod
    def empty(cls, count: int) -> Segments:
        return cls(np.zeros(count + 1, np.int64), np.zeros(0, np.int64))

    @classmethod
    def join(cls, parts: Sequence[Segments]) -> Segments:
        starts = starts_of(np.concatenate([np.diff(part.starts) for part in parts]))
        return cls(starts, np.concatenate([part.members for part in parts]))

    def take(self, which: Ints | Bools) -> Segments:
        starts, positions = take_segments(self.starts, which)
        return Segments(starts, self.members[positions])

    def segment(self, at: int) -> Ints:
        return self.members[self.starts[at] : self.starts[at + 1]]


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def flat(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Ints, Ints, Floats]:
    """A compressed matrix as the arrays that kernels take."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def adjacency(tails: Ints, heads: Ints, size: int) -> sparse.csr_array:
    """The graph with these edges. Older SciPy's searches take only 32-bit indices."""
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    return sparse.csr_array((np.ones(len(tails)), ends), (size, size))


def connected_parts(left: Ints, right: Ints, size: int) -> Ints:
    """The part that each of `size` nodes is in, when each node of `left` is joined to its `right`."""
    return _components(adjacency(left, right, size), "weak")


def strong_components(tails: Ints, heads: Ints, size: int) -> Ints:
    """Two nodes are in the same one if each can be reached from the other."""
    return _components(adjacency(tails, heads, size), "strong")


def _components(graph: sparse.csr_array, connection: str) -> Ints:
    from scipy.sparse.csgraph import connected_components  # slow to import, and many models never need it

    return connected_components(graph, connection=connection)[1].astype(np.int64)
