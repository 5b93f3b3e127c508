"""`solve`, `SolverFactory("flowcuts")` and `tighten` for a linear model. Needs `flowcuts[pyomo]`."""

from .._shared.optional import needing

with needing("Pyomo", "pyomo"):
    import pyomo.environ

from . import _solver
from ._solve import solve
from ._tighten import tighten

pyomo.environ.SolverFactory.register("flowcuts", doc="HiGHS, CBC or SCIP, with flowcuts")(_solver.Solver)

__all__ = ["solve", "tighten"]
