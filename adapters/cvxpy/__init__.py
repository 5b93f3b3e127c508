"""Tighten a CVXPY problem, for whichever solver then gets it.

result = tighten(problem)        # never changes `problem`
result.problem.solve()           # the same variables, plus result.constraints
relax(result.problem).solve()    # the tightened continuous relaxation
"""

from ._relax import relax
from ._tighten import Tightened, tighten

__all__ = ["Tightened", "relax", "tighten"]
