"""Methods outside the pipeline, and stand-ins for methods."""

from types import SimpleNamespace

from flowcuts._budget import Budget
from flowcuts._options import Options
from flowcuts._solve.running import run
from flowcuts._solve.state import State
from flowcuts.adapters._solvers.solvers import RealSolvers


def state_of(model, solvers=None, **keywords):
    return State(model, Options.of(), solvers or RealSolvers("highs"), Budget(), **keywords)


def after(model, *methods, work=3e6):
    """The state once each method has run, within this much work."""
    state = state_of(model)
    for method in methods:
        run(method, state, state.limit.part(work))
    assert not state.failures
    return state


def as_method(steps):
    return SimpleNamespace(NAME=steps.__name__.replace("_", " "), applies=lambda _: True, steps=steps)
