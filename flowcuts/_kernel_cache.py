"""Compiled kernels on disk, through numba's own cache.

numba watches only the file of a kernel's entry point, so it would run old machine code after a change to a
step or a constant in another file. It names its files after the function. So each kernel's name ends in a
digest of all the code that is compiled into it, and old machine code is never looked up again.
"""

from __future__ import annotations

import inspect
import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_log = logging.getLogger("flowcuts")


def cached_dispatcher(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    """The function under `numba.njit`. Its `stats.cache_path` is None where no folder can be written."""
    ingredients = [numba.__version__, flags, *_ingredients(function, set())]
    digest = sha256(repr(ingredients).encode()).hexdigest()[:16]
    function.__qualname__ = f"{function.__name__}_{digest}"
    try:
        dispatcher = numba.njit(**flags, cache=True)(function)
    except RuntimeError:
        _say_that_nothing_is_kept()
        return numba.njit(**flags)(function)
    folder = Path(dispatcher.stats.cache_path)
    pattern = f"*.{function.__qualname__}-*.nb[ic]"
    if not any(folder.glob(pattern)):
        _copy_from_package(function, pattern, folder)
    if not any(folder.glob(pattern)):
        _say_that_it_compiles()
    return dispatcher


def _copy_from_package(function: Callable[..., Any], pattern: str, folder: Path) -> None:
    """numba reads only a folder that it can write, so it would miss the kernels of a read-only install."""
    beside_the_package = Path(inspect.getfile(function)).parent / "__pycache__"
    with suppress(OSError):
        for path in beside_the_package.glob(pattern):
            shutil.copyfile(path, folder / path.name)


@cache
def _say_that_it_compiles() -> None:
    is_watched = sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()
    level = logging.WARNING if is_watched else logging.INFO
    _log.log(level, "flowcuts: compiling kernels, which are then cached (`flowcuts precompile` does all) ...")


@cache
def _say_that_nothing_is_kept() -> None:
    _log.warning("flowcuts: its kernels cannot be cached: set NUMBA_CACHE_DIR to a folder that it may write")


def _ingredients(value: Any, seen: set[Any]) -> Iterator[str]:
    """All that numba compiles in: a function's code, and the steps and constants that it names."""
    if isinstance(value, ModuleType):
        yield value.__name__
    elif not isinstance(value, FunctionType):
        yield repr(value.tolist() if isinstance(value, np.ndarray) else value)
    elif value not in seen:
        seen.add(value)
        yield repr(value.__defaults__)
        codes = [value.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
            yield repr((code.co_code, code.co_names, constants))
            for name in code.co_names:
                if name in value.__globals__:
                    yield from _ingredients(value.__globals__[name], seen)
