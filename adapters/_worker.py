"""Run calls in a second process: a solver that crashes takes only that down, and a busy one can be ended.

`multiprocessing` would need a `__main__` guard in the user's script, or a fork, which threads do not survive.
"""

from __future__ import annotations

import io
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import IO, Any, TypeVar

from flowcuts.errors import FlowcutsError

_Result = TypeVar("_Result")
_POLL_SECONDS = 0.1  # a wait without end would not hear Ctrl-C on Windows


class WorkerLost(FlowcutsError):
    """The process crashed, or overran its time and was ended. The next call starts another."""


class Worker:
    """A process that starts importing `modules` at once, and ends with the `with` block."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        self._modules = modules
        self._start()

    def __enter__(self) -> Worker:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def call(
        self,
        function: Callable[..., _Result],
        *arguments: object,
        tell: Callable[..., None],
        seconds: float = math.inf,
    ) -> _Result:
        """`function(*arguments, tell)` over there. Its errors, warnings and calls of `tell` arrive here."""
        if self._process.returncode is not None:
            self._start()
        assert self._process.stdin
        with suppress(OSError):  # a dead process shows in its answers
            _send(self._process.stdin, (function, arguments))
        deadline = perf_counter() + seconds
        while True:
            kind, content = self._receive(deadline)
            if kind == "result":
                return content
            if kind == "error":
                raise content
            if kind == "warning":
                warnings.warn(*content, stacklevel=2)
            elif kind == "stderr":
                print(content, end="", file=sys.stderr, flush=True)
            else:
                tell(*content)

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *self._modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        self._answers: SimpleQueue[Any] = SimpleQueue()
        reading = (self._process.stdout, self._answers, lambda answers=self._answers: answers.put(None))
        threading.Thread(target=_read, args=reading, daemon=True).start()

    def _stop(self) -> int:
        self._process.kill()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        return self._process.wait()

    def _receive(self, deadline: float) -> tuple[str, Any]:
        while perf_counter() < deadline:
            with suppress(Empty):
                if answer := self._answers.get(timeout=_POLL_SECONDS):
                    return answer
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)  # for its own exit code
                raise WorkerLost(f"the solver's process crashed ({_cause(self._stop())})")
        self._stop()
        raise WorkerLost("the solver overran its time limit and was stopped")


def _cause(code: int) -> str:
    return (signal.strsignal(-code) or f"signal {-code}").lower() if code < 0 else f"exit code {code}"


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _read(pipe: IO[bytes], messages: SimpleQueue[Any], at_end: Callable[[], object]) -> None:
    try:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
    finally:
        at_end()


class _Stderr(io.TextIOBase):
    """Passes on what Python code says there, such as that kernels are compiling. C code is not heard."""

    def __init__(self, answers: IO[bytes]) -> None:
        self._answers = answers

    def write(self, text: str) -> int:
        _send(self._answers, ("stderr", text))
        return len(text)


def _serve(modules: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and decides
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not mix with the answers
    sys.stderr = _Stderr(answers)
    warnings.showwarning = lambda text, category, *_: _send(answers, ("warning", (str(text), category)))
    for module in modules:
        with suppress(Exception):  # the call that needs it will say why
            import_module(module)
    calls: SimpleQueue[Any] = SimpleQueue()
    # The input ends when the parent does, however it went: leave no solve running behind it.
    threading.Thread(target=_read, args=(sys.stdin.buffer, calls, lambda: os._exit(0)), daemon=True).start()
    while True:
        function, arguments = calls.get()
        try:
            _send(answers, ("result", function(*arguments, lambda *news: _send(answers, ("news", news)))))
        except (FlowcutsError, MemoryError) as error:
            _send(answers, ("error", error))
        except Exception as error:  # a solver's own exception class may not unpickle
            _send(answers, ("error", FlowcutsError(f"the solver failed: {type(error).__name__}: {error}")))


if __name__ == "__main__":
    _serve(sys.argv[1:])
