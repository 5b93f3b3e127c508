"""Compile the kernels, or load them from numba's cache, before a clock starts."""

from __future__ import annotations

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from numba.core import event

from flowcuts._detect import detect
from flowcuts._hull import warm_up
from flowcuts.model import LinearModel
from flowcuts.network import Point
from flowcuts.separators import PathCover


class _Announcer(event.Listener):
    has_spoken = False

    def on_start(self, _: event.Event) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("flowcuts").warning(
                "flowcuts: compiling its kernels, which are then cached ..."
            )

    def on_end(self, _: event.Event) -> None:
        """Nothing more to say."""


@contextmanager
def _without_collector() -> Iterator[None]:
    """numba makes many long-lived objects, which the garbage collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def load_kernels() -> None:
    """Separate once on a ring of three nodes, which is both a chain and a mesh, and solve one store."""
    one, ring = np.eye(3), np.roll(np.eye(3), 1, axis=0) - np.eye(3)
    model = LinearModel(
        np.block([[one, 0 * one, ring], [one, -3 * one, 0 * one]]),
        row_lower=np.repeat([1, -np.inf], 3),
        row_upper=np.repeat([1.0, 0.0], 3),
        lower=np.zeros(9),
        upper=np.repeat([3.0, 1.0, 2.0], 3),
        integer=np.repeat([False, True, False], 3),
        cost=np.zeros(9),
    )
    with event.install_listener("numba:compile", _Announcer()), _without_collector():
        PathCover().separate(Point(detect(model), np.repeat([1, 1 / 3, 0], 3)))
        warm_up()
