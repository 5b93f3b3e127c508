"""The decomposition by item: what it recognises, how near its bound is, and that its claims hold."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from benchmarks.disguise import disguised
from benchmarks.faults import seeded_source
from benchmarks.item_validity import FAULTS
from benchmarks.items import FORMS, Factory
from flowcuts import LinearModel, lotsizing
from flowcuts._budget import Budget
from flowcuts._decomposition.items import item_bound, item_cuts
from flowcuts._decomposition.items.drafts import broken_items
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from tests.decomposition.item_fuzz import FEATURES, check_seed
from tests.modelling import Sketch, grid_network, optimum_of, two_levels

SMALL = {name: replace(factory, items=3 * factory.machines, periods=7) for name, factory in FORMS.items()}


def bound_of(model):
    lagrangian = item_bound(model, Budget())
    assert not isinstance(lagrangian, str), lagrangian
    lagrangian.ascend(Budget(), 400, proof_steps=40)
    lagrangian.prove(lagrangian.best.prices, Budget())
    return lagrangian.bound


def relaxed(model):
    return HighsRelaxation(model).solve(Budget()).objective


@pytest.mark.parametrize("feature", FEATURES)
def test_every_bound_and_cut_is_valid(feature):
    families = Counter()
    first = 1000 * FEATURES.index(feature)
    for seed in range(first, first + 30):
        verdict = check_seed(seed, [feature])
        assert verdict.invalid == [], f"seed {seed}"
        families += verdict.families
        if families["bounds"] >= 6:
            break
    assert families["bounds"] >= 6


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_fault_can_still_be_seeded(fault):
    compile(seeded_source(fault), fault.file, "exec")


@pytest.mark.parametrize("form", FORMS)
def test_with_idle_machines_the_programs_find_the_optimum(form):
    model = replace(SMALL[form], load=0.01).model()
    assert bound_of(model) == pytest.approx(optimum_of(model), rel=1e-3 if form == "three plants" else 1e-6)


@pytest.mark.parametrize("relief", ["overtime", "backlog", "lost sales"])
@pytest.mark.parametrize("seed", range(3))
def test_minimum_lots_are_kept_in_solutions_and_in_the_bound(relief, seed):
    model = replace(SMALL["minimum lots"], load=0.01, minimum_lot=2.5, relief=relief, seed=seed).model()
    lagrangian = item_bound(model, Budget())
    point = lagrangian.items.point(lagrangian.best.values, lagrangian.items.loose.lower)
    assert len(broken_items(lagrangian.items, point)) == 0
    assert bound_of(model) == pytest.approx(optimum_of(model), rel=1e-5)


@pytest.mark.parametrize("form", ["overtime", "backlog", "limits on stock", "three plants"])
def test_the_cuts_give_an_lp_the_bound_in_any_order_and_scale(form):
    model = replace(FORMS[form], items=12, periods=8, shuffled=False).model()
    bound = bound_of(model)
    assert relaxed(model) < 0.9 * bound
    for written in (model, disguised(model, 1)):
        assert relaxed(written.with_cuts(item_cuts(written, Budget()))) == pytest.approx(bound, rel=1e-2)


def test_a_huge_penalty_costs_neither_the_bound_nor_the_range_of_a_cut():
    model = replace(SMALL["backlog"], load=0.01).model()
    is_dear = (model.cost > 30) & ~model.integer
    shift = np.where(model.row_lower == model.row_upper, np.pi, 0)  # such demands count as noisy
    model = replace(
        model,
        cost=np.where(is_dear, 1e8, model.cost),
        row_lower=model.row_lower + shift,
        row_upper=model.row_upper + shift,
    )
    cuts = item_cuts(model, Budget())
    assert np.abs(cuts.coefficients).max() < 1e4
    assert relaxed(model.with_cuts(cuts)) == pytest.approx(optimum_of(model), rel=1e-5)


def test_an_objective_that_a_row_defines_gives_the_same_bound():
    model = Factory(items=10, periods=8).model()
    defined = LinearModel(
        sparse.block_array([[model.matrix, None], [sparse.csr_array([model.cost]), -sparse.eye_array(1)]]),
        *(np.append(limits, 0) for limits in (model.row_lower, model.row_upper, model.lower)),
        np.append(model.upper, np.inf),
        np.append(model.integer, False),
        np.append(0 * model.cost, 1),
    )
    assert bound_of(defined) == pytest.approx(bound_of(model), rel=3e-3)


def test_running_totals_and_lots_that_arrive_too_late_are_no_links():
    sketch = Sketch()
    for item, demands in enumerate(np.random.default_rng(0).integers(1, 9, (4, 8))):
        lots = [sketch.switched(f"lot{item, t}", 100, 20) for t in range(9)]
        for t in range(8):
            stock = {sketch.flow(f"stock{item, t}", 1): -1}
            sketch.equation(dict.fromkeys(lots[: t + 1], 1) | stock, demands[: t + 1].sum())
    for t in range(9):
        sketch.row({f"lot{item, t}": 1 for item in range(4)}, upper=40)
    items = item_bound(sketch.model(), Budget()).items
    assert (items.count, len(items.link_rows), items.is_chain.all()) == (4, 9, True)


def test_the_work_grows_as_the_items_do():
    def work(items):
        budget = Budget()
        item_bound(Factory(items=items).model(), budget).ascend(budget, 20)
        return budget.spent

    assert work(1000) < 11 * work(100)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lotsizing.generate(10).model(), "all in one network"),
        (two_levels(0), "switch the arcs between their nodes"),
        (grid_network(0), "no balance row holds a flow that is switched"),
        (replace(SMALL["three plants"], opening_stock=True).model(), "such as opening stock"),
        (replace(SMALL["overtime"].model(), integer=np.zeros((), bool)), "no binary"),
    ],
)
def test_a_model_that_does_not_fit_is_passed_over_with_a_reason(model, reason):
    assert reason in item_bound(model, Budget())
    assert len(item_cuts(model, Budget())) == 0
