"""Capacity that general integers count, and the rounding cuts that it gives."""

import numpy as np
import pytest

from benchmarks.disguise import disguised
from flowcuts._options import Options
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from tests.modelling import Sketch, closed, in_batches, network_loading, optimum_of


def test_trucks_of_10_for_a_demand_of_23():
    sketch = Sketch()
    sketch.row({sketch.flow("load"): 1, sketch.flow("trucks", 10, integer=True): -10}, upper=0)
    sketch.equation({"load": 1, sketch.flow("short", 2): 1}, 23)
    cuts = run_root(sketch.model(), Options.of(cuts="path")).cuts
    assert cuts.by_family() == {"rounding": 1}
    assert 9 * cuts.matrix(3).toarray()[0] / cuts.upper == pytest.approx([0, 3, 1])


@pytest.mark.parametrize("form", ["trucks", "row", "balance"])
def test_batches_on_a_chain_are_rounded(form):
    model = in_batches(0, form, periods=12)
    best = optimum_of(model)
    assert [len(chain) for chain in detect(model).chains] in ([12], [11])
    assert closed(model, best, cuts="path") > 80
    assert closed(disguised(model, 0), best, cuts="path") > 80
    assert closed(model, best, cuts="cover") < 20


@pytest.mark.parametrize("is_directed", [False, True])
def test_commodities_that_share_cables_are_rounded_together(is_directed):
    model = network_loading(1, is_directed)
    best = optimum_of(model)
    for written in (model, disguised(model, 0)):
        assert closed(written, best, cuts="path") > 65
    assert closed(model, best, cuts="cover") < 45


def test_windows_keep_the_users_limit():
    cuts = run_root(in_batches(0, "balance"), Options.of(cuts="path", max_path_length=3)).cuts
    assert np.diff(cuts.sources.starts).max() == 3
