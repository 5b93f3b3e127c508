"""A thread to run HiGHS on.

`ThreadPoolExecutor` will not do: it refuses work once the main thread has ended, as in a server.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class Worker:
    """Runs calls one after another. Its thread starts with the first, and ends after `close`."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = Thread(target=self._serve, name="flowcuts-highs")

    def submit(self, call: Callable[[], _Result]) -> Future[_Result]:
        future: Future[_Result] = Future()
        if self._thread.ident is None:
            with suppress(RuntimeError):  # the process may start no more threads
                self._thread.start()
        if self._thread.ident is None:
            _run(call, future)
        else:
            self._calls.put((call, future))
        return future

    def close(self, wait: bool = False) -> None:
        self._calls.put(None)
        if wait and self._thread.is_alive():
            self._thread.join()

    def _serve(self) -> None:
        while job := self._calls.get():
            _run(*job)


def _run(call: Callable[[], _Result], future: Future[_Result]) -> None:
    try:
        future.set_result(call())
    except Exception as error:
        future.set_exception(error)
