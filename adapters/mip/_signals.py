"""Exceptions that a callback from C would swallow."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import Any


@contextmanager
def raised_afterwards() -> Iterator[list[BaseException]]:
    """A list whose first exception is raised when the block ends.

    What signal handlers raise is put there, Ctrl-C included: during a solve they run inside a callback.
    """
    errors: list[BaseException] = []
    numbers = signal.valid_signals() if current_thread() is main_thread() else ()
    handlers = {int(number): handler for number in numbers if callable(handler := signal.getsignal(number))}

    def catching(number: int, frame: Any) -> None:
        handler: Callable[..., Any] = handlers[number]
        try:
            handler(number, frame)
        except BaseException as error:
            errors.append(error)

    try:
        for number in handlers:
            signal.signal(number, catching)
        yield errors
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is catching:  # unless the handler has set another
                signal.signal(number, handler)
    if errors:
        raise errors[0]
