"""Transport, rerouting and the tree on the commodity bound, as the pipeline runs them."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._budget import Budget
from flowcuts._options import Options
from flowcuts._solve.methods import commodity_bound, commodity_tree, rerouting, transport
from flowcuts._solve.pipeline import prepare
from flowcuts._solve.running import run
from flowcuts._solve.state import State
from flowcuts.adapters._solvers.solvers import RealSolvers
from tests.decomposition.designs import design_model
from tests.decomposition.test_transport import transport_model, with_row
from tests.decomposition.transport_fuzz import optimum_by_highs


def after(model, *methods):
    state = State(model, Options.of(), RealSolvers("highs"), Budget())
    for method in methods:
        run(method, state, Budget(5e5))
    assert not state.failures
    return state


def test_the_pipeline_proves_a_transport_model_and_gives_no_cut_for_it():
    state = after(transport_model(15, 20))
    prepare(state, Budget(4e6), wants_solution=True)
    assert state.is_optimal
    assert state.history[-1].proved_by == transport.NAME
    assert not len(state.accounts[transport.NAME].cuts)


def test_transport_keeps_a_side_row_that_its_search_breaks():
    model = transport_model(6, 20)
    free = after(model, transport)
    model = with_row(model, model.integer * free.values, free.values[model.integer].sum() - 1)
    state = after(model, transport)
    optimum = optimum_by_highs(model)
    assert free.objective < optimum <= state.objective + 1e-6 <= 1.05 * optimum
    assert state.bound <= optimum


@pytest.mark.parametrize("form", ["plain", "one module of two", "a limit on flows"])
def test_the_tree_raises_the_commodity_bound_but_not_past_the_optimum(form):
    plain = design_model(form, seed=1, commodities=8)
    model = replace(plain, cost=-plain.cost, maximize=True)
    optimum = optimum_by_highs(plain)
    state = after(model, commodity_bound)
    root = state.lower
    # A dear incumbent cuts off no node, so it cannot hide a bound that is too high.
    with state.acting("test", Budget()):
        dear = after(model, rerouting).values
        assert plain.objective(dear) <= 1.03 * optimum
        assert state.offer(dear if form == "one module of two" else np.where(model.integer, 1.0, dear))
    run(commodity_tree, state, Budget(5e5))
    assert root < state.accounts[commodity_tree.NAME].bound <= optimum + 1e-6
