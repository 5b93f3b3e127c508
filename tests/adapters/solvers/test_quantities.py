"""Models whose quantities are declared whole."""

from dataclasses import replace

import pytest

from flowcuts._feasibility import infeasibility
from flowcuts._options import Options
from flowcuts._solve.methods.whole_quantities import large_quantities
from flowcuts._solve.protocols import Tuning
from flowcuts.adapters._solvers import SOLVERS
from flowcuts.adapters._solvers.solve import solve
from tests.modelling import in_whole_units, optimum_of


def test_only_large_quantities_are_relaxed():
    model = in_whole_units(0)
    assert large_quantities(model).tolist() == [name.startswith("make") for name in model.column_names]
    assert large_quantities(in_whole_units(0, scale=1)) is None


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("seed", "sign"), [(0, 1), (4, -1)])
def test_the_optimum_is_that_of_the_whole_quantities(solver, seed, sign):
    plain = in_whole_units(seed)
    best = optimum_of(plain)
    assert optimum_of(replace(plain, integer=plain.integer & ~large_quantities(plain))) < best - 0.1
    model = replace(plain, cost=sign * plain.cost, maximize=sign < 0)
    outcome = solve(model, solver, Options.of(max_rounds=1), Tuning(gap=0))
    assert (outcome.status, infeasibility(model, outcome.values)) == ("optimal", "")
    assert sign * outcome.objective == pytest.approx(best, abs=1e-3)
    assert min(sign * step.objective for step in outcome.history if step.objective) >= best - 1e-3
    assert max(sign * step.bound for step in outcome.history if step.bound) <= best + 1e-3


def test_a_model_that_only_whole_quantities_make_infeasible():
    model = in_whole_units(0)
    lower, upper, first = model.lower.copy(), model.upper.copy(), model.column_names.index("stock0_0")
    lower[first], upper[first] = 0.25, 0.75
    assert solve(replace(model, lower=lower, upper=upper), "highs", Options.of()).status == "infeasible"
