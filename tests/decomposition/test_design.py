"""Multi-commodity design: each way to write it is recognised, and rerouting comes near to HiGHS's optimum."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._budget import Budget
from flowcuts._decomposition.design import DesignSearch, find_design, merger
from flowcuts._feasibility import infeasibility
from flowcuts.adapters._solvers.lp.subproblems import subproblem
from tests.decomposition.designs import FORMS, design_model
from tests.decomposition.test_transport import transport_model, with_row
from tests.decomposition.transport_fuzz import disguised, optimum_by_highs


def search_of(model, seed=0):
    return DesignSearch(find_design(model, Budget()), np.random.default_rng(seed), None, Budget())


@pytest.mark.parametrize("form", FORMS)
def test_annealing_alone_comes_near_to_the_optimum_in_disguise(form):
    plain = design_model(form, nodes=5, commodities=4 if form in ("modules", "loads") else 7)
    sign, model = disguised(plain, FORMS.index(form))
    search = search_of(model)
    values = search.design.values_of(search.anneal(Budget(5e4)))
    assert not infeasibility(model, values)
    assert sign * model.objective(values) <= 1.05 * optimum_by_highs(plain)


def test_the_merger_keeps_a_row_that_the_annealing_cannot_follow():
    model = design_model("plain")
    search = search_of(model)
    first = search.anneal(Budget(2e4))
    model = with_row(model, -1.0 * model.integer, -first[model.integer].sum() - 2)
    search = search_of(model)
    points = [search.anneal(Budget(2e4)) for _ in range(2)]
    assert infeasibility(model, search.design.values_of(points[0]))
    small, columns = merger(search.design, points, search.favoured, holds=False)
    point = np.zeros(search.design.model.num_columns)
    point[columns] = subproblem(small, Budget()).values
    assert not infeasibility(model, search.design.values_of(point))


def test_a_design_with_too_little_capacity_ends_without_a_solution():
    model = design_model("modules")
    model = replace(model, upper=np.where(model.integer, np.arange(model.num_columns) % 2 == 0, 0.5))
    search = search_of(model)
    assert infeasibility(model, search.design.values_of(search.anneal(Budget(2e4))))


def test_the_seed_fixes_the_result():
    model = design_model("several sinks", nodes=12, commodities=20)
    first, again, other = (search_of(model, seed).anneal(Budget(2000)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_model_that_does_not_fit_gets_a_reason():
    model = design_model("plain")
    assert str(find_design(model, Budget())) == "5 demands of 5 commodities on 18 links"
    assert "several flows for each integer" in find_design(transport_model(4, 20), Budget())
    assert "earn money" in find_design(replace(model, cost=-model.cost), Budget())
    lossy = model.matrix.copy()
    lossy.data[0] *= 0.9
    assert "gain or lose" in find_design(replace(model, matrix=lossy), Budget())
