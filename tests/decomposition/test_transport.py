"""Fixed-charge transport: what is recognised, how strong the pattern bound is, and that it is valid."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts import LinearModel
from flowcuts._budget import Budget
from flowcuts._decomposition.transport import TransportSearch, find_transport
from flowcuts._feasibility import infeasibility
from tests.decomposition.transport_fuzz import check_seed, disguised, optimum_by_highs


def transport_model(size, largest, seed=0, is_whole=True):
    """As many sources as sinks, with fixed costs that outweigh the others."""
    random = np.random.default_rng(seed)
    supply = random.integers(1, largest, size) if is_whole else random.uniform(1, largest, size)
    demand = random.multinomial(supply.sum(), np.full(size, 1 / size)) + 0.0
    totals = np.concatenate([supply, demand * (supply.sum() / demand.sum())])
    one = sparse.eye_array(size * size)
    ends = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    limits = np.minimum.outer(totals[:size], totals[size:]).ravel()
    return LinearModel(
        sparse.block_array([[sparse.csr_array(ends), None], [one, -sparse.diags_array(limits)]]),
        row_lower=np.concatenate([totals, np.full(size * size, -np.inf)]),
        row_upper=np.concatenate([totals, np.zeros(size * size)]),
        lower=0,
        upper=np.repeat([np.inf, 1], size * size),
        integer=np.repeat([False, True], size * size),
        cost=np.concatenate([random.integers(0, 3, size * size), random.integers(200, 800, size * size)]),
    )


def with_row(model, row, upper):
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, sparse.csr_array([row])]),
        row_lower=np.append(model.row_lower, -np.inf),
        row_upper=np.append(model.row_upper, upper),
    )


def searched(model, work=3e6, seed=0):
    search = TransportSearch(find_transport(model, Budget()), Budget(work), seed)
    list(search.steps())
    return search


def test_no_bound_or_solution_is_wrong_on_small_networks():
    outcomes = Counter(check_seed(seed) for seed in range(50))
    assert not [outcome for outcome in outcomes if outcome.startswith("WRONG")]
    assert (
        min(outcomes[each] for each in ("proved in the tree", "proved at the root", "valid, with a gap")) >= 2
    )


def test_whole_amounts_are_proved_in_any_order_scale_and_sense():
    model = transport_model(15, 20)
    plain = searched(model)
    assert plain.is_proved
    for seed in range(3):
        sign, other = disguised(model, seed)
        search = searched(other)
        values = search.transport.values_of(search.flow)
        assert not infeasibility(other, values)
        assert sign * other.objective(values) == pytest.approx(plain.cost)
        assert sign * search.transport.dual_bound(search.bound) == pytest.approx(plain.cost)


@pytest.mark.parametrize("is_whole", [True, False])
def test_the_coarse_form_closes_most_of_the_gap_on_large_amounts(is_whole):
    model = transport_model(6, 5000, is_whole=is_whole)
    search = searched(model)
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    lp_bound = milp(model.cost, constraints=rows, bounds=Bounds(model.lower, model.upper)).fun
    optimum = optimum_by_highs(model)
    assert (lp_bound + optimum) / 2 < search.transport.dual_bound(search.bound) <= optimum + 1e-6
    assert search.cost <= 1.01 * optimum


def test_side_rows_are_told_from_sources_and_sinks():
    model = transport_model(6, 20)
    random = np.random.default_rng(0)
    model = with_row(model, ~model.integer * random.uniform(1, 2, 72), 1000)
    model = with_row(model, ~model.integer & (random.random(72) < 0.2), 30)
    model = with_row(model, model.integer, 11)
    transport = find_transport(disguised(model, 0)[1], Budget())
    assert (str(transport), transport.side_rows) == ("6 sources, 6 sinks and 36 arcs", 3)


def test_a_model_that_does_not_fit_gets_a_reason():
    model = transport_model(4, 20)
    assert "neither switches nor" in find_transport(replace(model, integer=False), Budget())
    lossy = model.matrix.copy()
    lossy.data[0] = 0.9
    assert "gain or lose" in find_transport(replace(model, matrix=lossy), Budget())
    onward = model.matrix.copy()
    onward.data[:16:2] = -1
    assert "straight from a source to a sink" in find_transport(replace(model, matrix=onward), Budget())


def test_the_seed_and_the_budget_fix_the_result():
    model = transport_model(25, 50)
    first, second = (searched(model, 2e5, seed=3) for _ in range(2))
    assert (first.cost, first.bound) == (second.cost, second.bound)
    assert 2e5 <= first.budget.spent < 2.2e5
