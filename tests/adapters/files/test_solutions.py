"""Solution files. Those that solvers write through Python are in `test_files_writers`."""

import gzip
import itertools
import re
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


def cplex(header="", **values):
    variables = "".join(f'<variable name="{name}" value="{value}"/>\n' for name, value in values.items())
    return f"<CPLEXSolution>\n<header {header}/>\n<variables>\n{variables}</variables>\n</CPLEXSolution>\n"


def pool(*solutions):
    return f'<?xml version = "1.0" encoding="UTF-8"?>\n<CPLEXSolutions>{"".join(solutions)}</CPLEXSolutions>'


BEST = {"débit": 10, "slack": -2.5}
XML = cplex(**BEST)


@pytest.fixture
def model(tmp_path):
    return read_model(saved(tmp_path, MPS))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        CBC,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        gzip.compress(PLAIN.encode()),
        "=obj= 37.5\ndebit 10\nslack -2.5",  # the name that an LP file would give it
    ],
    ids=["plain", "cbc", "windows", "gzip", "renamed"],
)
def test_read(tmp_path, model, content):
    assert read_solution(saved(tmp_path, content, "a.sol"), model).tolist() == [10, 0, 0, -2.5]


@pytest.mark.parametrize(
    "content",
    [
        XML,
        "\n" + pool(XML).replace("\n", ""),
        pool(XML).encode("utf-8-sig"),
        XML.replace("é", "&#233;"),
        XML.replace("é", "Ã©"),
        XML.replace("<CPLEXSolution>", '<CPLEXSolution xmlns="urn:cplex">'),
        re.sub("<(/?)", r"<\1c:", XML).replace("Solution>", 'Solution xmlns:c="urn:cplex">', 1),
        XML.replace('name="slack"', 'index="3"'),
        XML.replace('name="slack"', 'name="slack" index="1"'),
        pool(cplex('solutionName="p1"', open=1), cplex('solutionName="incumbent"', **BEST)),
        pool(cplex('objectiveValue="6"', open=1), cplex('objectiveValue="39.5"', **BEST)),
    ],
    ids=itertools.count(),
)
def test_cplex(tmp_path, model, content):
    assert read_solution(saved(tmp_path, content, "a.sol"), model).tolist() == [10, 0, 0, -2.5]


def test_cplex_with_escaped_and_equal_names(tmp_path, model):
    model = replace(model, column_names=["x", "a<&b", "x", "c"])
    text = cplex(x=1, y=3, z=2).replace('"y"', '"x" index="2"').replace('"z"', '"a&lt;&amp;b"')
    assert read_solution(saved(tmp_path, text, "a.sol"), model).tolist() == [1, 2, 3, 0]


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
        ("Constant_2 1", "no column 'Constant_2'"),
        (cplex(shut=1), "line 4: the model has no column 'shut'"),
        (cplex(open=1, a=0).replace('"a"', '"open"'), "line 5: column 'open' has two values"),
        (cplex(open=1).replace('name="open"', 'index="4"'), "line 4: a variable needs"),
        (cplex('primalFeasible="0" solutionStatusString="infeasible"', open=1), "no solution: 'infeasible'"),
        (cplex('writeLevel="2"', open=1), "only the integer columns"),
        (cplex(), "lists no variables"),
        (pool(), "no solution"),
        (pool(XML, XML), "several solutions"),
        (XML[:-20], "truncated or damaged"),
        ('<!DOCTYPE a [<!ENTITY e "1">]>' + cplex(open="&e;"), "line 1: a CPLEX solution has no DOCTYPE"),
        ("<osrl>\n</osrl>", "not a CPLEX solution"),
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
