"""Periods, stores and spanning rows, held against the names that the models' builders gave."""

import numpy as np
import pytest

from benchmarks.families import several_items
from benchmarks.sites import site
from flowcuts._structure.periods import horizon_of
from tests.hull.fuzz import Disguise
from tests.hull.test_forms import HOURS, by_hand, oemof_plant, pypsa_plant
from tests.modelling import Sketch

STORES = {"tank": 1, "battery": 2, "ramps": 1, "two_tanks,cap": 2, "up_down": 2, "sized": 1, "own_units": 3}


def hours_of(model, kinds=("heat", "level", "bought", "on")):
    """The columns of these kinds, and the hour in each one's name."""
    parts = [name.split("_") for name in model.column_names]
    columns = [at for at, part in enumerate(parts) if part[-2] in kinds]
    return columns, [int(parts[at][-1]) for at in columns]


@pytest.mark.parametrize("form", STORES)
def test_each_column_gets_its_hour_in_any_order(form):
    model, rng = site(form, 80), np.random.default_rng(0)
    rows, order = rng.permutation(model.num_rows), rng.permutation(model.num_columns)
    by_column = (part[order] for part in (model.lower, model.upper, model.integer, model.cost))
    shuffled = type(model)(
        model.matrix[rows][:, order], model.row_lower[rows], model.row_upper[rows], *by_column
    )
    columns, hours = hours_of(model)
    for horizon, place in (
        (horizon_of(model), np.arange(len(order))),
        (horizon_of(shuffled), np.argsort(order)),
    ):
        assert (horizon.count, horizon.num_stores) == (80, STORES[form])
        assert horizon.period[place[columns]].tolist() == hours


def test_a_cap_a_cyclic_end_and_a_size_span_the_horizon():
    model = site("cyclic,cap,sized", 50)
    horizon = horizon_of(model)
    columns, hours = hours_of(model)
    assert horizon.period[columns].tolist() == hours
    spanning = {model.row_name(row) for row in np.flatnonzero(horizon.is_spanning_row)}
    assert spanning == {"emissions", "tank_balance_0", "battery_balance_0"}
    assert [model.column_name(at) for at in np.flatnonzero(horizon.is_spanning_column)] == ["tank_size"]


@pytest.mark.parametrize("model", [oemof_plant(), pypsa_plant(2), by_hand("running totals")])
def test_the_forms_of_frameworks_have_their_periods(model):
    for seen in (model, Disguise(model, np.random.default_rng(0)).model):
        assert horizon_of(seen).num_stores == 1
        assert HOURS - 1 <= horizon_of(seen).count <= HOURS  # the presolve may fold the first into the next


@pytest.mark.parametrize("items", [3, 60])
def test_items_that_share_a_capacity_share_their_periods(items):
    horizon = horizon_of(several_items(items, 10))
    assert (horizon.count, horizon.num_stores) == (10, items)
    assert horizon.first[-10:].tolist() == horizon.last[-10:].tolist() == list(range(10))


def test_a_transport_model_has_no_periods():
    sketch = Sketch()
    arcs = [[sketch.switched(f"{source}_{sink}", 9, 5) for sink in range(8)] for source in range(8)]
    for node in [*arcs, *zip(*arcs, strict=True)]:
        sketch.equation(dict.fromkeys(node, 1), 10)
    assert horizon_of(sketch.model()) is None
