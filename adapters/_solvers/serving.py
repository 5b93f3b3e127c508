"""The worker's side: it serves one job after another, and ends when its parent does."""

from __future__ import annotations

import os
import pickle
import struct
from collections.abc import Callable
from contextlib import suppress
from io import RawIOBase
from queue import SimpleQueue
from threading import Thread
from time import perf_counter
from typing import Any

import numpy  # noqa: F401  A job and a solution are unpickled on two threads, whose imports would collide

from flowcuts._solve.settings import POLL

GREETING = b"flowcuts worker\n"  # whatever Python's start-up prints comes before this
_LENGTH = struct.Struct("<Q")


def encoded(kind: str, content: Any = None) -> bytes:
    data = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def write(pipe: RawIOBase, message: bytes) -> None:
    rest = memoryview(message)
    while rest:
        rest = rest[pipe.write(rest) :]


def read(pipe: RawIOBase) -> tuple[str, Any]:
    def exactly(size: int) -> bytearray:
        data, done = bytearray(size), 0
        while done < size:
            if not (count := pipe.readinto(memoryview(data)[done:])):
                raise EOFError
            done += count
        return data

    return pickle.loads(exactly(*_LENGTH.unpack(exactly(_LENGTH.size))))


class _Link:
    def __init__(self, pipe: RawIOBase) -> None:
        self._pipe = pipe
        self._solutions: list[Any] = []
        self._began = perf_counter()
        self._next_news = 0.0
        self.is_stopped = False

    @property
    def is_due(self) -> bool:
        return perf_counter() >= self._next_news

    def tell(self, news: Any) -> None:
        write(self._pipe, encoded("news", news))
        now = perf_counter()
        self._next_news = now + min(POLL, now - self._began)  # a young job tells more often

    def take_solution(self) -> Any:
        return self._solutions.pop() if self._solutions else None

    def hear(self, kind: str, content: Any) -> None:
        if kind == "solution":
            self._solutions[:] = [content]
        elif kind == "stop":
            self.is_stopped = True


def serve(inward: RawIOBase, outward: RawIOBase, on_end: Callable[[], None] = lambda: None) -> None:
    """A job is a pickled function of an argument and a `Link`."""
    jobs: SimpleQueue[tuple[bytes, _Link] | None] = SimpleQueue()

    def listen() -> None:
        link = _Link(outward)
        with suppress(EOFError, OSError), inward:
            while True:
                kind, content = read(inward)
                if kind == "job":
                    link = _Link(outward)
                    jobs.put((content, link))
                else:
                    link.hear(kind, content)
        on_end()
        link.hear("stop", None)
        jobs.put(None)

    Thread(target=listen, daemon=True).start()
    with suppress(OSError), outward:
        outward.write(GREETING)
        while job := jobs.get():
            write(outward, encoded(*_carry_out(*job)))


def _carry_out(job: bytes, link: _Link) -> tuple[str, Any]:
    try:
        function, argument = pickle.loads(job)
        return "result", function(argument, link)
    except Exception as error:
        return "error", error


def main() -> None:
    """In a process of its own. What a solver prints goes nowhere."""
    inward, outward = os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # On Windows, loading CBC's Fortran library waits behind a thread that is blocked on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    serve(inward, outward, on_end=lambda: os._exit(0))
    os._exit(0)
