"""Solution files. Those that solvers write through Python are in `test_files_writers`."""

import gzip
from dataclasses import replace

import numpy as np
import pytest

from flowcuts.adapters.files import read_model, read_solution, write_solution
from tests.adapters.files.support import MPS, refusal, saved

PLAIN = "# objective 37.5\ndébit 10\n\nslack\t-2.5\n"
CBC = """Stopped on time - objective value 37.50000000
      0 capacité               0                      -0
      1 floor               -2.5                       1
      0 débit                 10                     2.9
**    3 slack               -2.5                      -0
"""


@pytest.fixture
def model(tmp_path):
    return read_model(saved(tmp_path, MPS))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        CBC,
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(PLAIN.encode("cp1252")),
        "=obj= 37.5\ndebit 10\nslack -2.5",  # the name that an LP file would give it
    ],
    ids=["plain", "cbc", "utf16", "gzip", "renamed"],
)
def test_read(tmp_path, model, content):
    assert read_solution(saved(tmp_path, content, "a.sol"), model).tolist() == [10, 0, 0, -2.5]


def test_names_with_spaces(tmp_path, model):
    model = replace(model, column_names=["a", "a 1", "b", "c"])
    assert read_solution(saved(tmp_path, "a 1 2\na 1", "a.sol"), model).tolist() == [1, 2, 0, 0]


@pytest.mark.parametrize("names", [(), ["a b", "a_b", "#", "#"], ["=obj=", "Columns", "", "c2"]])
@pytest.mark.parametrize("values", [[1 / 3, 1e-300, -2e17, 0.1 + 0.2], [0, 0, 0, 0]])
def test_round_trip_is_exact(tmp_path, model, names, values):
    model = replace(model, column_names=names)
    write_solution(model, np.array(values), tmp_path / "a.sol")
    assert read_solution(tmp_path / "a.sol", model).tolist() == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("open 1\nshut 1", "line 2: the model has no column 'shut'"),
        ("open 1,0", "line 1: '1,0' is not a number"),
        ("open inf", "not a finite number"),
        ("open", "line 1: expected a column and its value"),
        ("open 1\nopen 0", "line 2: column 'open' has two values"),
        ("Infeasible - objective value 0", "no solution"),
        ("solution status: infeasible\nno solution available", "no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone", "no solution"),
        ("Model status\nOptimal\n# Primal solution values\nFeasible\n# Columns 4\nopen 1", "truncated"),
    ],
)
def test_refused(tmp_path, model, content, cause):
    path = saved(tmp_path, content, "a.sol")
    assert cause in refusal(path, read_solution, path, model)


@pytest.mark.parametrize(("values", "cause"), [([1, 2], "shape"), ([1, 2, 3, np.nan], "NaN")])
def test_bad_values_are_not_written(tmp_path, model, values, cause):
    assert cause in refusal(tmp_path / "a.sol", write_solution, model, values, tmp_path / "a.sol")
    assert not (tmp_path / "a.sol").exists()
