"""A batch of sparse inequalities in the model's columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np
from scipy import sparse

from flowcuts._sparse import Segments, segment_sums, starts_of, take_segments
from flowcuts._types import Bools, Floats, Ints

__all__ = ["Cuts"]


def _ints(size: int = 0) -> Ints:
    return np.zeros(size, np.int64)


@dataclass(frozen=True, eq=False)
class Cuts:
    """The rows `matrix @ x <= upper`. Build them with `Cuts.of`; `Cuts()` is the empty batch.

    Cut k has the terms `starts[k]:starts[k + 1]` of `columns` and `coefficients`. It is of `family[k]`.
    """

    starts: Ints = field(default_factory=lambda: _ints(1))
    columns: Ints = field(default_factory=_ints)
    coefficients: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    family: np.ndarray = field(default_factory=lambda: np.zeros(0, object))
    sources: Segments = field(default_factory=lambda: Segments.empty(0))  # internal: the nodes behind each
    sets: Segments | None = None  # internal: the arc sets of covers and packs, to show them

    @classmethod
    def of(cls, rows: Iterable[tuple[Mapping[int, float], float]]) -> Cuts:
        """Cuts from pairs of `{column: coefficient}` and an upper limit."""
        rows = list(rows)
        return cls(
            starts_of([len(terms) for terms, _ in rows]),
            np.array([column for terms, _ in rows for column in terms], np.int64),
            np.array([value for terms, _ in rows for value in terms.values()], np.float64),
            np.array([upper for _, upper in rows], np.float64),
            np.full(len(rows), "", object),
            Segments.empty(len(rows)),
        )

    @classmethod
    def join(cls, batches: Sequence[Cuts]) -> Cuts:
        batches = [batch for batch in batches if len(batch)]
        if len(batches) <= 1:
            return batches[0] if batches else cls()
        return cls(
            starts_of(np.concatenate([batch.sizes for batch in batches])),
            np.concatenate([batch.columns for batch in batches]),
            np.concatenate([batch.coefficients for batch in batches]),
            np.concatenate([batch.upper for batch in batches]),
            np.concatenate([batch.family for batch in batches]),
            Segments.join([batch.sources for batch in batches]),
            _joined_sets(batches),
        )

    def __len__(self) -> int:
        return len(self.upper)

    def __getitem__(self, which: Ints | Bools) -> Cuts:
        """The cuts at these indices, or where this mask is true."""
        starts, terms = take_segments(self.starts, which)
        return Cuts(
            starts,
            self.columns[terms],
            self.coefficients[terms],
            self.upper[which],
            self.family[which],
            self.sources.take(which),
            None if self.sets is None else self.sets.take(which),
        )

    @property
    def sizes(self) -> Ints:
        """The number of terms in each cut."""
        return self.starts[1:] - self.starts[:-1]

    def matrix(self, num_columns: int) -> sparse.csr_array:
        return sparse.csr_array((self.coefficients, self.columns, self.starts), (len(self), num_columns))

    def terms(self, cut: int) -> tuple[list[int], list[float]]:
        """The columns and coefficients of one cut."""
        span = slice(self.starts[cut], self.starts[cut + 1])
        return self.columns[span].tolist(), self.coefficients[span].tolist()

    def violation(self, values: Floats) -> Floats:
        """By how much each cut's left side passes its limit; positive where `values` is cut off."""
        return segment_sums(self.starts, self.coefficients * values[self.columns]) - self.upper

    def by_family(self) -> dict[str, int]:
        return dict(sorted(Counter(self.family.tolist()).items()))

    def names(self, taken: Iterable[str] = ()) -> list[str]:
        """A row name for each cut that is not among `taken`, in any letter case."""
        used = {name.lower() for name in taken}
        free = (name for number in count() if (name := f"flowcut_{number}") not in used)
        return list(islice(free, len(self)))


def _joined_sets(batches: Sequence[Cuts]) -> Segments | None:
    if all(batch.sets is None for batch in batches):
        return None
    return Segments.join([batch.sets or Segments.empty(len(batch)) for batch in batches])
