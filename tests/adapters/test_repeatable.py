"""With no limit reached, every entry point gives the same result however fast the clock runs."""

import time

import numpy as np
import pytest

from benchmarks.sites import site
from flowcuts.adapters import highs
from flowcuts.adapters import mip as mip_adapter
from flowcuts.adapters._solvers import SOLVERS
from flowcuts.adapters.compare import compare
from tests.adapters import bank
from tests.modelling import grid_network
from tests.solve.models import several_items

MODELS = {"items": several_items(4, 10), "site": site("battery", 24), "network": grid_network(1)}


def twice(run, monkeypatch):
    """With the real clock, and with one that is five times as fast."""
    first = run()
    real = time.perf_counter
    origin = real()
    monkeypatch.setattr(time, "perf_counter", lambda: origin + 5 * (real() - origin))
    return first, run()


def without_seconds(report):
    return report.as_dict() | {"seconds": None}


@pytest.mark.parametrize("driver", ["mip generator", "highs", "cvxpy"])
@pytest.mark.parametrize("name", MODELS)
def test_the_cuts_and_their_bound(name, driver, monkeypatch):
    def run():
        found = bank.DRIVERS[driver](MODELS[name], solve=False, effort=0.2)
        return without_seconds(found.report), found.cuts.coefficients.tolist(), found.cuts.upper.tolist()

    first, second = twice(run, monkeypatch)
    assert first == second
    assert first[0]["bound"] is not None


@pytest.mark.parametrize(("name", "solver"), list(zip(MODELS, SOLVERS, strict=True)))
def test_a_solve_on_one_thread(name, solver, monkeypatch):
    def run():
        native = bank.to_mip(MODELS[name])
        result = mip_adapter.solve(native, solver=solver, threads=1, gap=0.01, time_limit=1000)
        return result.status, result.objective, result.bound, [var.x for var in native.vars]

    first, second = twice(run, monkeypatch)
    assert first == second
    assert first[0] == "optimal"


def test_the_bounds_of_a_comparison(monkeypatch):
    def run():
        rows = compare(MODELS["items"], cuts=["auto", "path", "hull"], baselines=False, optimum=1e6).rows
        return [(row.bound, row.num_cuts, row.history) for row in rows]

    first, second = twice(run, monkeypatch)
    assert first == second


def start_with(**keywords):
    native = bank.to_highs(several_items(10, 20))
    highs.tighten(native, max_path_length=20, **keywords)
    return np.array(native.getSolution().col_value)


def test_the_seed_changes_the_search_and_more_effort_improves_the_start():
    model = several_items(10, 20)
    start = start_with(effort=0.3)
    assert not np.array_equal(start, start_with(effort=0.3, seed=1))
    assert model.objective(start) < model.objective(start_with(effort=0.05))
