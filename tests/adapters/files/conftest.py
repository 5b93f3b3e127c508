import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture
def gurobi(monkeypatch):
    """Gurobi's `Model` and `read`, silent. Its wheel solves small models without a licence file."""
    monkeypatch.syspath_prepend(Path(sys.prefix, "apart"))  # see the Makefile
    gurobipy = pytest.importorskip("gurobipy")
    try:
        env = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
    except gurobipy.GurobiError as error:  # the wheel's own licence expires
        pytest.skip(str(error))
    with env:
        yield SimpleNamespace(Model=partial(gurobipy.Model, env=env), read=partial(gurobipy.read, env=env))
