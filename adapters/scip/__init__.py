"""`solve`, a separator and `tighten` for PySCIPOpt models. Needs `flowcuts[scip]`."""

from ._cuts import PathCutSeparator, tighten
from ._solve import solve

__all__ = ["PathCutSeparator", "solve", "tighten"]
