"""Run a search in a forked process. A solver may overrun, print, take over Ctrl-C or crash there."""

from __future__ import annotations

import gc
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from threading import Thread
from time import perf_counter
from typing import Any, NoReturn, TypeVar

from flowcuts.errors import FlowcutsError

_POLL_SECONDS = 1.0

News = TypeVar("News")
Result = TypeVar("Result")


def run_in_child(
    work: Callable[[Callable[[News], None]], Result], hear: Callable[[News], None], deadline: float
) -> Result | None:
    """The result of `work(tell)`, or None if the deadline came first. What it tells reaches `hear`.

    Without `fork` the work runs in this process, and the deadline is left to it.
    """
    if not hasattr(os, "fork"):
        return work(hear)
    ours, theirs = Pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which the child never waits for
        child = os.fork()
    if not child:
        ours.close()
        _serve(work, theirs)
    try:
        theirs.close()
        return _listen(ours, hear, deadline)
    finally:
        os.kill(child, signal.SIGKILL)
        Thread(target=os.waitpid, args=(child, 0)).start()  # its memory takes a while to free
        ours.close()


def _listen(pipe: Any, hear: Callable[[News], None], deadline: float) -> Any:
    while (seconds := deadline - perf_counter()) > 0:
        if not pipe.poll(min(seconds, _POLL_SECONDS)):
            continue
        try:
            kind, content = pipe.recv()
        except (EOFError, OSError):
            raise FlowcutsError("the solver crashed or ran out of memory: try another one") from None
        if kind == "error":
            raise content
        if kind == "result":
            return content
        hear(content)
    return None


def _serve(work: Callable[[Callable[[News], None]], Result], pipe: Any) -> NoReturn:
    try:
        gc.freeze()  # the parent's garbage is not ours to finalise, and visiting it would copy its memory
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        Thread(target=_end_with_parent, args=(pipe,), daemon=True).start()
        pipe.send(("result", work(lambda news: pipe.send(("news", news)))))
    except Exception as error:
        pipe.send(("error", error))
    finally:
        os._exit(0)


def _end_with_parent(pipe: Any) -> None:
    with suppress(EOFError, OSError):
        pipe.recv()  # the parent sends nothing, so this returns only when it is gone
    os._exit(0)
