"""`check_solution`, and the commands that check validity at length."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import faults, validity
from benchmarks.fault_list import FAULTS
from flowcuts import FlowcutsError, InvalidCutError, PathCover, Separator
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.files import write_model, write_solution
from tests.adapters import bank
from tests.validity.fuzz import with_costs
from tests.validity.models import random_model


@pytest.fixture(scope="module")
def solved():
    """A named lot-sizing model and an optimal point of it."""
    model = bank.lot_sizing()
    native = bank.to_highs(model)
    native.run()
    return model, np.array(native.getSolution().col_value)


class TooDeep(Separator):
    """Real path covers, with a slip in their right sides."""

    def separate(self, point):
        cuts = PathCover().separate(point)
        return replace(cuts, upper=cuts.upper - 1000)


def test_a_violated_cut_is_shown_with_its_rows(solved):
    model, solution = solved
    with pytest.raises(InvalidCutError, match="removes the known solution") as caught:
        run_root(model, Options.of(TooDeep(), check_solution=solution))
    cut, _, rows = str(caught.value).partition(", from the rows ")
    assert " <= " in cut
    assert set(cut.split()) & set(model.column_names)
    assert set(rows.split(", ")) <= set(model.row_names)
    assert "\n" not in str(caught.value)


def test_a_feasible_point_changes_nothing(solved):
    model, solution = solved
    checked, plain = run_root(model, Options.of(check_solution=solution)), run_root(model, Options.of())
    assert len(plain.cuts)
    assert np.array_equal(checked.cuts.coefficients, plain.cuts.coefficients)


def test_no_vertex_of_a_random_model_raises_a_false_alarm():
    cuts = 0
    for seed in range(8):
        draft, oracle = random_model(seed)
        rng = np.random.default_rng(seed)
        model = with_costs(draft.model(), oracle, rng)
        for point in oracle.points[(oracle.points @ model.cost).argmin()], rng.choice(oracle.points):
            cuts += len(run_root(model, Options.of(check_solution=point)).cuts)
    assert cuts > 0


def test_unknown_values_leave_the_cuts_on_known_ones_checked(solved):
    model, solution = solved
    setups_only = np.where(model.integer, solution, np.nan)
    assert len(run_root(model, Options.of(check_solution=setups_only)).cuts)
    with pytest.raises(InvalidCutError, match="NeverSetUp"):
        run_root(model, Options.of(bank.NeverSetUp(), check_solution=setups_only))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda model, values: values[:-1], "columns"),
        (lambda model, values: np.where(model.integer, 0.5, values), "is not an integer"),
        (lambda model, values: np.where(model.integer, 2, values), "is outside"),
        (lambda model, values: np.where(model.integer, 0, values), "row .* comes to"),
    ],
)
def test_a_point_that_is_not_feasible_is_refused_and_no_cut_is_blamed(solved, spoil, cause):
    with pytest.raises(FlowcutsError, match=cause) as caught:
        run_root(solved[0], Options.of(check_solution=spoil(*solved)))
    assert not isinstance(caught.value, InvalidCutError)


def test_the_long_run_counts_by_family_and_feature(capsys):
    assert validity.main(["--cuts", "300"]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("path cover", "shuffled rows", ": 0 invalid"))


@pytest.mark.parametrize(("share", "status"), [(1, 0), (0.8, 1)])
def test_a_folder_is_checked_against_its_solutions_and_optima(solved, tmp_path, capsys, share, status):
    model, solution = solved
    (tmp_path / "solutions").mkdir()
    (tmp_path / "index.tsv").write_text(f"name\toptimum\nplan\t{share * model.objective(solution)}\n")
    write_model(model, tmp_path / "plan.mps.gz")
    write_solution(model, solution, tmp_path / "solutions" / "plan.sol")
    assert validity.main([str(tmp_path)]) == status
    printed = capsys.readouterr().out
    assert "solution and optimum" in printed
    assert ("passes the optimum" in printed) == bool(status)


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_seeded_fault_still_fits_the_source(fault):
    assert fault.wrong != fault.right
    compile(faults.seeded_source(fault), fault.file, "exec")


def test_a_seeded_fault_is_caught(capsys):
    assert faults.main(["--only", "range row"]) == 0
    assert "1 of 1 faults caught" in capsys.readouterr().out
