"""HiGHS's first run on a thread fixes the size of its pool there, and a run with another size fails."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_pool(is_needed: bool) -> Iterator[None]:
    """A run in this block may have any number of threads, and so may the user's next."""
    if is_needed:
        highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        if is_needed:
            highspy.Highs.resetGlobalScheduler(True)
