"""The options and callbacks that a user has set."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy


def option(highs: highspy.Highs, key: str) -> Any:
    return highs.getOptionValue(key)[1]


def changed_options(highs: highspy.Highs) -> list[str]:
    return [key for key, default in _defaults().items() if option(highs, key) != default]


def has_callback(highs: highspy.Highs) -> bool:
    """One that is subscribed to an event. HiGHS does not tell of one given to `setCallback`."""
    return any(event.callbacks for event in highs.callbacks)


@contextmanager
def with_options(highs: highspy.Highs, **options: Any) -> Iterator[None]:
    before = {key: option(highs, key) for key in options}
    try:
        for key, value in options.items():
            highs.setOptionValue(key, value)
        yield
    finally:
        for key, value in reversed(before.items()):
            highs.setOptionValue(key, value)


@contextmanager
def unobserved(highs: highspy.Highs) -> Iterator[None]:
    """A run in this block logs nothing, writes no file and calls no callback."""
    plain = {key: _defaults()[key] for key in changed_options(highs) if key not in ("log_file", "threads")}
    plain.pop("output_flag", None)
    subscribed = [event.callbacks for event in highs.callbacks]
    try:
        for event in highs.callbacks:
            event.callbacks = []
        with with_options(highs, output_flag=False, **plain):
            yield
    finally:
        for event, callbacks in zip(highs.callbacks, subscribed, strict=True):
            event.callbacks = callbacks


@cache
def _defaults() -> dict[str, Any]:
    """highspy has no whole list of its options: some are attributes, and some only show in a file."""
    fresh = highspy.Highs()
    with TemporaryDirectory() as folder, with_options(fresh, output_flag=False):
        fresh.writeOptions(str(path := Path(folder, "options.txt")))
        keys = re.findall(r"^(\w+) ?=", path.read_text(), re.M)
        keys += [key for key in dir(fresh.getOptions()) if not key.startswith("_")]
        keys = [key for key in sorted(set(keys)) if fresh.getOptionValue(key)[0] == highspy.HighsStatus.kOk]
    return {key: option(fresh, key) for key in keys}
