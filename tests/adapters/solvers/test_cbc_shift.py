"""A model on which the figures of CBC's search are all too high, by the same amount."""

from dataclasses import replace

import mip
import pytest

from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts.adapters._solvers import cbc_api
from flowcuts.adapters._solvers.solve import solve
from flowcuts.adapters.mip import PathCutGenerator
from tests.modelling import in_whole_units, optimum_of

every_sense = pytest.mark.parametrize("sign", [1, -1])
PLAIN = in_whole_units(0, scale=1)


@pytest.fixture(scope="module")
def best():
    return optimum_of(PLAIN) + 50


def signed(sign):
    return replace(PLAIN, cost=sign * PLAIN.cost, offset=sign * 50.0, maximize=sign < 0)


@every_sense
@pytest.mark.parametrize("cuts", ["none", "auto"])
def test_solve_proves_the_optimum_and_shows_no_bound_beyond_it(cuts, sign, best):
    outcome = solve(signed(sign), "cbc", Options.of(cuts))
    assert (outcome.status, sign * outcome.objective) == ("optimal", pytest.approx(best, rel=1e-4))
    assert max(sign * step.bound for step in outcome.history if step.bound is not None) <= best + 1e-6


@every_sense
def test_the_bound_of_an_unfinished_solve_holds(sign, best):
    outcome = solve(signed(sign), "cbc", Options.of("none"), Tuning(root_only=True))
    assert outcome.status == "time_limit"
    assert 0.9 * best < sign * outcome.bound < best


@every_sense
def test_the_bound_of_an_unfinished_search_with_the_generator_holds(sign, best):
    model = cbc_api.load(signed(sign))
    model.vars.update_vars(PLAIN.num_columns)
    model.constrs.update_constrs(PLAIN.num_rows)
    model.objective_const, model.preprocess = sign * 50.0, 1
    model.cuts_generator = PathCutGenerator(model, max_rounds=0)
    assert model.optimize(max_nodes=1) == mip.OptimizationStatus.FEASIBLE
    assert 0.9 * best < sign * model.objective_bound < best
