"""Load solvers and compile kernels before the work, where Ctrl-C cannot be swallowed."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from flowcuts._warmup import load_kernels

from .._backends.solvers import load
from ._inputs import Tell
from ._process import interruptibly


def start_up(solvers: Iterable[str], with_kernels: bool, tell: Tell) -> None:
    for solver in solvers:
        tell(f"loading {solver}")
        interruptibly(partial(load, solver))
    if with_kernels:
        tell("preparing the kernels")
        interruptibly(load_kernels)
