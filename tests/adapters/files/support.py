"""What the file tests share. Run as a script, it reads and solves files with CBC, HiGHS and SCIP."""

import json
import subprocess
import sys

import numpy as np
import pytest

from flowcuts.errors import FlowcutsError

ARRAYS = "row_lower row_upper lower upper integer cost offset maximize semicontinuous"

# One model in both formats. Its optimum is 37.5, at débit = 10, open = 1, step = -1, slack = -2.5.
MPS = """\
NAME          café
OBJSENSE
    MAX
ROWS
 N  profit
 L  capacité
 G  floor
COLUMNS
    débit     profit    3              capacité  1
    MARKER    'MARKER'                 'INTORG'
    open      profit    -1             capacité  -10
    step      profit    1
    MARKER    'MARKER'                 'INTEND'
    slack     profit    -1             floor     1
RHS
    RHS       floor     -2.5           profit    -7
BOUNDS
 UP BND       débit     10
 LO BND       step      -5
 UP BND       step      -1
 FR BND       slack
ENDATA
"""
LP = """\
\\Problem name: café
Maximize
 profit: 3 débit - open + step - slack + 7
Subject To
 capacité: débit - 10 open <= 0
 floor: slack >= -2.5
Bounds
 débit <= 10
 -5 <= step <= -1
 slack free
Binary
 open
General
 step
End
"""


def saved(folder, content, name="model.mps"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same(first, second, names=True):
    np.testing.assert_array_equal(first.matrix.toarray(), second.matrix.toarray())
    for key in ARRAYS.split():
        np.testing.assert_array_equal(getattr(first, key), getattr(second, key), key)
    if names:
        assert list(first.row_names) == list(second.row_names)
        assert list(first.column_names) == list(second.column_names)


def refusal(path, function, *arguments):
    """The message of the error that the call raises, which is one line that starts with the path."""
    with pytest.raises(FlowcutsError) as caught:
        function(*arguments)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return message.removeprefix(f"{path}: ")


def solve_with_each(paths):
    """For each file and solver: optimum, sense and column names. CBC can crash, so this is a subprocess."""
    done = subprocess.run([sys.executable, __file__, *paths], capture_output=True, text=True, check=True)
    return [json.loads(line[1:]) for line in done.stdout.splitlines() if line.startswith("@")]


def _cbc(path):
    import mip

    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    model.read(path)
    model.optimize()
    return model.objective_value, model.sense == "MAX", [column.name for column in model.vars]


def _highs(path):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    lp = highs.getLp()
    return highs.getObjectiveValue(), lp.sense_ == highspy.ObjSense.kMaximize, lp.col_names_


def _scip(path):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    names = [column.name for column in sorted(model.getVars(), key=lambda column: column.getIndex())]
    model.optimize()
    return model.getObjVal(), model.getObjectiveSense() == "maximize", names


if __name__ == "__main__":
    for file in sys.argv[1:]:
        answers = {"cbc": _cbc(file), "highs": _highs(file), "scip": _scip(file)}
        print("\n@" + json.dumps(answers), flush=True)
