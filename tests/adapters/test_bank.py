"""Every adapter against the one bank of problems."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize

from flowcuts import FlowcutsError, InvalidCutError
from tests.adapters import bank

every_adapter = pytest.mark.parametrize("adapter", bank.DRIVERS)


@cache
def untouched(problem):
    """The model, its LP bound and an optimal point, by SciPy alone."""
    model = bank.PROBLEMS[problem]()
    arguments = bank.to_scipy(model)
    relaxed = arguments | {"integrality": None, "bounds": optimize.Bounds(*model.relaxed_bounds())}
    return model, model.objective(optimize.milp(**relaxed).x), optimize.milp(**arguments).x


@pytest.mark.parametrize("problem", bank.PROBLEMS)
def test_every_adapter_closes_the_same_gap_and_keeps_the_optimum(problem):
    model, lp_bound, best = untouched(problem)
    optimum, closed = model.objective(best), {}
    for adapter, drive in bank.DRIVERS.items():
        try:
            run = drive(model)
        except bank.UnsupportedError:
            continue
        assert run.optimum == pytest.approx(optimum, rel=1e-6), adapter
        assert run.report.lp_bound == pytest.approx(lp_bound, rel=1e-6), adapter
        assert run.report.status == "tightened", adapter
        assert len(run.cuts) == run.report.cuts == sum(run.report.by_family.values()), adapter
        assert run.cuts.violation(best).max() < 1e-4, adapter
        closed[adapter] = 100 * (run.report.bound - lp_bound) / (optimum - lp_bound)
    assert len(closed) >= 3
    assert 20 < min(closed.values()) <= max(closed.values()) < 100.001
    assert max(closed.values()) - min(closed.values()) <= 2, closed


@every_adapter
def test_the_reported_bound_is_that_of_the_cuts_handed_over(adapter):
    model, _, _ = untouched("maximised with a constant")
    run = bank.DRIVERS[adapter](model, solve=False)
    relaxed = optimize.milp(**bank.to_scipy(model.with_cuts(run.cuts)) | {"integrality": None})
    assert model.objective(relaxed.x) == pytest.approx(run.report.bound, rel=1e-6)


@every_adapter
def test_a_model_with_no_network_passes_through(adapter):
    run = bank.DRIVERS[adapter](bank.knapsack())
    assert (run.report.status, len(run.cuts), run.optimum) == ("no_network", 0, pytest.approx(19))


@every_adapter
def test_an_infeasible_relaxation_is_reported(adapter):
    run = bank.DRIVERS[adapter](bank.infeasible())
    assert (run.report.status, len(run.cuts), run.optimum) == ("infeasible", 0, None)


@every_adapter
def test_the_keywords_reach_the_loop(adapter):
    model, _, _ = untouched("lot sizing")

    def report(**keywords):
        return bank.DRIVERS[adapter](model, solve=False, **{"cuts": "path"} | keywords).report

    assert report(cuts="none").cuts == report(time_limit=0).cuts == 0
    assert report(max_rounds=1).rounds == 1
    assert report(max_path_length=1).bound < report().bound
    with pytest.raises(FlowcutsError, match="unknown cuts"):
        report(cuts="paths")


@every_adapter
def test_check_solution_passes_right_cuts_and_catches_a_wrong_one(adapter):
    model, _, best = untouched("lot sizing")
    drive = bank.DRIVERS[adapter]
    assert drive(model, solve=False, check_solution=best).report.cuts
    with pytest.raises(InvalidCutError, match="NeverSetUp"):
        drive(model, solve=False, cuts=bank.NeverSetUp(), check_solution=best)
    with pytest.raises(FlowcutsError, match="not feasible"):
        drive(model, solve=False, check_solution=np.zeros(len(best)))
