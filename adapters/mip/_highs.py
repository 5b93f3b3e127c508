"""python-mip's HiGHS back end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import mip


def is_highs(model: mip.Model) -> bool:
    return type(model.solver).__name__ == "SolverHighs"


def names(model: mip.Model, name_of: Callable[[int], str], count: int) -> list[str]:
    """HiGHS calls it an error to ask for a name that was never given."""
    found = [""] * count
    with silent(model):
        for index in range(count):
            with suppress(mip.InterfacingError):
                found[index] = name_of(index)
    return found


@contextmanager
def silent(model: mip.Model) -> Iterator[None]:
    verbose = model.verbose
    model.verbose = 0
    try:
        yield
    finally:
        model.verbose = verbose
