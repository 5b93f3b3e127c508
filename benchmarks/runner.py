"""Runs in child processes under a memory cap and a timeout, so that a crash or a hang costs one result."""

from __future__ import annotations

import math
import multiprocessing
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from typing import Any

MEMORY = 4 << 30  # bytes of address space, for each process
_GRACE = 20  # seconds past the time limit, loading included, after which a run counts as hung


class RunError(Exception):
    """A run raised, crashed or hung."""


class Child:
    """A process that stays warm until it fails or is closed. All that it started ends with it."""

    def __init__(self) -> None:
        self._process: Any = None

    def call(self, function: Callable[..., Any], *arguments: Any, seconds: float = math.inf) -> Any:
        if self._process is None:
            self._start()
        try:
            self._pipe.send((function, arguments))
            has_answered = self._pipe.poll(seconds + _GRACE if seconds < math.inf else None)
            fault, value = self._pipe.recv() if has_answered else ("hung", None)
        except (EOFError, OSError):
            fault = "crashed"
        if fault:
            self.close()
            raise RunError(fault)
        return value

    def _start(self) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["benchmarks.routes", "numba", "cvxpy", "mip", "pyscipopt"])
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,))
        self._process.start()
        theirs.close()
        self._pipe.recv()  # it now leads a process group
        Finalize(self, self.close, exitpriority=0)

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.join()


def _serve(pipe: Connection) -> None:
    os.setsid()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC's reader prints
    cap = resource.getrlimit(resource.RLIMIT_AS)[1]
    cap = MEMORY if cap == resource.RLIM_INFINITY else min(cap, MEMORY)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    pipe.send(None)
    with suppress(EOFError, BrokenPipeError):  # the parent has gone
        while True:
            function, arguments = pipe.recv()
            try:
                answer = "", function(*arguments)
            except Exception as error:
                answer = f"{type(error).__name__}: {error}"[:200], None
            pipe.send(answer)


_shared = Child()


def isolated(function: Callable[..., Any], *arguments: Any, seconds: float = math.inf) -> Any:
    """`function(*arguments)` in a child. None if it failed."""
    with suppress(RunError):
        return _shared.call(function, *arguments, seconds=seconds)
