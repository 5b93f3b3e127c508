"""An M so large that solvers leak flow through closed arcs. The truth is the same model with a modest M."""

import numpy as np
import pytest

from benchmarks.disguise import shuffled
from flowcuts import FlowcutsError
from flowcuts._feasibility import is_integral
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers import cbc_api
from tests.adapters import bank
from tests.modelling import Sketch, optimum_of


def lot_sizing(big_m, items=1, ends_empty=False, shared=np.inf):
    rng, sketch, periods = np.random.default_rng(3), Sketch(), 10
    for item in range(items):
        for t in range(periods):
            make = sketch.switched(f"make{item}_{t}", big_m, rng.integers(100, 400), rng.integers(1, 4))
            stock = sketch.flow(f"stock{item}_{t}", 2, upper=0 if ends_empty and t == periods - 1 else np.inf)
            before = {f"stock{item}_{t - 1}": 1} if t else {}
            sketch.equation({make: 1, stock: -1} | before, rng.integers(1, 30))
    for t in range(periods if shared < np.inf else 0):
        sketch.row({f"make{item}_{t}": 1 for item in range(items)}, upper=shared)
    return sketch.model()


def network(big_m):
    rng, sketch, size = np.random.default_rng(1), Sketch(), 8
    balance = [{} for _ in range(size)]
    for tail in range(size):
        for head in ((tail + 1) % size, (tail + 3) % size, (tail - 2) % size):
            arc = sketch.switched(f"{tail}>{head}", big_m, rng.integers(50, 200), rng.integers(1, 4))
            balance[tail][arc], balance[head][arc] = -1, 1
    demand = rng.integers(1, 20, size)
    demand[0] -= demand.sum()
    for terms, amount in zip(balance, demand, strict=True):
        sketch.equation(terms, amount)
    return sketch.model()


MODELS = {
    "no limit on stock": lot_sizing,
    "no stock at the end": lambda big_m: lot_sizing(big_m, ends_empty=True),
    "a shared capacity": lambda big_m: lot_sizing(big_m, items=2, shared=70),
    "a network": network,
}


@pytest.mark.parametrize("driver", bank.DRIVERS)
@pytest.mark.parametrize("name", MODELS)
def test_every_adapter_gives_the_true_optimum_and_says_that_m_is_too_large(name, driver):
    truth = optimum_of(MODELS[name](1e3))
    # Flow can circle in a network, so no valid row bounds it. From 1e9, HiGHS and old CBC need a start.
    takes_no_start = driver in ("cvxpy", "pyomo", "pulp", "file")
    takes_no_start |= driver == "mip rows" and not cbc_api.HAS_PROGRESS
    for big_m in (1e8, 1e9, 1e12):
        if name == "a network" and takes_no_start and big_m >= 1e9:
            with pytest.raises(FlowcutsError, match=r"M = 1e\+\d+ in row .* Lower it"):
                bank.DRIVERS[driver](network(big_m))
            continue
        run = bank.DRIVERS[driver](MODELS[name](big_m))
        assert run.optimum == pytest.approx(truth, rel=1e-5)
        assert f"M = {big_m:g} in row" in run.report.message


def test_scipy_gives_the_true_optimum_after_tighten_in_any_order_of_rows():
    optima = [bank.through_scipy(shuffled(network(1e12), seed)).optimum for seed in range(8)]
    assert optima == pytest.approx([optimum_of(network(1e3))] * len(optima), rel=1e-5)


@pytest.mark.parametrize("driver", ["mip rows", "highs", "scipy", "scip rows", "pyomo", "pulp"])
def test_a_leak_that_the_cuts_have_not_stopped_is_an_error(driver):
    with pytest.raises(FlowcutsError, match=r"M = 1e\+08 in row .* have not stopped"):
        bank.DRIVERS[driver](network(1e8), effort=1e-9)


@pytest.mark.skipif(not cbc_api.HAS_PROGRESS, reason="the older CBC gets no start")
@pytest.mark.parametrize("big_m", [1e9, 1e12])
def test_cbc_gives_the_true_optimum_after_tighten_in_any_order_of_rows(big_m):
    """With the rows and no start, it stops at a worse plan in one order of seven."""
    optima = [bank.through_mip_rows(shuffled(network(big_m), seed)).optimum for seed in range(16)]
    assert optima == pytest.approx([optimum_of(network(1e3))] * len(optima), rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_a_modest_m_gets_no_remark(name):
    root = run_root(MODELS[name](1e4), Options.of())
    assert ("too large" in root.report.message, len(root.repairs)) == (False, 0)


def test_a_binary_is_judged_by_the_flow_that_it_lets_through():
    sketch = Sketch()
    sketch.switched("flow", 1e8, 1)
    assert not is_integral(sketch.model(), np.array([20, 2e-7]))
    assert is_integral(sketch.model(), np.array([0, 1e-15]))
    assert is_integral(sketch.model(), np.array([20, 1]))


def test_a_number_that_highs_refuses_is_named():
    report = run_root(lot_sizing(1e15), Options.of()).report
    assert report.status == "failed"
    assert "-1e+15 of open_make0_0 in row r0 is too large" in report.message


def test_a_huge_m_that_alone_bounds_a_flow_is_heeded():
    sketch = Sketch()
    sketch.switched("sale", 1e9, charge=5, cost=-1)
    assert run_root(sketch.model(), Options.of()).report.lp_bound == pytest.approx(5 - 1e9, abs=1)
