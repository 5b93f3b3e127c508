"""What the tests of the command line and of comparisons share."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts.adapters.cli import main
from flowcuts.lotsizing import generate

PROGRAM = [sys.executable, "-m", "flowcuts.adapters.cli"]

KNAPSACK = "Maximize\n 5 a + 4 b + 3 c\nSubject To\n weight: 4 a + 3 b + 2 c <= 6\nBinary\n a b c\nEnd\n"
# One arc. The LP bound is 28 and the optimum 58; with a demand of 10 both are 70.
PLANT = """Minimize
 2 flow + 50 open
Subject To
 demand: flow - spare = 4
 capacity: flow - 10 open <= 0
Binary
 open
End
"""
INFEASIBLE = PLANT.replace("= 4", "= 11")
UNBOUNDED = PLANT.replace("50 open", "50 open - profit")


def lot_sizing(maximize=False):
    """Twelve periods. As a maximisation it has a constant too."""
    model = generate(12, c=3, seed=1).model()
    return replace(model, cost=-model.cost, offset=500.0, maximize=True) if maximize else model


def optimum(model, relaxed=False):
    """By SciPy, with none of flowcuts' solving code."""
    sign = -1 if model.maximize else 1
    result = milp(
        sign * model.cost,
        constraints=LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        integrality=np.zeros(model.num_columns) if relaxed else model.integer,
        bounds=Bounds(model.lower, model.upper),
        options={"mip_rel_gap": 0},
    )
    return sign * result.fun + model.offset


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


class Shell:
    """Runs commands in this process, and hears what C code prints too."""

    def __init__(self, capfd):
        self._capfd = capfd

    def run(self, command, *more):
        code = main([*command.split(), *more])
        return code, *self._capfd.readouterr()

    def text(self, command, *more):
        code, out, err = self.run(command, *more)
        assert (code, err) == (0, "")
        return out

    def json(self, command, *more):
        return strict_json(self.text(command, *more, "--json"))

    def error(self, command, *more, code=1):
        actual, out, err = self.run(command, *more)
        assert (actual, out, err.count("\n")) == (code, "", 1)
        assert err.startswith("flowcuts: ")
        assert "internal error" not in err
        return err


def start(*arguments, env=(), **streams):
    """The real program, in a process group of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    environment = {**os.environ, **dict(env)}
    return subprocess.Popen([*PROGRAM, *arguments], env=environment, start_new_session=True, **streams)
