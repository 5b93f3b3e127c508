"""`solve`, `Solver` and `tighten` for a `pulp.LpProblem`, of PuLP 3 or 4. Needs `flowcuts[pulp]`."""

from ._model import tighten
from ._solve import Solver, solve

__all__ = ["Solver", "solve", "tighten"]
