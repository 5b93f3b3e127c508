"""Load solvers before the work, where Ctrl-C cannot be swallowed."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from .._solvers.solvers import load
from ._inputs import Tell
from ._process import interruptibly


def start_up(solvers: Iterable[str], tell: Tell) -> None:
    for solver in solvers:
        tell(f"loading {solver}")
        interruptibly(partial(load, solver))
