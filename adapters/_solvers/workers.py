"""Worker processes, in which a solver may overrun, print or crash.

One is started fresh, never forked, and kept for later calls. It ends when its pipe closes, so it cannot
outlive this process. Where no Python can be started, a thread stands in for it.
"""

from __future__ import annotations

import atexit
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread, Timer
from time import perf_counter
from typing import Any

from flowcuts._solve.protocols import SolverError
from flowcuts._solve.settings import GRACE

from . import serving
from .job import Link

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {serving.__name__} import main; main()"
_START_SECONDS = 10.0  # for a worker's greeting, which takes a fraction of a second
_CLAIM_SECONDS = 3 * _START_SECONDS
_silent_programs: set[str] = set()  # those that were started as Python, and never greeted


def _python() -> str | None:
    """In an embedded or frozen Python, `sys.executable` is the host program, which must not start again."""
    program = sys.executable or ""
    is_python = re.search("python|pypy", os.path.basename(program), re.I) and not getattr(
        sys, "frozen", False
    )
    return program if is_python and program not in _silent_programs else None


class _Worker:
    """Only its own daemon threads ever block on its pipes."""

    def __init__(self) -> None:
        self.is_claimed = self.is_dead = False
        self.is_idle = Event()
        self.outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._program = _python()
        with ExitStack() as stack:
            _fill_closed_descriptors(stack)
            with suppress(OSError, ValueError):
                self._start_process()
        if not self._process:
            self._start_thread()
        Thread(target=self._attend, daemon=True).start()

    def _start_process(self) -> None:
        if self._program:
            folders = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
            self._process = subprocess.Popen(
                [self._program, "-c", _PROGRAM, *folders],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for us to handle
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self.outward: Any = self._process.stdin
            self.inward: Any = self._process.stdout

    def _start_thread(self) -> None:
        with ExitStack() as stack:
            _fill_closed_descriptors(stack)
            ends = [
                os.fdopen(end, mode, 0)
                for _ in "io"
                for end, mode in zip(os.pipe(), ("rb", "wb"), strict=True)
            ]
        self._process, self.outward, self.inward = None, ends[1], ends[2]
        Thread(target=serving.serve, args=(ends[0], ends[3]), daemon=True).start()

    def _attend(self) -> None:
        """Wait for the greeting, and then pass on what is put in the outbox."""
        try:
            if not _greets(self.inward) and self._process and not self.is_dead:
                if self._process.poll() is None:  # the next one would keep us waiting too
                    _silent_programs.add(str(self._program))
                self._end_process()
                self._start_thread()
                _greets(self.inward)
        finally:
            self.is_idle.set()
        with suppress(OSError, ValueError), self.outward:  # a crash shows in `Call.receive`
            while not self.is_dead and (message := self.outbox.get()):
                serving.write(self.outward, message)

    def _end_process(self) -> None:
        if self._process:
            self._process.kill()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE)
        self.outward.close()

    def is_alive(self) -> bool:
        return not self.is_dead and not (
            self.is_idle.is_set() and self._process and self._process.poll() is not None
        )

    def kill(self) -> None:
        self.is_dead = True
        self.outbox.put(None)
        self._end_process()
        if self.is_idle.is_set():
            self.inward.close()

    def disown(self) -> None:
        """In a forked child, whose copies of the pipes would keep the parent's worker alive."""
        if self._process:
            self._process.returncode = 0
        self.outward.close()
        self.inward.close()


def _greets(pipe: Any) -> bool:
    """Whether a worker's greeting comes through the pipe in time."""
    verdict: SimpleQueue[bool] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, ValueError):
            if any(line.endswith(serving.GREETING) for line in iter(pipe.readline, b"")):
                verdict.put(True)
                return
        pipe.close()
        verdict.put(False)

    Thread(target=listen, daemon=True).start()
    try:
        return verdict.get(timeout=_START_SECONDS)
    except Empty:
        return False


def _fill_closed_descriptors(stack: ExitStack) -> None:
    """A daemon has closed 0, 1 or 2. A pipe in their place would get whatever is printed later."""
    while (spare := stack.enter_context(open(os.devnull))).fileno() <= 2:  # noqa: SIM115
        pass
    spare.close()


class _Pool:
    def __init__(self) -> None:
        self._lock, self._workers = Lock(), list[_Worker]()

    def claim(self, is_wanted: Callable[[], bool]) -> _Worker | None:
        """A new one is started only while every other is at work for someone."""
        deadline = perf_counter() + _CLAIM_SECONDS
        while is_wanted():
            if perf_counter() > deadline:
                raise SolverError("no worker could be started for the solver")
            with self._lock:
                for worker in [worker for worker in self._workers if not worker.is_alive()]:
                    self._workers.remove(worker)
                    worker.kill()
                free = [worker for worker in self._workers if not worker.is_claimed]
                for worker in free:
                    if worker.is_idle.is_set():
                        worker.is_claimed = True
                        return worker
                if not free:
                    free.append(_Worker())
                    self._workers += free
            free[0].is_idle.wait(GRACE / 50)
        return None

    def fill(self, count: int) -> None:
        with self._lock:
            self._workers += [_Worker() for _ in range(count - len(self._workers))]

    def close(self) -> None:
        while self._workers:
            self._workers.pop().kill()

    def forget(self) -> None:
        self._lock = Lock()
        while self._workers:
            self._workers.pop().disown()


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)


def start_workers(count: int) -> None:
    _pool.fill(count)


class Call:
    """`function(argument, link)` in a worker."""

    def __init__(
        self,
        function: Callable[[Any, Link], Any],
        argument: Any,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        job = pickle.dumps((function, argument), pickle.HIGHEST_PROTOCOL)
        self._inbox: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._lock, self._returned = Lock(), Event()
        self._killer: Timer | None = None
        self._worker = _pool.claim(is_wanted)
        self.has_ended = self._worker is None
        if self._worker:
            self._worker.is_idle.clear()
            Thread(target=self._listen, args=(self._worker,), daemon=True).start()
            self.send("job", job)

    def send(self, kind: str, content: Any = None) -> None:
        with self._lock:
            if self._worker and not self._returned.is_set():
                self._worker.outbox.put(serving.encoded(kind, content))

    def receive(self, seconds: float) -> Any:
        """Its next news, or its result once it `has_ended`, or else None. Raises what it raised."""
        try:
            kind, content = self._inbox.get(timeout=seconds)
        except Empty:
            return None
        self.has_ended = kind != "news"
        if kind == "error":
            raise content
        return content

    def close(self) -> None:
        """Returns at once. A job that does not stop soon is killed with its worker."""
        if self._worker and not self._killer and not self._returned.is_set():
            self._killer = Timer(GRACE / 2, self._kill)
            self._killer.daemon = True
            self._killer.start()
            self._inbox.put(("result", None))
            self._worker.is_claimed = False
            self.send("stop")

    def _kill(self) -> None:
        if self._worker and not self._returned.is_set():
            self._worker.kill()

    def _listen(self, worker: _Worker) -> None:
        try:
            while (message := serving.read(worker.inward))[0] == "news":
                self._inbox.put(message)
        except Exception:
            worker.kill()
            worker.inward.close()
            message = "error", SolverError("the solver crashed or ran out of memory")
        with self._lock:
            self._returned.set()
            worker.is_claimed = False
            worker.is_idle.set()
        if self._killer:
            self._killer.cancel()
        self._inbox.put(message)
