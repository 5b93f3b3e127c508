"""A second solve starts from the first."""

import gc
from dataclasses import replace

import numpy as np
import pytest

from flowcuts._solve.methods import last_solve
from flowcuts._solve.previous import Periods, Previous, moved_on
from flowcuts._solve.running import run
from flowcuts._tightening import is_within
from flowcuts.adapters._shared import memory
from tests.adapters import bank
from tests.adapters.test_contract import plan
from tests.adapters.users import USERS
from tests.modelling import optimum_of
from tests.solve.support import state_of

DEMAND = np.random.default_rng(0).integers(5, 30, 60)


def window(first):
    model = plan(DEMAND[first : first + 30])
    return replace(model, cost=np.repeat([2, 100, 3], 30))


def after_last_solve(then, now, prices=None):
    native = bank.to_highs(then)
    state = state_of(now)
    state.previous = Previous(then, None, prices, bank.highs_optimum(native))
    state.previous.values = np.array(native.getSolution().col_value)
    run(last_solve, state, state.limit)
    return state


@pytest.mark.parametrize("shift", [0, 1, 4])
def test_the_plan_and_the_prices_move_on_as_far_as_the_data(shift):
    assert Periods.of(window(0)).shift(window(0), window(shift)) == shift
    state = after_last_solve(window(0), window(shift), prices=np.arange(90.0))
    assert state.objective == pytest.approx(optimum_of(window(shift)), rel=0.01)
    assert state.prices[5:20] == pytest.approx(np.arange(5, 20) + shift)
    assert state.is_optimal == (shift == 0)


def test_an_entry_with_no_like_is_unknown():
    moved = moved_on(np.arange(6.0), np.array([0, 1, 2, 1, 2, -1]), 1)
    assert moved == pytest.approx([np.nan, 2, np.nan, 4, np.nan, 5], nan_ok=True)


@pytest.mark.parametrize(
    ("change", "is_tighter"),
    [
        ({"room": 30}, True),
        ({"most": 40}, True),
        ({"least": 9}, True),
        ({"room": 36}, False),
        ({"most": 45}, False),
    ],
)
def test_the_bound_stays_while_changes_only_tighten(change, is_tighter):
    assert is_within(plan(**change), plan()) == is_tighter
    assert (after_last_solve(plan(), plan(**change)).bound is not None) == is_tighter


def test_what_is_kept_goes_with_the_model():
    user = USERS["pyomo"](plan())
    user.solve()
    key = id(user.native)
    assert key in memory._kept
    del user
    gc.collect()
    assert key not in memory._kept
