"""`solve` and `tighten` for a `linopy.Model`, as PyPSA and flixopt build. Needs `flowcuts[linopy]`."""

from ._model import tighten
from ._solve import solve

__all__ = ["solve", "tighten"]
