"""The tightened problem starts HiGHS from our plan."""

import pickle

import cvxpy as cp
import pytest

from flowcuts.adapters.cvxpy import tighten
from tests.modelling import optimum_of
from tests.solve.models import several_items

MODEL = several_items(1, 30)


@pytest.mark.skipif(cp.__version__.startswith("1.6."), reason="its HiGHS interface takes no start")
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("solver", [cp.HIGHS, None])
def test_highs_has_the_optimum_before_its_first_node(solver):
    make, stock = cp.Variable(30, nonneg=True), cp.Variable(30, nonneg=True)
    point = cp.hstack([make, cp.Variable(30, boolean=True), stock])
    rows = [
        MODEL.matrix[:30] @ point == MODEL.row_upper[:30],
        MODEL.matrix[30:] @ point <= MODEL.row_upper[30:],
    ]
    problem = pickle.loads(pickle.dumps(tighten(cp.Problem(cp.Minimize(MODEL.cost @ point), rows)).problem))
    if problem.get_problem_data(solver)[1].solver.name() != cp.HIGHS:
        pytest.skip("this CVXPY prefers another solver")
    assert problem.solve(solver, mip_max_nodes=0) == pytest.approx(optimum_of(MODEL))
