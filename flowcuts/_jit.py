"""How hot loops are compiled.

Kernels allocate nothing: callers hand them their scratch arrays. That lets numba leave out reference
counting, which would dominate both the short steps and the time to compile them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}

EPSILON = float(np.finfo(np.float64).eps)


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


class _QuickCache(FunctionCache):
    """numba watches only the file of a kernel's entry point. This cache sees an edit to any of its steps."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        digest = sha256(repr([_FLAGS, *_ingredients(self._py_func, set())]).encode()).hexdigest()
        return *super()._index_key(signature, codegen), digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _NoRefresh(context))


def kernel(function: _Function) -> _Function:
    """An entry point from Python, cached on disk wherever numba may write."""
    compiled = numba.njit(**_FLAGS)(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = _QuickCache(function)
    return cast(_Function, compiled)


def step(function: _Function) -> _Function:
    """A part of a kernel. Called from Python, it runs as plain Python."""
    return cast(_Function, register_jitable(**_FLAGS)(function))


def record(**fields: type) -> np.dtype:
    """A record type whose fields read as attributes, in kernels and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
