"""The oracle itself: against enumeration by LP, on hand-made sets, and on cuts that are known to be wrong."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.validity.cone import TooLargeError
from tests.validity.fuzz import generated_cuts, judge
from tests.validity.models import random_model
from tests.validity.oracle import Column, Oracle, Row


def maximum_by_lp(model, cost):
    """One LP for each setting of the integer and semi-continuous columns."""
    settings = []
    for lower, upper, integer, semi in zip(
        model.lower, model.upper, model.integer, model.semicontinuous, strict=True
    ):
        values = np.arange(np.ceil(lower), np.floor(upper) + 1) if integer else None
        settings.append(
            ([(one, one) for one in values] if integer else [(lower, upper)]) + [(0, 0)] * int(semi)
        )
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    results = [milp(-cost, constraints=rows, bounds=Bounds(*np.transpose(one))) for one in product(*settings)]
    return max(-result.fun if result.status == 0 else np.inf for result in results if result.status != 2)


@pytest.mark.parametrize(
    "feature", ["mesh", "backlog", "running totals", "semi-continuous flow", "integer flow", "free flow"]
)
def test_its_maximum_is_that_of_one_lp_for_each_setting_of_the_integers(feature):
    draft, oracle = random_model(1, "decimal data", [feature])
    model = draft.model()
    for cost in np.random.default_rng(0).normal(size=(2, model.num_columns)):
        assert oracle.maximum(cost) == pytest.approx(maximum_by_lp(model, cost), rel=1e-7)


def worked_example():
    """The paper's Example 1. Columns: four flows, four switches, three stocks, three backlogs."""
    columns = [Column() for _ in range(4)] + [Column(0, 1, integer=True) for _ in range(4)]
    columns += [Column(0, limit) for limit in (10, 10, 15, 15, 10, 10)]
    nodes = [Row({at: 1}, 10, 10) for at in range(4)]
    for at in range(3):
        nodes[at].terms |= {8 + at: -1, 11 + at: 1}
        nodes[at + 1].terms |= {8 + at: 1, 11 + at: -1}
    switches = [Row({at: 1, 4 + at: -capacity}, upper=0) for at, capacity in enumerate((20, 35, 30, 20))]
    return Oracle(columns, nodes + switches)


@pytest.mark.parametrize(
    ("coefficient", "is_valid"), [(5, True), (10, True), (10 + 1e-9, False), (11, False)]
)
def test_it_catches_a_wrong_coefficient(coefficient, is_valid):
    """y2 + y3 + 10 (1 - x2) + coefficient (1 - x3) <= 40"""
    cut = np.zeros((1, 14))
    cut[0, [1, 2, 5, 6]] = 1, 1, -10, -coefficient
    assert (not worked_example().counterexamples(cut, [30 - coefficient])) == is_valid


def test_it_catches_a_small_change_in_real_cuts():
    draft, oracle = random_model(0, "whole data", ["backlog"])
    cuts = generated_cuts(draft.model(), oracle, np.random.default_rng(0), 10)
    slack = cuts.upper - (cuts.matrix(len(draft.columns)) @ oracle.points.T).max(axis=1)
    tight = cuts[slack < 1e-9]
    assert len(tight)
    for at in range(len(tight)):
        cut = tight[np.array([at])]
        assert not judge(cut, oracle).invalid
        assert judge(replace(cut, upper=cut.upper - 1e-7), oracle).invalid


def test_with_no_tolerance_it_tells_neighbouring_doubles_apart():
    oracle = Oracle([Column(0, Fraction(1, 3))], [])
    assert list(oracle.counterexamples([[1.0], [1.0]], [1 / 3, np.nextafter(1 / 3, 1)], tolerance=0)) == [0]


def test_it_follows_rays_and_lines():
    oracle = Oracle([Column(), Column(-np.inf), Column(-np.inf)], [Row({1: 1, 2: -1}, 2, 2)])
    cuts = [[-1, 0, 0], [1e-9, 0, 0], [0, 1, -1], [0, 1, 0], [0, -1, 0]]
    found = oracle.counterexamples(cuts, [0, 1e9, 2, 1e9, 1e9])
    assert list(found) == [1, 3, 4]
    assert all("along the ray" in proof for proof in found.values())


def test_a_model_with_only_fractional_points_has_no_vertex():
    assert len(Oracle([Column(0, 3, integer=True)], [Row({0: 2}, 3, 3)]).points) == 0


def test_it_refuses_a_model_that_it_cannot_list():
    with pytest.raises(TooLargeError):
        Oracle([Column(0, 1) for _ in range(20)], [])


def test_it_loads_nothing_of_flowcuts_and_no_solver():
    code = "import sys, tests.validity.oracle; print(*{name.split('.')[0] for name in sys.modules})"
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert "numpy" in loaded
    assert not {"flowcuts", "scipy", "highspy", "numba"} & set(loaded)
