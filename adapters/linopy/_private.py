"""What we use of linopy that it does not promise."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


def label_count(parts: Any) -> int:
    """The length of an array that is indexed by the labels of `model.variables` or `model.constraints`."""
    return max((int(part.range[1]) for _, part in parts.items()), default=0)


def is_exporting() -> bool:
    """Whether a persistent solver or a function of `linopy.io` is reading the model.

    They call no method of it, so only the stack tells. Their inner functions look up one name at a time,
    after the rows have been checked.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("flowcuts."):
        frame = frame.f_back
    if frame is None or frame.f_globals.get("__name__") not in ("linopy.io", "linopy.persistent.diff"):
        return False
    return "<locals>" not in frame.f_code.co_qualname


@contextmanager
def fresh_labels(model: Any) -> Iterator[None]:
    """Reading `model.matrices` fills a cache of row labels, which linopy's own solve then leaves stale."""
    _forget_labels(model)
    try:
        yield
    finally:
        _forget_labels(model)


def _forget_labels(model: Any) -> None:
    with suppress(AttributeError):  # a release without that cache
        model.constraints.label_index.invalidate()
