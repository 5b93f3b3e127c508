"""`solve`, `Solver` and `tighten` for a `linopy.Model`, as PyPSA builds. Needs `flowcuts[linopy]`."""

from ._model import tighten
from ._remote import Solver
from ._solve import solve

__all__ = ["Solver", "solve", "tighten"]
