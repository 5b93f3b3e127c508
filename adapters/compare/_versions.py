"""The versions of what a comparison ran on."""

from __future__ import annotations

import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

_ALWAYS = ("flowcuts", "numpy", "scipy", "numba")
_PACKAGES = {"highs": ("highspy",), "cbc": ("mip", "cbcbox"), "scip": ("pyscipopt",)}


def versions_of(solvers: Iterable[str]) -> dict[str, str]:
    """By package, as each package brings its own build of a solver."""
    found = {"python": platform.python_version()}
    for package in (*_ALWAYS, *(package for solver in sorted(solvers) for package in _PACKAGES[solver])):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
