"""Models whose quantities are declared whole."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._feasibility import infeasibility
from flowcuts._options import Options
from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.quantities import LooseIncumbent, large_quantities
from flowcuts.adapters._backends import SOLVERS
from flowcuts.adapters._backends.job import Tuning
from flowcuts.adapters._backends.small_mips import solve_small
from flowcuts.adapters._backends.solve import solve
from flowcuts.adapters._shared.root import run_root
from tests.modelling import Sketch, in_whole_units, optimum_of


def quantities_of(model):
    return large_quantities(model, run_root(model, Options.of()).values)


def test_only_large_quantities_are_relaxed():
    model = in_whole_units(0)
    assert quantities_of(model).tolist() == [name.startswith("make") for name in model.column_names]
    assert quantities_of(in_whole_units(0, scale=1)) is None


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("seed", "sign"), [(0, 1), (4, -1)])
def test_the_optimum_is_that_of_the_whole_quantities(solver, seed, sign):
    plain = in_whole_units(seed)
    best = optimum_of(plain)
    assert optimum_of(replace(plain, integer=plain.integer & ~quantities_of(plain))) < best - 0.1
    model = replace(plain, cost=sign * plain.cost, maximize=sign < 0)
    outcome = solve(model, solver, Options.of(max_rounds=1), Tuning(gap=0))
    assert (outcome.status, infeasibility(model, outcome.values)) == ("optimal", "")
    assert sign * outcome.objective == pytest.approx(best, abs=1e-3)
    assert min(sign * step.objective for step in outcome.history if step.objective) >= best - 1e-3
    assert max(sign * step.bound for step in outcome.history if step.bound) <= best + 1e-3


def test_the_relaxation_is_given_up_when_its_solutions_cannot_be_rounded():
    sketch = Sketch()
    sketch.equation({sketch.flow("pairs", integer=True): 2, sketch.flow("odd", 9, 0, 1, True): 1}, 401)
    sketch.flow("waste", 1)
    whole = Incumbent(sketch.model(), 1e-4, 0.0)
    loose = LooseIncumbent(whole, np.array([True, False, False]), 1e-4, solve_small, np.inf)
    for waste in (3, 2, 1):
        assert not loose.is_optimal
        assert loose.offer(np.array([200.5, 0, waste])) == ""
    assert loose.is_optimal
    assert whole.values is None


def test_a_model_that_only_whole_quantities_make_infeasible():
    model = in_whole_units(0)
    lower, upper, first = model.lower.copy(), model.upper.copy(), model.column_names.index("stock0_0")
    lower[first], upper[first] = 0.25, 0.75
    assert solve(replace(model, lower=lower, upper=upper), "highs", Options.of()).status == "infeasible"
