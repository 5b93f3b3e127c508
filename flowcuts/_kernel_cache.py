"""Compiled kernels on disk.

numba's own cache watches only the file of a kernel's entry point, goes by that file's date, and will not read
a folder that it cannot write. This one goes by the code that was compiled, and reads a read-only install.
"""

from __future__ import annotations

import inspect
import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

_log = logging.getLogger("flowcuts")


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], flags: dict[str, Any]) -> None:
        self._function, self._flags = function, flags
        self.is_saved = True  # all that was compiled in this process

    def load_overload(self, signature: Any, context: Any) -> Any:
        for _, file in self._files:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                if saved := file.load((signature, context.codegen().magic_tuple())):
                    return CompileResult._rebuild(_NoRefresh(context), *saved)
        _say_that_it_compiles()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for folder, file in self._files:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    file.save((signature, compiled.codegen.magic_tuple()), compiled._reduce())
                except (EOFError, pickle.UnpicklingError):  # the index was cut short, as on a full disk
                    file.flush()
                return
        self.is_saved = False
        _say_that_nothing_is_kept()

    @cached_property
    def _files(self) -> list[tuple[Path, IndexDataCacheFile]]:
        """Not before the first call, as a kernel may name steps that are defined after it."""
        function, source = self._function, Path(inspect.getfile(self._function)).absolute()
        stamp = sha256(repr([self._flags, *_ingredients(function, set())]).encode()).hexdigest()
        name = f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}"
        return [
            (folder, IndexDataCacheFile(str(folder), name, stamp)) for folder in cache_folders(source.parent)
        ]


def cache_folders(home: Path) -> list[Path]:
    """Where numba would look, in its order."""
    own = f"{home.name}_{sha256(bytes(home)).hexdigest()[:16]}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, own)]
    return [home / "__pycache__", Path(user_cache_dir("numba", False), own)]


@cache
def _say_that_it_compiles() -> None:
    is_watched = sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()
    level = logging.WARNING if is_watched else logging.INFO
    _log.log(level, "flowcuts: compiling kernels, which are then cached (`flowcuts precompile` does all) ...")


@cache
def _say_that_nothing_is_kept() -> None:
    _log.warning("flowcuts: its kernels cannot be cached: set NUMBA_CACHE_DIR to a folder that it may write")


class _NoRefresh:
    """A target context that skips `refresh`. That imports all of numba's compiler, which takes as long as
    importing numba, and which loading a kernel that allocates nothing does not need."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        """Left to the compiler, should it be needed."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _ingredients(value: Any, seen: set[Any]) -> Iterator[str]:
    """All that numba compiles in: a function's code, and the steps and constants that it names."""
    value = getattr(value, "py_func", value)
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
