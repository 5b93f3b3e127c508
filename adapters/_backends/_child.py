"""Run work in a forked process. A solver may overrun, print, take over Ctrl-C or crash there."""

from __future__ import annotations

import ctypes
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait
from queue import SimpleQueue
from threading import Lock, Thread
from time import perf_counter
from typing import Any, NoReturn, TypeVar

from .job import Reply, SolverError

_POLL_SECONDS = 0.2
_JOIN_SECONDS = 0.3  # a thread that is deep in a solver ends later, when it next has news
_forking = Lock()  # or another thread's child could hold this one's pipe open
# A paused child could not notice its parent's death, so it is paused only where the kernel ends it then.
_prctl, _SIGNAL_AT_PARENTS_DEATH = ctypes.CDLL(None).prctl if sys.platform == "linux" else None, 1

Result = TypeVar("Result")
Work = Callable[[Callable[[Any], Reply]], Result]


class Child:
    """Runs `work(tell)`. Each `tell` waits for an `answer`, so the work rests for as long as there is none.

    Without `fork` it runs on a thread, which cannot be killed, only told to stop.
    """

    def __init__(self, work: Work[Any]) -> None:
        self._thread: Thread | None = None
        self._has_crashed = False
        with _forking:
            self.pipe, theirs = Pipe()
            self._process = _fork()
            if self._process:
                theirs.close()
        if self._process == 0:
            self.pipe.close()
            _serve_in_process(work, theirs)
        if self._process is None:
            self._thread = Thread(target=_serve, args=(work, theirs, theirs.recv), daemon=True)
            self._thread.start()

    def receive(self) -> tuple[bool, Any]:
        """Whether the work has ended, and its result or else its news. Raises what it raised."""
        try:
            kind, content = self.pipe.recv()
        except (EOFError, OSError):
            self._has_crashed = True
            raise SolverError("the solver crashed or ran out of memory") from None
        if kind == "error":
            raise content
        return kind == "result", content

    def answer(self, reply: Reply) -> None:
        with suppress(OSError):  # a crash shows in `receive`
            self.pipe.send(reply)

    @property
    def can_pause(self) -> bool:
        return bool(self._process and _prctl)

    def pause(self) -> None:
        """Halt it wherever it is, until `go_on`."""
        assert self._process
        with suppress(OSError):  # or a logout would hang up the whole group, as one with a stopped member
            os.setpgid(self._process, self._process)
        self._signal(signal.SIGSTOP)

    def go_on(self) -> None:
        self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self._process and not self._has_crashed:  # where SIGCHLD is ignored, a dead one's id is free again
            with suppress(ProcessLookupError):
                os.kill(self._process, number)

    def close(self) -> None:
        if self._process:
            self._signal(signal.SIGKILL)
        self.pipe.close()
        if self._thread:
            self._thread.join(_JOIN_SECONDS)
        else:
            with suppress(RuntimeError):  # no new threads while Python shuts down
                Thread(target=_reap, args=(self._process,)).start()  # its memory takes a while to free


def first_with_news(children: Sequence[Child], deadline: float) -> Child | None:
    while (seconds := deadline - perf_counter()) > 0:
        ready = wait([child.pipe for child in children], min(seconds, _POLL_SECONDS))
        for child in children:
            if child.pipe in ready:
                return child
    return None


def run_in_child(work: Work[Result], hear: Callable[[Any], object], deadline: float) -> Result | None:
    """The result of `work(tell)`, or None if the deadline came first. What it tells reaches `hear`."""
    child = Child(work)
    try:
        while first_with_news([child], deadline):
            has_ended, content = child.receive()
            if has_ended:
                return content
            hear(content)
            child.answer(Reply())
        return None
    finally:
        child.close()


def _fork() -> int | None:
    """None where there is no `fork`, or no room for another process."""
    with suppress(AttributeError, OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which the child never waits for
        return os.fork()
    return None


def _reap(process: int) -> None:
    with suppress(ChildProcessError):  # SIGCHLD is ignored, or the program reaps all its children itself
        os.waitpid(process, 0)


def _serve(work: Work[Any], pipe: Any, next_reply: Callable[[], Reply]) -> None:
    def tell(news: Any) -> Reply:
        try:
            pipe.send(("news", news))
            return next_reply()
        except (EOFError, OSError):
            return Reply(stop=True)

    try:
        last = "result", work(tell)
    except Exception as error:
        last = "error", error
    with suppress(OSError):
        pipe.send(last)


def _serve_in_process(work: Work[Any], pipe: Any) -> NoReturn:
    try:
        gc.freeze()  # the parent's garbage is not ours to finalise, and visiting it would copy its memory
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if _prctl:
            _prctl(_SIGNAL_AT_PARENTS_DEATH, ctypes.c_ulong(signal.SIGKILL))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        replies: SimpleQueue[Reply] = SimpleQueue()
        listener = Thread(target=_listen, args=(pipe, replies), daemon=True)
        listener.start()
        _serve(work, pipe, replies.get)
        listener.join()
    finally:
        os._exit(0)


def _listen(pipe: Any, replies: SimpleQueue[Reply]) -> None:
    with suppress(EOFError, OSError):
        while True:
            replies.put(pipe.recv())
    os._exit(0)  # the parent is gone
