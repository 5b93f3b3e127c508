"""Cuts never outlive the model that they came from, in any library."""

import copy

import highspy
import mip
import numpy as np
import pytest
from scipy.optimize import Bounds, milp

from flowcuts import FlowcutsWarning
from flowcuts.adapters._shared.lifetime import cut_rows
from flowcuts.adapters.files import read_model, write_model
from tests.adapters import bank, sequences
from tests.adapters.editors import EDITORS
from tests.adapters.sequences import lot_sizing, optimum, with_limits

pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")

MODEL = lot_sizing()
LOOSER = with_limits(MODEL, 0, 0, 0)  # the first order is cancelled, and with it the first set-up
RIGHT = pytest.approx(optimum(LOOSER), abs=1e-3)
every_library = pytest.mark.parametrize("library", EDITORS)


def editor_of(library):
    if library not in EDITORS:
        pytest.skip(f"{library} is not installed")
    return EDITORS[library](MODEL)


def tightened(library):
    editor = editor_of(library)
    assert editor.tighten(cuts="path").cuts
    return editor


def loosened(library):
    editor = tightened(library)
    editor.set_side(LOOSER, 0)
    return editor


def dropping():
    return pytest.warns(FlowcutsWarning, match="since tighten")


@every_library
def test_random_sequences_agree_with_fresh_models(library):
    seeds = range(2 if library == "linopy" else 4)
    assert [fault for seed in seeds if (fault := sequences.fault(EDITORS[library], seed))] == []


def test_the_sequences_tell_when_cuts_outlive_their_model(monkeypatch):
    monkeypatch.setattr("flowcuts.adapters._shared.lifetime.is_within", lambda now, then: True)
    assert any(sequences.fault(EDITORS["highs"], seed) for seed in range(30))


@every_library
def test_the_own_solve_of_a_looser_model_drops_the_cuts(library):
    editor = loosened(library)
    with dropping():
        assert editor.own_solve() == RIGHT


@every_library
def test_solve_and_a_second_tighten_ignore_the_old_cuts(library):
    assert loosened(library).solve() == RIGHT
    editor = loosened(library)
    assert editor.tighten(cuts="path").bound <= optimum(LOOSER) + 1e-3
    assert editor.own_solve() == RIGHT


@every_library
def test_a_tighter_model_keeps_its_cuts(library):
    editor = tightened(library)
    tighter = sequences.with_entry(MODEL, "upper", 2 * sequences.PERIODS + 1, 0)
    editor.set_bounds(tighter, 2 * sequences.PERIODS + 1)
    if editor.add_row and library != "linopy":
        tighter, row = sequences.add_row(tighter, np.random.default_rng(0))
        editor.add_row(tighter, row)
    assert editor.own_solve() == pytest.approx(optimum(tighter), abs=1e-3)


@pytest.mark.parametrize("library", [name for name in ("mip", "pulp", "pyomo", "linopy") if name in EDITORS])
def test_a_copy_is_watched_too(library):
    for copier in editor_of(library).copiers:
        editor = tightened(library)
        editor.native = copier(editor.native)
        editor.set_side(LOOSER, 0)
        with dropping():
            assert editor.own_solve() == RIGHT


@pytest.mark.parametrize(
    ("library", "method"),
    [
        ("mip", "write"),
        ("highs", "writeModel"),
        ("pulp", "writeLP"),
        ("linopy", "to_file"),
        ("pyomo", "write"),
    ],
)
def test_a_file_has_the_cuts_only_while_they_hold(library, method, tmp_path):
    editor = tightened(library)
    path = str(tmp_path / "plan.lp")
    getattr(editor.native, method)(path)
    assert read_model(path).num_rows > MODEL.num_rows
    editor.set_side(LOOSER, 0)
    with dropping():
        getattr(editor.native, method)(path)
    assert optimum(read_model(path)) == RIGHT


@pytest.mark.parametrize("library", ["mip", "highs", "scip"])
@pytest.mark.parametrize("is_steered", [False, True])
def test_cuts_that_were_read_from_a_file_are_known_by_name(library, is_steered, tmp_path):
    cuts = bank.through_highs(MODEL, solve=False, cuts="path").cuts
    stale = LOOSER.with_cuts(cuts)
    assert cut_rows(stale).sum() == len(cuts)
    assert optimum(stale) != RIGHT
    write_model(stale, path := str(tmp_path / "plan.mps"))
    editor = editor_of(library)
    editor.native = native = editor.empty()
    getattr(native, {"mip": "read", "highs": "readModel", "scip": "readProblem"}[library])(path)
    if is_steered:  # which sends the model to the library's own solve
        steer = {
            "mip": lambda: setattr(native, "max_nodes", 999),
            "highs": lambda: native.setOptionValue("mip_max_nodes", 999),
            "scip": lambda: native.setParam("limits/nodes", 999),
        }
        steer[library]()
    assert editor.solve() == RIGHT


def test_a_subclass_that_edits_and_then_calls_its_parent_is_watched():
    class Plan(highspy.Highs):
        def run(self):
            self.changeRowBounds(0, 0, 0)
            return super().run()

    editor = editor_of("highs")
    lp = editor.native.getLp()
    editor.native = Plan()
    editor.native.silent()
    editor.native.passModel(lp)
    editor.tighten(cuts="path")
    with dropping():
        assert editor.own_solve() == RIGHT
    assert type(editor.native) is Plan


def test_highs_keeps_the_index_of_a_later_row_and_knows_renamed_cuts():
    editor = tightened("highs")
    native = editor.native
    later = native.addConstr(native.getVariables()[0] <= 77)
    for row in range(native.getNumRow()):
        native.passRowName(row, f"line_{row}")
    editor.set_side(LOOSER, 0)
    with dropping():
        assert editor.own_solve() == RIGHT
    assert native.getLp().row_upper_[later.index] == 77


def test_python_mip_is_watched_through_its_class_and_a_shallow_copy():
    for solve in (mip.Model.optimize, lambda model: copy.copy(model).optimize()):
        editor = loosened("mip")
        with dropping():
            solve(editor.native)
        assert editor.native.solver.get_objective_value() == RIGHT
        assert editor.native.num_rows == MODEL.num_rows


def test_python_mip_solves_a_tightened_model_with_sos_without_preprocessing():
    native = tightened("mip").native
    native.add_sos([(native.vars[0], 1), (native.vars[1], 2)], 1)
    seen = []

    class Spy(mip.ConstrsGenerator):
        def generate_constrs(self, model, depth=0, npass=0):
            seen.append(native.preprocess)

    native.lazy_constrs_generator = Spy()
    native.verbose = 0
    native.optimize()
    assert (set(seen), native.preprocess) == ({0}, -1)


def test_a_solver_of_pulp_that_is_called_directly():
    editor = loosened("pulp")
    solver = editor.pulp.HiGHS(msg=False)
    with dropping():
        (solver.actualSolve if editor.is_old else solver.solve)(editor.native)
    assert editor.native.objective.value() == RIGHT


def test_a_persistent_solver_of_linopy_loses_the_cuts():
    editor = tightened("linopy")
    solver = editor.linopy.solvers.Solver.from_name("highs", editor.native, "direct", track_updates=True)
    solver.solve()
    editor.set_side(LOOSER, 0)
    with dropping():
        solver.solve(editor.native, assign=True)
    assert editor.native.objective.value == RIGHT


@pytest.mark.parametrize("names", [False, True])
def test_a_writer_of_linopy_that_is_called_as_a_function(names, tmp_path):
    editor = loosened("linopy")
    with dropping():
        editor.linopy.io.to_file(editor.native, tmp_path / "plan.lp", explicit_coordinate_names=names)
    assert optimum(read_model(tmp_path / "plan.lp")) == RIGHT


def test_scip_has_the_cuts_only_in_its_transformed_problem():
    native = tightened("scip").native
    assert native.getNConss() == MODEL.num_rows
    native.setParam("presolving/maxrounds", 0)
    native.presolve()
    assert any(row.name == "flowcut_0" for row in native.getConss())


def test_scipy_sees_bounds_that_are_given_only_to_milp():
    small = lot_sizing(room=4)
    editor = EDITORS["scipy"](small)
    editor.tighten(cuts="path")
    with dropping():
        found = milp(**editor.native | {"bounds": Bounds(MODEL.lower, MODEL.upper)})
    assert found.fun == pytest.approx(optimum(MODEL))


def test_cvxpy_drops_cuts_in_a_problem_that_lacks_their_constraints():
    import cvxpy as cp

    from flowcuts.adapters.cvxpy import solve, tighten

    x = cp.Variable(MODEL.num_columns, integer=(np.flatnonzero(MODEL.integer),))

    def problem(model, cuts):
        rows = [model.matrix @ x <= model.row_upper, model.matrix[:5] @ x >= model.row_lower[:5]]
        return cp.Problem(cp.Minimize(model.cost @ x), [*cuts, *rows, x >= 0, x <= model.upper])

    tight = tighten(problem(MODEL, []), cuts="path")
    cuts = tight.constraints
    more = cp.Problem(tight.problem.objective, [x[0] <= 99, *tight.problem.constraints])
    assert more.solve(cp.HIGHS) == pytest.approx(optimum(MODEL), abs=1e-3)
    with dropping():
        assert problem(LOOSER, cuts).solve(cp.HIGHS) == RIGHT
    assert solve(problem(LOOSER, cuts)).objective == RIGHT


@pytest.mark.parametrize("library", ["highs", "scip", "mip"])
def test_a_loose_tolerance_reaches_the_solver(library):
    """The first order is a little more than can be made."""
    editor = tightened(library)
    editor.set_side(with_limits(MODEL, 0, 60.0002, 60.0002), 0)
    assert editor.solve() is None
    native = editor.native
    if library == "highs":
        native.setOptionValue("mip_feasibility_tolerance", 1e-3)
    elif library == "scip":
        native.setParam("numerics/feastol", 1e-3)
    else:
        native.infeas_tol = native.integer_tol = 1e-3
    result = editor.adapter.solve(native)
    assert "tolerance is loose" in result.message
    assert result.report is None
    if library != "mip":  # CBC does not heed it in every step
        assert result.objective == pytest.approx(optimum(with_limits(MODEL, 0, 60, 60)), abs=0.1)
