"""python-mip on HiGHS, which has no cut callback and hides much of a model that it has read."""

from dataclasses import replace
from importlib.util import find_spec

import mip
import numpy as np
import pytest

from flowcuts.adapters.files import write_model
from flowcuts.adapters.mip import PathCutGenerator, solve, tighten
from flowcuts.adapters.mip._model import read
from tests.adapters import bank
from tests.adapters.mip.support import MODEL, Status, all_setups, in_child, values_of
from tests.adapters.test_big_m import network
from tests.modelling import has_same_points

pytestmark = pytest.mark.skipif(
    not (hasattr(mip, "HIGHS") and find_spec("highsbox")), reason="needs mip 1.16 or later, and highsbox"
)


@in_child
def test_it_takes_the_cuts_as_rows(optimum):
    native = bank.to_mip(MODEL, mip.HIGHS)
    native.cuts_generator = generator = PathCutGenerator(native)
    assert generator.report.cuts > 0
    assert (bank.mip_optimum(native), native.num_rows) == (optimum, MODEL.num_rows)
    native.cuts_generator = None
    assert tighten(native).bound == pytest.approx(tighten(bank.to_mip(MODEL)).bound)
    assert bank.mip_optimum(native) == optimum


@in_child
def test_integers_and_range_rows_are_seen_after_read(tmp_path):
    ranged = replace(MODEL, row_upper=MODEL.row_upper + 3 * (MODEL.row_lower == MODEL.row_upper))
    write_model(ranged, tmp_path / "ranged.mps")
    native = mip.Model(solver_name=mip.HIGHS)
    native.verbose = 0
    native.read(str(tmp_path / "ranged.mps"))
    assert has_same_points(read(native), ranged)
    assert tighten(native).status == "tightened"
    assert bank.mip_optimum(native) == pytest.approx(bank.mip_optimum(bank.to_mip(ranged)), rel=1e-4)


@in_child
def test_unnamed_variables_and_any_number_of_threads():
    def build():
        native = mip.Model(solver_name=mip.HIGHS)
        native.verbose = 0
        made = native.add_var(obj=2, lb=50)
        native += made <= 60 * native.add_var(obj=300, var_type=mip.BINARY)
        return native

    assert solve(build()).objective == pytest.approx(400)
    for threads in (1, 3, 2):
        native = build()
        native.max_solutions = 99
        assert solve(native, threads=threads).objective == pytest.approx(400)
    assert bank.mip_optimum(build()) == pytest.approx(400)


@in_child
def test_the_users_start_survives_tighten():
    native = bank.to_mip(MODEL, mip.HIGHS)
    native.start = start = all_setups(native)
    assert tighten(native, cuts="node", max_rounds=1).cuts
    assert native.optimize(max_nodes=0) == Status.FEASIBLE
    assert np.allclose([var.x for var, _ in start], 1)


@in_child
def test_a_huge_m_on_circling_flow_gets_its_true_optimum():
    native = bank.to_mip(network(1e12), mip.HIGHS)
    tighten(native)
    assert bank.mip_optimum(native) == pytest.approx(bank.mip_optimum(bank.to_mip(network(1e3))), rel=1e-5)


@pytest.mark.parametrize("setting", [{}, {"max_solutions": 1000}], ids=["by us", "by python-mip"])
@in_child
def test_solve_leaves_its_answer_and_no_rows(setting, optimum):
    native = bank.to_mip(MODEL, mip.HIGHS)
    for key, value in setting.items():
        setattr(native, key, value)
    result = solve(native)
    assert bool(result.message) == bool(setting)
    assert (native.status, native.num_rows) == (Status.OPTIMAL, MODEL.num_rows)
    assert [result.objective, native.objective_value, MODEL.objective(values_of(native))] == [optimum] * 3
