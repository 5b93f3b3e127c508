"""First solutions and better ones, with HiGHS for the small MIPs and SciPy as the oracle."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._detect import detect
from flowcuts._feasibility import infeasibility
from flowcuts._primal.cutoff import with_smaller_m
from flowcuts._primal.distances import Distances
from flowcuts._primal.dive import dive
from flowcuts._primal.fix_and_optimize import FixAndOptimize
from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.mips import Parts
from flowcuts._primal.relax_and_fix import relax_and_fix
from flowcuts._primal.rounding import completed
from flowcuts.adapters._backends.small_mips import solve_small
from flowcuts.adapters._lp.highs import HighsRelaxation
from flowcuts.adapters._lp.rounding import polished
from tests.modelling import Sketch, optimum_of
from tests.primal.models import several_items

MODEL = several_items(3, 12)


def all_set_up(model):
    return completed(model, np.where(model.integer, 1, np.nan), solve_small, np.inf)


def dived(model):
    with HighsRelaxation(model) as relaxation:
        return dive(model, relaxation, relaxation.solve(np.inf).values, np.inf)


@pytest.mark.parametrize("seed", range(4))
def test_a_dive_ends_in_a_solution(seed):
    model = several_items(4, 12, seed)
    values = dived(model)
    assert not np.isnan(values).any()
    assert infeasibility(model, values, 1e-7) == ""


def test_a_dive_rounds_down_where_it_cannot_round_up():
    sketch = Sketch()
    for at in range(5):
        sketch.row({sketch.flow(f"open{at}", -1, upper=1, integer=True): 10}, upper=7)
    assert dived(sketch.model()).tolist() == [0] * 5


@pytest.mark.parametrize("sign", [1, -1])
def test_flips_close_setups_that_are_not_needed(sign):
    model = replace(MODEL, cost=sign * MODEL.cost, maximize=sign < 0)
    start = all_set_up(model)
    values = polished(model, start, np.zeros(model.num_columns), np.inf)
    assert infeasibility(model, values, 1e-7) == ""
    assert optimum_of(MODEL) - 1e-6 <= MODEL.objective(values) < 0.8 * MODEL.objective(start)


def test_flips_keep_the_solution_when_there_is_no_time():
    start = all_set_up(MODEL)
    assert polished(MODEL, start, np.zeros(MODEL.num_columns), 0.0) is start


@pytest.mark.parametrize(("periods", "is_hasty"), [(40, False), (550, True)])
def test_relax_and_fix_ends_in_a_solution(periods, is_hasty):
    model = several_items(4, periods)
    *steps, values = relax_and_fix(model, Distances(model).in_time(), solve_small, np.inf, is_hasty)
    assert len(steps) >= 2
    assert not np.isnan(values).any()
    assert infeasibility(model, values) == ""


def test_time_is_found_from_the_matrix():
    order = Distances(MODEL, detect(MODEL)).in_time()
    periods = order[MODEL.integer[order]] % 12
    assert abs(np.corrcoef(periods, np.arange(len(periods)))[0, 1]) > 0.98


def test_a_part_has_the_optimum_of_the_model_with_the_rest_fixed():
    values, is_free = all_set_up(MODEL), np.arange(MODEL.num_columns) % 12 < 5
    part = Parts(MODEL).of(np.flatnonzero(is_free), values)
    lower, upper = np.where(is_free, [MODEL.lower, MODEL.upper], values)
    assert optimum_of(part) + part.offset == pytest.approx(
        optimum_of(replace(MODEL, lower=lower, upper=upper))
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_fix_and_optimize_comes_near_the_optimum(sign):
    model, target = replace(MODEL, cost=sign * MODEL.cost, maximize=sign < 0), 1.02 * optimum_of(MODEL)
    search, values = (
        FixAndOptimize(model, Distances(model, detect(model)), None, solve_small),
        all_set_up(model),
    )
    assert MODEL.objective(values) > 1.3 * target
    for _ in range(200):
        if (better := search.improve(values, np.inf)) is not None:
            assert infeasibility(model, better) == ""
            assert MODEL.objective(better) < MODEL.objective(values)
            values = better
        if MODEL.objective(values) <= target:
            break
    assert MODEL.objective(values) <= target


def test_a_smaller_m_keeps_the_optimum():
    huge = MODEL.matrix.copy()
    huge.data[huge.data == -600] = -1e10
    smaller = with_smaller_m(
        replace(MODEL, matrix=huge), MODEL.objective(all_set_up(MODEL)), solve_small, np.inf
    )
    assert abs(smaller.matrix).max() < 1e4
    assert optimum_of(smaller) == pytest.approx(optimum_of(MODEL))


def test_the_incumbent_refuses_flow_through_a_closed_arc():
    sketch = Sketch()
    sketch.equation({sketch.switched("flow", 1e8, 5): 1}, 20)
    best = Incumbent(sketch.model(), 1e-4, 0.0)
    assert "row r0" in best.offer(np.array([20, 2e-7]))
    assert best.values is None
    assert (best.offer(np.array([20, 1 - 1e-7])), best.objective) == ("", 5)
