"""Which cuts a solver is handed."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._options import Options
from flowcuts.adapters._backends.payoff import is_telling, paying_cuts
from flowcuts.adapters._shared.root import run_root
from tests.modelling import grid_network
from tests.primal.models import several_items

MODEL = several_items(4, 12)


@pytest.fixture(scope="module")
def weak():
    return run_root(MODEL, Options.of(max_rounds=1))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_cuts_that_the_solver_matches_are_left_out(weak, solver, monkeypatch):
    monkeypatch.setattr("flowcuts.adapters._backends.payoff._LEAST_PROBE", 60)  # on a busy machine too
    cuts, remark = paying_cuts(weak, solver, np.inf)
    assert len(cuts) == 0
    assert f"{len(weak.cuts)} cuts left out" in remark


@pytest.mark.parametrize(("solver", "deadline"), [("cbc", np.inf), ("highs", 0)])
def test_cuts_are_kept_for_cbc_and_when_there_is_no_time_to_try(weak, solver, deadline):
    cuts, remark = paying_cuts(weak, solver, deadline)
    assert (len(cuts), remark) == (len(weak.cuts), "")


def test_cuts_that_settle_a_network_are_kept():
    root = run_root(grid_network(0), Options.of())
    assert len(paying_cuts(root, "highs", np.inf)[0]) == len(root.cuts) > 0


def test_a_gain_within_the_solvers_gap_is_not_worth_a_row():
    root = run_root(replace(MODEL, offset=1e9), Options.of("path", max_rounds=1))
    assert "less than 0.01%" in paying_cuts(root, "cbc", np.inf)[1]


def test_a_small_gain_is_telling_if_it_is_much_of_the_gap():
    root = run_root(replace(MODEL, offset=1e8), Options.of("path"))
    gain = root.report.bound - root.report.lp_bound
    assert is_telling(root, root.report.bound + gain)
    assert not is_telling(root, root.report.bound + 20 * gain)
    assert not is_telling(root, None)
