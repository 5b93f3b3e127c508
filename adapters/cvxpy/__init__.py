"""Solve a CVXPY problem, or tighten it for whichever solver then gets it.

solve(problem)                   # or problem.solve(method="flowcuts"), once this is imported
result = tighten(problem)        # never changes `problem`
result.problem.solve()           # the same variables, plus result.constraints
relax(result.problem).solve()    # the tightened continuous relaxation
"""

from ._relax import relax
from ._solve import solve
from ._tighten import Tightened, tighten

__all__ = ["Tightened", "relax", "solve", "tighten"]
