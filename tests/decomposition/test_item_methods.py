"""The decomposition by item, through the pipeline and by its name."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.items import FORMS, Factory
from flowcuts import Decomposition, Point
from flowcuts._feasibility import infeasibility
from flowcuts._hull import is_worth_pricing
from flowcuts._options import Options
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_pipeline
from tests.modelling import optimum_of


def found_in(model, **keywords):
    found = run_pipeline(model, Options.of(**keywords), wants_solution=True)
    assert infeasibility(model, found.start) == ""
    return found


@pytest.mark.parametrize("form", ["hard capacity", "lost sales", "limits on stock", "minimum lots"])
def test_many_items_get_a_near_solution_and_no_lp(form):
    found = found_in(replace(FORMS[form], items=400, periods=12).model(), effort=0.15)
    assert found.gap < 0.015
    assert found.report.lp_bound is None
    assert found.report.message == "400 cuts tightened the relaxation"


@pytest.mark.parametrize("form", ["all three", "three plants"])
def test_few_items_are_bounded_from_both_sides_when_maximised(form):
    model = replace(FORMS[form], items=5, periods=4, machines=1, load=0.6).model()
    found = found_in(replace(model, cost=-model.cost, maximize=True, offset=7.0), effort=0.3)
    assert found.bound + 1e-6 >= 7 - optimum_of(model) >= found.objective - 1e-6


def test_the_family_gives_one_cut_for_each_item():
    model = Factory(items=10, periods=5, load=0.7).model()
    best = optimum_of(model)
    report = run_pipeline(model, Options.of(cuts="decomposition")).report
    assert report.by_family == {"decomposition": 10}
    assert report.lp_bound < 0.9 * best < report.bound <= best
    assert len(Decomposition().separate(Point(detect(model), np.zeros(model.num_columns)))) == 10


def test_many_stores_are_priced_unless_they_feed_each_other():
    assert is_worth_pricing(Factory(items=10, periods=12).model())
    assert not is_worth_pricing(Factory(items=4, periods=12, plants=3).model())
