"""Where the work runs: never on the caller's thread, which stays free for Ctrl-C and the time limit."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from queue import Empty

from flowcuts._solve.settings import GRACE, POLL
from flowcuts._solve.state import Move, State
from flowcuts.errors import FlowcutsWarning

OnMove = Callable[[Move], object]  # a true value stops the run

_QUIET_SECONDS = 0.5  # after so long without a change, the caller hears of the run all the same


class WorkThread(threading.Thread):
    """It runs HiGHS with one thread only, so it can do so itself."""

    def __init__(self, state: State, work: Callable[[], None]) -> None:
        super().__init__(name="flowcuts", daemon=False)  # an exit from inside a solver would abort
        self._state = state
        self._work = work
        self.error: BaseException | None = None
        self.has_ended = False
        self.start()

    @property
    def is_needless(self) -> bool:
        """Its run is over, so it holds up the program's exit for no further kernel."""
        return self._state.limit.clock.stopped.is_set()

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self.error = error
            self._state.stop()
        self.has_ended = True
        self._state.events.put(None)


def watch(state: State, is_done: Callable[[], bool], on_move: OnMove | None = None) -> bool:
    """Wait for that or for the end of the run, and pass the progress on. True if `on_move` has stopped it."""
    told = state.seconds
    while not (is_done() or state.limit.is_late) or not state.events.empty():
        event = None
        with suppress(Empty):
            event = state.events.get(timeout=min(state.limit.seconds_left, POLL))
        if on_move and (event or abs(state.seconds - told) >= _QUIET_SECONDS):
            told = state.seconds
            if on_move(event or state.now()):
                return True
    return False


def raise_or_warn(state: State, threads: list[WorkThread]) -> None:
    for thread in threads:
        if thread.error:
            raise thread.error
    if state.failures:
        warnings.warn(f"flowcuts: {state.failures[0]}; the rest went on without it", FlowcutsWarning, 2)


def _let_needless_threads_end() -> None:
    """A child that is forked while one of them imports a module would inherit that module's lock."""
    for thread in threading.enumerate():
        if isinstance(thread, WorkThread) and thread.is_needless and thread is not threading.current_thread():
            thread.join(10 * GRACE)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_let_needless_threads_end)
