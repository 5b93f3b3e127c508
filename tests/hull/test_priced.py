"""Sites with more than one store's level between their periods, through each line of use."""

import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from benchmarks.sites import FORMS, site
from flowcuts._budget import Budget
from flowcuts._hull import hull_of, obstacle
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.adapters.cli import main
from flowcuts.adapters.cvxpy import tighten
from flowcuts.adapters.files import write_model
from tests.hull.priced import check_site, least
from tests.modelling import Sketch, optimum_of


def test_exact_solves_confirm_the_bounds_and_cuts_of_small_sites():
    verdicts = [check_site(seed) for seed in range(30)]
    assert [fault for verdict in verdicts for fault in verdict.invalid] == []
    assert sum(verdict.families["hull"] for verdict in verdicts) >= 12


@pytest.mark.parametrize("form", sorted(set(FORMS) - {"tank"}))
def test_the_cuts_close_most_of_an_lps_gap_and_keep_the_optimum(form):
    model = site(form, 16)
    root, optimum = run_root(model, Options.of("hull")), least(model, model.cost)
    loose, tight = (
        HighsRelaxation(one).solve(Budget()).objective for one in (model, model.with_cuts(root.cuts))
    )
    assert root.cuts.violation(optimum).max() <= 1e-6
    assert tight == pytest.approx(root.report.bound, rel=1e-4)
    assert tight - loose >= 0.75 * (model.objective(optimum) - loose)


@pytest.mark.parametrize("level", ["column", "cumsum"])
def test_cvxpy_gets_the_cut_for_a_tank_and_a_battery(level):
    hours, rng = 20, np.random.default_rng(0)
    heat, on, charge = (
        cp.Variable(hours),
        cp.Variable(hours, boolean=True),
        cp.Variable(hours, bounds=[-1, 1]),
    )
    bought = cp.Variable(hours, nonneg=True)
    constraints = [heat >= 6 * on, heat <= 14 * on, bought >= heat / 3 + charge + 1]
    for change, room in ((heat - rng.uniform(2, 5, hours), 20), (charge, 4)):
        stored = cp.cumsum(change)
        if level == "column":
            stored = cp.Variable(hours)
            constraints += [stored[0] == change[0], cp.diff(stored) == change[1:]]
        constraints += [stored >= 0, stored <= room]
    problem = cp.Problem(cp.Minimize(rng.uniform(1, 3, hours) @ bought + 9 * cp.sum(on)), constraints)
    report, best = tighten(problem, cuts="hull").report, problem.solve(solver=cp.HIGHS, mip_rel_gap=0)
    assert report.lp_bound + 0.75 * (best - report.lp_bound) <= report.bound <= best


def test_columns_that_only_keep_account_do_not_join_the_periods():
    sketch, costs = Sketch(), {}
    for t, demand in enumerate(np.random.default_rng(0).uniform(2, 9, 20)):
        make, cost = sketch.switched(f"make{t}", 20, 0), sketch.flow(f"cost{t}", lower=-np.inf)
        sketch.equation(
            {make: 1, sketch.flow(f"s{t}", upper=30): -1} | ({f"s{t - 1}": 1} if t else {}), demand
        )
        sketch.equation({cost: -1, make: 1 + t % 3, f"open_{make}": 25}, 0)
        costs[cost] = 1
    sketch.equation(costs | {sketch.flow("total", 1, -np.inf): -1}, 0)
    model = sketch.model()
    assert obstacle(model) == ""
    assert model.objective(hull_of(model).values) == pytest.approx(optimum_of(model))


def test_inspect_names_the_periods_the_kept_store_and_the_priced_rows(tmp_path, capsys):
    write_model(site("battery,ramps", 30), path := tmp_path / "site.mps")
    main(["inspect", str(path)])
    text = capsys.readouterr().out
    assert "30 periods, 2 stores" in text
    assert "kept    tank_level_0, tank_level_1" in text
    assert "priced  battery_balance_1 to battery_balance_29, 29 rows" in text
    main(["inspect", str(path), "--json"])
    assert "ramp_up_5" in json.loads(capsys.readouterr().out)["priced_rows"]


@pytest.mark.parametrize("seed", range(3))
def test_a_cyclic_store_of_unlimited_size_gets_a_bound_but_no_cut_that_rests_on_a_plan(seed):
    model = site("sized,cyclic", 12, seed)
    size = model.column_names.index("tank_size")
    model.upper[size] = np.inf
    root, optimum = run_root(model, Options.of(), takes_start=True), least(model, model.cost)
    loose = HighsRelaxation(model).solve(Budget()).objective
    assert (loose + model.objective(optimum)) / 2 < root.bound <= model.objective(optimum) + 1e-6
    assert "hull" not in root.cuts.by_family()


def test_an_equation_written_as_two_inequalities_has_one_price():
    model = site("battery", 24)
    is_equation = model.row_lower == model.row_upper
    twice = replace(
        model,
        matrix=sparse.vstack([model.matrix, -2 * model.matrix[is_equation]]),
        row_lower=np.append(np.where(is_equation, -np.inf, model.row_lower), [-np.inf] * is_equation.sum()),
        row_upper=np.append(model.row_upper, -2 * model.row_upper[is_equation]),
        row_names=(),
    )
    plain, split = (run_root(each, Options.of("hull", max_rounds=1)).bound for each in (model, twice))
    assert split == pytest.approx(plain, rel=1e-3)
