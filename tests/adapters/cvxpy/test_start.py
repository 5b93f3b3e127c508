"""The tightened problem starts HiGHS from our plan."""

import pickle

import cvxpy as cp
import pytest

from flowcuts.adapters.cvxpy import tighten
from tests.modelling import optimum_of
from tests.solve.models import several_items

MODEL, RENS = several_items(1, 30), "mip_heuristic_run_rens"
pytestmark = pytest.mark.skipif(
    cp.__version__.startswith("1.6."), reason="its HiGHS interface takes no start"
)


def tightened():
    make, stock = cp.Variable(30, nonneg=True), cp.Variable(30, nonneg=True)
    point = cp.hstack([make, cp.Variable(30, boolean=True), stock])
    rows = [
        MODEL.matrix[:30] @ point == MODEL.row_upper[:30],
        MODEL.matrix[30:] @ point <= MODEL.row_upper[30:],
    ]
    return tighten(cp.Problem(cp.Minimize(MODEL.cost @ point), rows)).problem


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("solver", [cp.HIGHS, None])
def test_highs_has_the_optimum_before_its_first_node(solver):
    problem = pickle.loads(pickle.dumps(tightened()))
    if problem.get_problem_data(solver)[1].solver.name() != cp.HIGHS:
        pytest.skip("this CVXPY prefers another solver")
    assert problem.solve(solver, mip_max_nodes=0) == pytest.approx(optimum_of(MODEL))


@pytest.mark.parametrize(
    ("keywords", "runs"),
    [
        ({}, False),
        ({RENS: True}, True),
        ({"highs_options": {RENS: True}}, True),
        ({"warm_start": False}, True),
    ],
)
def test_the_start_stands_in_for_the_roots_heuristics_unless_the_user_chooses(keywords, runs):
    problem = tightened()
    assert problem.solve(cp.HIGHS, **keywords) == pytest.approx(optimum_of(MODEL))
    assert problem._solver_cache[cp.HIGHS][0].getOptionValue(RENS)[1] == runs
