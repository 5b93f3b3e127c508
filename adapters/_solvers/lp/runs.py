"""Runs of HiGHS in this process, which another thread can interrupt."""

from __future__ import annotations

from threading import Lock, current_thread
from time import perf_counter

import highspy

from flowcuts._solve.threads import StepThread

from .. import highs_api


class Runs:
    def __init__(self) -> None:
        self._running: list[highspy.Highs] = []
        self._lock, self._is_interrupted = Lock(), False

    def run(self, highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
        with self._lock:
            if self._is_interrupted or (seconds := deadline - perf_counter()) <= 0:
                return highspy.HighsModelStatus.kTimeLimit
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            self._running.append(highs)
        try:
            if isinstance(current_thread(), StepThread):
                highs.run()
            else:
                highs_api.run(highs)
        finally:
            with self._lock:
                self._running.remove(highs)
        return highs.getModelStatus()

    def interrupt(self) -> None:
        with self._lock:
            self._is_interrupted = True
            for highs in self._running:
                highs.setOptionValue("time_limit", 0.0)  # read at the next iteration
