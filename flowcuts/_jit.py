"""How hot loops are compiled.

Kernels allocate nothing: callers hand them their scratch arrays. That lets numba leave out reference
counting, which would dominate both the short steps and the time to compile them.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}

EPSILON = float(np.finfo(np.float64).eps)


def kernel(function: _Function) -> _Function:
    """An entry point from Python, cached on disk wherever numba may write."""
    try:
        return cast(_Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(_Function, numba.njit(**_FLAGS)(function))


def step(function: _Function) -> _Function:
    """A part of a kernel. Called from Python, it runs as plain Python."""
    return cast(_Function, register_jitable(**_FLAGS)(function))


def record(**fields: type) -> np.dtype:
    """A record type whose fields read as attributes, in kernels and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
