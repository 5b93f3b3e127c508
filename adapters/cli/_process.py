"""The process itself: a quick start and end, Ctrl-C inside compiled code, and who may write to stdout."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ._answer import Exit

_Result = TypeVar("_Result")
_POLL_SECONDS = 0.1


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal's encoding lacks
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its pool takes time to start, and is never used
    gc.set_threshold(200_000)  # imports make many objects and no garbage


def reserve_stdout() -> None:
    """From now on only `sys.stdout` reaches standard output; what a C library prints is dropped."""
    if sys.stdout is not None:
        private = os.fdopen(os.dup(1), "w", encoding="ascii")
        _silence(1)
        sys.stdout = private


def interruptibly(work: Callable[[], _Result]) -> _Result:
    """Do `work` on another thread, so that this one hears Ctrl-C at once.

    Python would hold it back during an LP solve, and imports and numba's compiler can swallow it.
    The work is abandoned, not unwound, so it must write no file.
    """
    results: list[_Result] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_POLL_SECONDS)
    if errors:
        raise errors[0]
    return results[0]


def ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def finish(code: int) -> None:
    if code == Exit.INTERRUPTED:
        os._exit(code)  # abandoned work may still be running, and would crash an orderly shutdown
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # or Python would try again on its way out, and complain
            with suppress(OSError):
                _silence(stream.fileno())
    if _has_only_abandoned_work():
        os._exit(code)
    gc.freeze()  # spares the last sweep over all that numba and SciPy made


def _has_only_abandoned_work() -> bool:
    """A method may be deep in a solver for seconds. Only a kernel that it is compiling is worth the wait."""
    if not any(getattr(thread, "is_needless", False) for thread in threading.enumerate()):
        return False
    from flowcuts._jit import compile_seconds

    return compile_seconds() == compile_seconds()  # its clock stands still


def _silence(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
