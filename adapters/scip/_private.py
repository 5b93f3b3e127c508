"""SCIP's C interface, for what PySCIPOpt does not show."""

from __future__ import annotations

import ctypes
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .._solvers.scip_api import pyscipopt


def has_c_api() -> bool:
    return _library() is not None


def event_handler_count(model: Any) -> int:
    return int(_library().SCIPgetNEventhdlrs(_address(model)))


def has_partial_solution(model: Any) -> bool:
    _library().SCIPgetPartialSols.restype = ctypes.c_void_p  # the array, which is made for the first
    return bool(_library().SCIPgetPartialSols(_address(model)))


@cache
def _library() -> Any:
    module = Path(pyscipopt.scip.__file__)
    for path in (module, *module.parents[1].glob("[Pp]y[Ss][Cc][Ii][Pp]*.libs/*scip*.dll")):
        with suppress(OSError):
            if hasattr(library := ctypes.CDLL(str(path)), "SCIPgetPartialSols"):
                return library
    return None


def _address(model: Any) -> ctypes.c_void_p:
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return ctypes.c_void_p(unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(model.to_ptr(False), b"scip"))
