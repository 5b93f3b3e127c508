"""What a back end is asked. Only these plain arrays travel to a worker, which then needs no SciPy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from flowcuts._solve.protocols import News, Tuning

if TYPE_CHECKING:
    from flowcuts._types import Bools, Floats, Ints


class Rows(NamedTuple):
    """A matrix, row by row."""

    data: Floats
    indices: Ints
    indptr: Ints


class Milp(NamedTuple):
    """A `LinearModel` with no names and no semi-continuous column."""

    matrix: Rows
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    offset: float
    maximize: bool


class Job(NamedTuple):
    model: Milp
    seconds: float
    start: Floats | None  # a feasible point
    tuning: Tuning


class Link(Protocol):
    """A running job's line to its caller."""

    is_stopped: bool  # the caller wants it to end

    @property
    def is_due(self) -> bool:
        """Whether it is time for news."""

    def tell(self, news: Any) -> None:
        """Send the caller this news."""

    def take_solution(self) -> Floats | None:
        """The caller's latest incumbent, once."""


class BackEnd(Protocol):
    def search(self, job: Job, link: Link) -> News: ...


def finite(bound: float | None) -> float | None:
    """None for a solver's stand-in for infinity."""
    return bound if bound is not None and abs(bound) < 1e19 else None
