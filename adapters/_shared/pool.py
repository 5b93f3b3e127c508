"""HiGHS's first run on a thread fixes the size of its pool there, and a run with another size fails."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from threading import Thread
from typing import TypeVar

from .._solvers.highs_api import end_pool

_Result = TypeVar("_Result")


def with_own_pool(work: Callable[[], _Result]) -> _Result:
    """Do `work` on a new thread, whose pool ends with it. The caller's pool stays as it was.

    As in HiGHS's own run, Ctrl-C takes effect when the work has ended: it is using the user's model.
    """
    outcome: Future[_Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            end_pool()

    Thread(target=copy_context().run, args=(attempt,), name="flowcuts-own-solve").start()
    try:
        return outcome.result()
    finally:
        wait([outcome])
