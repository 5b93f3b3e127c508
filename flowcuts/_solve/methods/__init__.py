"""The methods. Each is a generator function `method(state, solvers)`.

It returns if it does not apply, yields after each short step, and offers the state what it finds at once.
While it needs something from another method, it yields `WAITING`.
"""

from flowcuts._solve.loop import Method
from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.fix_and_optimize import fix_and_optimize
from flowcuts._solve.methods.flips import flips
from flowcuts._solve.methods.hull import hull
from flowcuts._solve.methods.pipes import pipe_bound, pipe_tree
from flowcuts._solve.methods.relax_and_fix import relax_and_fix
from flowcuts._solve.methods.rolling_horizon import rolling_horizon
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.methods.sizes import resize, sizing
from flowcuts._solve.methods.slope_scaling import slope_scaling

BOUNDING: list[Method] = [hull, pipe_bound, root_loop]  # they give cuts, and must end by themselves
# First plans. These end too, and a solver that waits for cuts waits for them.
CONSTRUCTION: list[Method] = [pipe_tree, dive, rolling_horizon, sizing]
PRIMAL: list[Method] = [
    *CONSTRUCTION,
    flips,
    slope_scaling,
    relax_and_fix,
    fix_and_optimize,
    resize,
]
