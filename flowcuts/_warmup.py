"""Compile the kernels, or load them from numba's cache, before a clock starts."""

from __future__ import annotations


def load_kernels() -> None:
    """Does nothing after its first call in a process."""
