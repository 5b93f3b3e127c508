"""Design integers and blocks, and what is done with them once the design is fixed."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.routes import violation
from flowcuts._budget import Budget
from flowcuts._solve.primal.block_bound import block_gains
from flowcuts._solve.primal.diving import result_of
from flowcuts._solve.primal.operating import operate, sweep_blocks
from flowcuts._solve.primal.switches import Switches
from flowcuts._structure.design import design_of
from flowcuts.adapters._solvers.solvers import RealSolvers
from tests.modelling import Sketch
from tests.solve.designs import best_known, district
from tests.solve.models import several_items

SOLVERS = RealSolvers("highs")


def built(model):
    """With two modules and the boiler."""
    lower = model.lower.copy()
    upper = model.upper.copy()
    lower[:2] = upper[:2] = 2, 1
    model = replace(model, lower=lower, upper=upper)
    design = design_of(model)
    lp = SOLVERS.relaxation(model)
    return design, Switches(model, design.is_dispatch), lp, lp.solve(Budget())


def test_periods_without_a_store_are_blocks():
    model = district(0, fuel_cap=9)
    design = design_of(model)
    assert [model.column_name(each) for each in design.integers] == ["modules", "bought"]
    assert design.block_integers.tolist() == [2] * 60
    assert design.is_long_row.sum() == 1
    assert not design.obstacle()


def test_the_obstacle_names_the_column_in_the_way():
    model = district(0)
    matrix = model.matrix.copy()
    matrix.data[matrix.data == -100] = -1e9
    assert (
        design_of(replace(model, matrix=matrix)).obstacle(model.column_name).startswith("bought has a big M")
    )
    is_size = np.arange(model.num_columns) == 2
    assert "size is semi" in design_of(replace(model, semicontinuous=is_size)).obstacle(model.column_name)
    assert "no integer" in design_of(several_items(4, 10)).obstacle()


def test_a_store_makes_one_chain_in_the_order_of_time():
    model = district(0, has_store=True)
    design = design_of(model)
    names = [model.column_name(each) for each in design.blocks.segment(0)]
    periods = [int(name[3:]) for name in names if name.startswith("lit")]
    assert design.block_integers.tolist() == [120]
    assert periods[2:-2] in (list(range(2, 58)), list(range(57, 1, -1)))


def test_two_switches_do_not_round_into_the_same_slack():
    sketch = Sketch()
    sketch.row({sketch.flow(name, -1, 0, 1, True): 1 for name in "ab"}, upper=1.5)
    sketch.row({sketch.flow("c", 1, 0, 1, True): 1}, lower=0.1)
    model = sketch.model()
    assert Switches(model, model.integer).rounded_freely(np.array([0.5, 0.5, 0.1])).tolist() == [0.5, 0.5, 1]


@pytest.mark.parametrize("keywords", [{}, {"has_store": True}, {"fuel_cap": 9}])
def test_a_dispatch_is_near_the_lp_of_its_design(keywords):
    design, switches, lp, start = built(district(1, **keywords))
    points = [each for each in operate(design, switches, lp, start, SOLVERS, Budget()) if each is not None]
    assert all(violation(design.model, point) <= 1e-6 for point in points)
    assert min(map(design.model.objective, points)) <= 1.1 * start.objective
    assert lp.solve(Budget()).objective == pytest.approx(start.objective)


def test_a_sweep_joins_the_windows_of_a_long_chain():
    design, _, _, start = built(district(2, periods=170, has_store=True))
    point = result_of(sweep_blocks(design, start.values, SOLVERS, Budget()))
    assert violation(design.model, point) <= 1e-6


@pytest.mark.parametrize(("seed", "fuel_cap"), [(0, None), (2, None), (3, 9)])
def test_the_blocks_raise_the_bound_but_not_beyond_the_optimum(seed, fuel_cap):
    design, switches, _, start = built(district(seed, fuel_cap=fuel_cap))
    model = design.model
    gain = sum(block_gains(design, switches, (model.lower, model.upper), start, SOLVERS, Budget()))
    gap = best_known(model) - start.objective
    assert 0.2 * gap <= gain <= gap + 1e-6
