"""Libraries that may not be installed, and numbers that they may leave out."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError


class _MissingExtraError(FlowcutsError, ImportError):
    """Caught by those who guard an import, and by those who report bad input."""


@contextmanager
def needing(library: str, extra: str) -> Iterator[None]:
    """Around the imports of a library that an extra installs."""
    try:
        yield
    except ImportError as error:
        is_there = sys.modules.get(str(error.name).partition(".")[0]) is not None
        state = f"has changed ({error})" if is_there else "is not installed"
        raise _MissingExtraError(f"{library} {state}: run pip install 'flowcuts[{extra}]'") from None


def numbers(values: list[float | None], missing: float) -> Floats:
    return np.array([missing if value is None else value for value in values], np.float64)
