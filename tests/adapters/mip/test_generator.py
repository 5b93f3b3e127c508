"""python-mip and CBC: each trap that a cut generator can fall into. Solves run in child processes."""

import signal
import warnings

import mip
import numpy as np
import pytest

from flowcuts import FlowcutsError, FlowcutsWarning, InvalidCutError, PathCover, Separator
from flowcuts.adapters._solvers import cbc_api
from flowcuts.adapters.files import write_model
from flowcuts.adapters.mip import PathCutGenerator, tighten
from flowcuts.adapters.mip._model import _read_any_back_end, read
from tests.adapters import bank
from tests.adapters.mip.answers import fault_of
from tests.adapters.mip.support import (
    MODEL,
    SETUPS,
    Status,
    all_setups,
    every_hidden_constraint,
    forbid_two_setups,
    in_child,
    shared_line,
    values_of,
    with_generator,
)
from tests.modelling import has_same_points


def root_bound(native):
    native.cuts = 0
    native.optimize(max_nodes=0)
    return native.objective_bound


def test_the_constructor_adds_no_rows_and_changes_no_setting():
    native, _ = with_generator()
    assert isinstance(native.cuts_generator, mip.ConstrsGenerator)
    assert (native.num_rows, native.preprocess) == (MODEL.num_rows, -1)


@in_child
def test_the_cuts_reach_cbc():
    native, report = with_generator(cuts="path")
    assert root_bound(native) >= report.lp_bound + 0.9 * (report.bound - report.lp_bound)
    assert root_bound(bank.to_mip(MODEL)) < report.lp_bound + 0.9 * (report.bound - report.lp_bound)


@in_child
def test_a_solve_leaves_no_rows_and_all_its_results(optimum):
    native, _ = with_generator()
    for _ in range(2):
        assert bank.mip_optimum(native) == optimum
        values = values_of(native)
        assert [MODEL.objective(values), native.objective_values[0]] == [optimum] * 2
        assert [var.xi(0) for var in native.vars] == pytest.approx(values)
        assert [row.slack for row in native.constrs] == pytest.approx(
            MODEL.row_upper - MODEL.matrix @ values, abs=1e-5
        )
        assert has_same_points(read(native), MODEL)
    native.optimize(relax=True)
    assert native.objective_value == pytest.approx(native.cuts_generator.report.lp_bound)


@in_child
def test_it_separates_in_the_search_and_again_in_a_second_solve(optimum):
    native, report = with_generator(max_rounds=0)
    assert bank.mip_optimum(native) == optimum
    first = report.tree_cuts
    assert first == report.cuts > 0
    assert report.status == "tightened"
    native.objective = mip.maximize(7 - native.objective)
    assert 7 - bank.mip_optimum(native) == optimum
    assert report.tree_cuts > first


@in_child
def test_maximising_does_not_stop_at_a_poor_start(optimum):
    native, _ = with_generator()
    cost, native.preprocess = native.objective, 0
    native.objective = mip.maximize(mip.xsum(native.vars[column] for column in SETUPS))
    native.optimize()  # CBC starts its next solve from this point
    native.objective = mip.maximize(-cost)
    assert -bank.mip_optimum(native) == optimum
    native.start = all_setups(native)
    with pytest.warns(FlowcutsWarning, match=r"model\.start is not used"):
        assert -bank.mip_optimum(native) == optimum


@in_child
def test_a_solve_after_the_generator_is_taken_off_does_not_crash(optimum):
    native, _ = with_generator()
    native.optimize()
    native.cuts_generator = None
    assert bank.mip_optimum(native) == optimum


CHANGES = {
    "right side": lambda native: setattr(native.constrs[3], "rhs", 0),
    "bound": lambda native: setattr(native.vars[35], "ub", 500),
    "integrality": lambda native: setattr(native.vars[SETUPS[2]], "var_type", mip.CONTINUOUS),
    "row removed": lambda native: native.remove(native.constrs[5]),
    "column added": lambda native: native.add_var(column=mip.Column([native.constrs[4]], [1])),
}


@pytest.mark.parametrize("change", CHANGES)
@in_child
def test_a_changed_model_gets_a_warning_and_no_cuts(change):
    (native, report), plain = with_generator(), bank.to_mip(MODEL)
    native.optimize()
    CHANGES[change](native)
    CHANGES[change](plain)
    with pytest.warns(FlowcutsWarning, match="has changed") as heard:
        assert bank.mip_optimum(native) == pytest.approx(bank.mip_optimum(plain), rel=1e-6)
    assert len(heard) == 1
    assert (report.status, "has changed" in report.message) == ("failed", True)
    native.cuts_generator = PathCutGenerator(native)
    assert bank.mip_optimum(native) == pytest.approx(plain.objective_value, rel=1e-6)


@in_child
def test_preprocessing_that_hides_columns_leaves_the_tree_without_cuts(optimum):
    native, report = with_generator(max_rounds=0)
    native.preprocess = 1
    assert bank.mip_optimum(native) == optimum
    assert report.cuts == 0
    native.preprocess = 0
    assert bank.mip_optimum(native) == optimum
    assert report.status == "tightened"


@in_child
def test_a_generator_on_another_model_gets_a_warning():
    other = bank.lot_sizing(16, seed=9)
    native = bank.to_mip(other)
    native.cuts_generator = PathCutGenerator(bank.to_mip(MODEL))
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        assert bank.mip_optimum(native) == pytest.approx(bank.mip_optimum(bank.to_mip(other)), rel=1e-6)
    assert ["another model" in str(warning.message) for warning in heard] == [True]


class Raises(Separator):
    def __init__(self, error):
        self.error = error

    def separate(self, point):
        raise self.error


@in_child
def test_a_failed_callback_gets_a_warning_and_the_solve_goes_on(optimum):
    native, _ = with_generator(cuts=Raises(KeyError("oops")), max_rounds=0)
    with pytest.warns(FlowcutsWarning, match="failed with KeyError: 'oops'"):
        assert bank.mip_optimum(native) == optimum


@pytest.mark.parametrize("error", [InvalidCutError, KeyboardInterrupt])
@in_child
def test_a_wrong_cut_or_an_interrupt_in_the_callback_is_not_swallowed(error):
    native, _ = with_generator(cuts=Raises(error()), max_rounds=0)
    with pytest.raises(error):
        native.optimize()


@in_child
def test_ctrl_c_ends_the_solve_and_leaves_the_model_as_it_was():
    class Interrupts(Separator):
        def separate(self, point):
            if is_solving:
                signal.raise_signal(signal.SIGINT)
            return PathCover().separate(point)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    is_solving = False
    native, _ = with_generator(cuts=Interrupts(), max_rounds=0)
    is_solving = True
    with pytest.raises(KeyboardInterrupt):
        native.optimize()
    assert has_same_points(read(native), MODEL)
    assert signal.getsignal(signal.SIGINT) == signal.default_int_handler


@in_child
def test_it_works_inside_another_generator_that_omits_depth_and_pass(optimum):
    class Outer(mip.ConstrsGenerator):
        def generate_constrs(self, model, depth=0, npass=0):
            inner.generate_constrs(model)

    native = bank.to_mip(MODEL)
    inner, native.cuts_generator = PathCutGenerator(native, max_rounds=0), Outer()
    assert bank.mip_optimum(native) == optimum
    assert inner.report.tree_cuts


@every_hidden_constraint
@in_child
def test_sos_and_lazy_constraints_keep_their_effect(way):
    native, _ = with_generator()
    expected = forbid_two_setups(native, way)
    assert bank.mip_optimum(native) == expected


def settings_in_cbc(native):
    """A list of what python-mip's own `optimize` finds: preprocessing, callback and added rows."""
    seen, optimize = [], native.solver.optimize

    def spy(*args, **keywords):
        added = native.solver.num_rows() - len(native.constrs)
        seen.append((native.preprocess, native.cuts_generator is not None, added))
        return optimize(*args, **keywords)

    native.solver.optimize = spy
    return seen


@pytest.mark.parametrize(
    ("model", "keywords", "preprocess", "has_callback"),
    [
        (bank.knapsack(), {}, -1, False),
        (MODEL, {"cuts": "none"}, -1, False),
        (shared_line(4, 12), {}, -1, False),
        (shared_line(4, 12), {"max_rounds": 1}, 0, True),
        (MODEL, {"cuts": "hull"}, -1, False),
    ],
    ids=["no network", "no cuts", "a gap is left", "the loop was cut short", "settled"],
)
@in_child
def test_preprocessing_gives_way_only_where_that_should_pay(model, keywords, preprocess, has_callback):
    native = bank.to_mip(model)
    seen = settings_in_cbc(native)
    native.cuts_generator = generator = PathCutGenerator(native, **keywords)
    rows = generator.report.cuts
    native.optimize(max_nodes=0)
    assert seen == [(preprocess, has_callback, rows)]
    assert (native.preprocess, native.cuts_generator, native.solver.num_rows()) == (
        -1,
        generator,
        model.num_rows,
    )


@in_child
def test_cbc_has_a_solution_even_without_its_own_heuristics():
    model = bank.PROBLEMS["transport"]()
    native, report = with_generator(model, cuts="node", max_rounds=1)
    native.cuts = 0
    mip.cbc.cbc_set_parameter(native.solver, "heuristicsOnOff", "off")
    assert native.optimize(max_nodes=0) in (Status.FEASIBLE, Status.OPTIMAL)
    assert fault_of(native, model, report.bound, best=None) == ""
    assert native.start is None


@pytest.mark.parametrize("threads", [1, 2])
@in_child
def test_cuts_deep_in_the_tree_leave_a_sound_process_and_answer(threads):
    model = shared_line(5, 12)
    native, report = with_generator(model, cuts="path", max_rounds=1)
    native.threads = threads
    native.optimize(max_nodes=100)
    assert report.tree_cuts
    assert fault_of(native, model, report.bound, best=None) == ""


@pytest.mark.parametrize("preprocess", [-1, 0])
@pytest.mark.parametrize("sense", [lambda model: model, bank.maximised], ids=["min", "max"])
@in_child
def test_the_bound_is_true_wherever_a_time_limit_falls(sense, preprocess):
    model = sense(shared_line())
    native, report = with_generator(model)
    native.preprocess, bounds = preprocess, []
    for seconds in (0.01, 0.1, 0.5):
        assert native.optimize(max_seconds=seconds) in (Status.FEASIBLE, Status.NO_SOLUTION_FOUND)
        assert fault_of(native, model, report.bound, best=None) == ""
        bounds.append(native.objective_bound)
    assert bounds == pytest.approx([report.bound] * 3, rel=0.02)


def test_a_time_limit_within_preprocessing_is_no_crash():
    native, _ = with_generator(shared_line())
    for seconds in np.geomspace(0.003, 0.05, 12):
        status = bank.isolated(native.optimize, max_seconds=seconds)
        assert status in (Status.FEASIBLE, Status.NO_SOLUTION_FOUND)


@in_child
def test_a_search_that_ends_before_any_bound_claims_none():
    model = shared_line()
    native, report = with_generator(model, time_limit=0)
    native.optimize(max_seconds=1e-4)
    assert (report.bound, native.status) == (None, Status.NO_SOLUTION_FOUND)
    assert native.objective_bound < model.cost.sum()


@in_child
def test_a_model_loaded_from_arrays_takes_the_lent_rows():
    model = shared_line(4, 12)
    native = cbc_api.load(model)
    native.vars.update_vars(model.num_columns)
    native.cuts_generator = generator = PathCutGenerator(native)
    native.optimize(max_nodes=0)
    assert generator.report.cuts
    assert fault_of(native, model, generator.report.bound, best=None) == ""


@in_child
def test_a_cutting_plane_loop_by_hand():
    native = bank.to_mip(MODEL)
    generator = PathCutGenerator(native)
    with pytest.raises(FlowcutsError, match="relax=True"):
        generator.generate_constrs(native)
    for _ in range(15):
        native.optimize(relax=True)
        generator.generate_constrs(native)
    native.optimize(relax=True)
    assert native.objective_value >= generator.report.bound * (1 - 1e-6)


def test_range_and_empty_rows_from_a_file_and_removed_rows_are_read_right(tmp_path):
    model = bank.with_rows(MODEL, np.array([MODEL.integer, 0 * MODEL.cost]), [2, -np.inf], [9, 1])
    write_model(model, tmp_path / "ranges.mps")
    native = mip.Model(solver_name=mip.CBC)
    native.verbose = 0
    native.read(str(tmp_path / "ranges.mps"))
    native.remove(native.constrs[0])
    native += mip.xsum([]) <= 5  # which mip 1.15 keeps from CBC
    native += native.vars[0] <= 3
    found, kept = read(native), [*range(model.num_rows - 1), -1]
    assert np.array_equal(
        found.matrix.toarray()[kept], [*model.matrix.toarray()[1:], np.eye(MODEL.num_columns)[0]]
    )
    assert found.row_lower[kept].tolist() == [*model.row_lower[1:], -np.inf]
    assert found.row_upper[kept].tolist() == [*model.row_upper[1:], 3]


def test_a_second_tighten_replaces_the_cuts_of_the_first():
    native = bank.to_mip(MODEL)
    first, second = tighten(native, cuts="path", max_rounds=1), tighten(native, cuts="path")
    assert first.cuts > 0 < second.cuts
    assert len({row.name for row in native.constrs}) == MODEL.num_rows + second.cuts


def test_other_back_ends_are_read_through_python_mip_alone():
    model = bank.maximised(MODEL)
    found = _read_any_back_end(bank.to_mip(model))
    assert has_same_points(found, model)
    assert (found.cost.tolist(), found.offset, found.maximize) == (model.cost.tolist(), model.offset, True)


def test_check_solution_takes_variables_or_names():
    native = bank.to_mip(MODEL)
    for key in (native.vars[SETUPS[0]], "setup_1"):
        with pytest.raises(FlowcutsError, match=r"setup_1 = 0\.5 is not an integer"):
            tighten(native, check_solution={key: 0.5})
    for key in (bank.to_mip(MODEL).vars[0], "nobody"):
        with pytest.raises(FlowcutsError, match="no variable of this model"):
            tighten(native, check_solution={key: 1})
    native.add_var("setup_1")
    with pytest.raises(FlowcutsError, match="2 variables"):
        tighten(native, check_solution={"setup_1": 1})
    assert native.num_rows == MODEL.num_rows


@pytest.mark.parametrize("entry", [tighten, PathCutGenerator])
def test_an_empty_model_and_the_wrong_object(entry):
    result = entry(mip.Model(solver_name=mip.CBC))
    assert getattr(result, "report", result).status == "no_network"
    with pytest.raises(FlowcutsError, match=r"mip\.Model, not str"):
        entry("model.lp")


@in_child
def test_without_cbcs_private_parts_the_root_cuts_still_arrive(optimum):
    cbc_api.LACKING = "no Cbc_getRowNz"  # in this child only
    with pytest.warns(FlowcutsWarning, match="only the root's cuts.*no Cbc_getRowNz"):
        native, report = with_generator(cuts="path")
    assert root_bound(native) >= report.bound * (1 - 1e-6)
    native.max_nodes = 10**6
    assert bank.mip_optimum(native) == optimum
    assert (native.solver.num_rows(), report.tree_cuts) == (MODEL.num_rows, 0)


@pytest.mark.parametrize(("least", "status", "bound"), [(1.5, "no_network", 4), (9, "infeasible", None)])
def test_with_no_network_the_report_still_has_the_lp(least, status, bound):
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    picks = [model.add_var(obj=cost, var_type=mip.BINARY) for cost in (2, 4, 7)]
    for turn in range(3):  # rings of rows, which are no stages for the hull program
        model += mip.xsum(picks) - 0.01 * picks[turn] >= least - 1
    model += mip.xsum(picks) >= least
    model.cuts_generator = PathCutGenerator(model)
    model.optimize()
    report = model.cuts_generator.report
    assert (report.status, report.lp_bound) == (status, bound)


@in_child
def test_the_constructor_and_the_first_search_share_the_models_time_limit():
    native = bank.to_mip(shared_line())
    native.max_seconds = 1e-3
    native.cuts_generator = PathCutGenerator(native)
    assert "time limit" in native.cuts_generator.report.message
    native.optimize()
    assert native.max_seconds == 1e-3


@in_child
def test_our_plan_is_the_answer_where_cbc_ends_without_one():
    model = bank.maximised(shared_line(4, 12))
    native, report = with_generator(model)
    native.cuts = 0
    mip.cbc.cbc_set_parameter(native.solver, "heuristicsOnOff", "off")
    assert native.optimize(max_nodes=0) in (Status.FEASIBLE, Status.OPTIMAL)
    assert fault_of(native, model, report.bound, best=None) == ""


@in_child
def test_cbcs_heuristics_and_cuts_are_back_after_a_search_without_them():
    def root_of(native):
        native.optimize(max_nodes=0)
        return native.objective_value, native.objective_bound

    native = bank.to_mip(shared_line(4, 12))
    with cbc_api.proving(native):
        pass
    assert root_of(native) == root_of(bank.to_mip(shared_line(4, 12)))
    assert native.cut_passes == -1


@in_child
def test_a_proved_plan_is_the_answer_without_a_search(optimum, monkeypatch):
    monkeypatch.delattr("flowcuts.adapters.mip._search._search_in_cbc")
    native, report = with_generator()
    native.max_mip_gap = 1e-4
    assert (native.optimize(), native.objective_value) == (Status.OPTIMAL, optimum)
    assert fault_of(native, MODEL, report.bound, best=None) == ""
