"""Counted work, and the user's time limit.

What runs, and for how long, is decided by work alone, so the same input gives the same result on any
machine. Each kernel, LP and small MIP charges what it did, weighted so that a unit is about a microsecond.
The clock serves only the user's time limit and the seconds in reports.
"""

from __future__ import annotations

import math
import threading
import time

from flowcuts._jit import compile_seconds

SECOND = 1e6  # units of work


class Clock:
    """Seconds since a run began. It stands still while kernels compile, which counts towards no limit."""

    def __init__(self, started: float | None = None) -> None:
        """`started` is a `time.perf_counter` value."""
        self._origin = (time.perf_counter() if started is None else started) - compile_seconds()
        self.stopped = threading.Event()

    @property
    def started(self) -> float:
        return self._origin + compile_seconds()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started


class Budget:
    """An allowance of work, and a time limit on the clock. By default it has neither."""

    def __init__(
        self, work: float = math.inf, time_limit: float = math.inf, clock: Clock | None = None
    ) -> None:
        self.allowed = work
        self.spent = 0.0
        self.time_limit = time_limit
        self.clock = clock or Clock()
        self._whole: Budget | None = None

    def part(self, work: float = math.inf, time_limit: float = math.inf) -> Budget:
        """At most so much of what is left. What the part spends is charged to this budget too."""
        return self.extra(min(work, self.work_left), time_limit)

    def extra(self, work: float = math.inf, time_limit: float = math.inf) -> Budget:
        """As `part`, but it may overdraw this budget. It is for finishing what would otherwise be lost."""
        extra = Budget(work, min(time_limit, self.time_limit), self.clock)
        extra._whole = self
        return extra

    def charge(self, work: float) -> None:
        self.spent += work
        if self._whole is not None:
            self._whole.charge(work)

    @property
    def work_left(self) -> float:
        return max(self.allowed - self.spent, 0.0)

    @property
    def seconds_left(self) -> float:
        if self.clock.stopped.is_set():
            return 0.0
        if self.time_limit == math.inf:
            return math.inf
        return max(self.time_limit - self.clock.seconds, 0.0)

    @property
    def deadline(self) -> float:
        """The time limit as a `time.perf_counter` value."""
        return -math.inf if self.clock.stopped.is_set() else self.clock.started + self.time_limit

    @property
    def is_late(self) -> bool:
        """Whether the time limit has passed, or the run was stopped."""
        return self.seconds_left == 0

    @property
    def is_spent(self) -> bool:
        """Whether the work or the time is used up."""
        return self.spent >= self.allowed or self.is_late
