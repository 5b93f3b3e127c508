"""One store, solved exactly: a dynamic program over its level, and the cut that hands the result to a solver.

    form, totals                    the model in binaries and continuous columns, with its levels named
    spine, stages, layout, plant    the model as stages, from the matrix alone
    simplex, costs, states          what a stage costs, and which binaries may follow which
    pieces, program, search, chains the program on piecewise-linear functions
    survey, cuts, found             whether it applies, and its results

Every error falls on the safe side: the program works on a set that holds every feasible point.
"""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

from flowcuts._horizon import horizon_of
from flowcuts._hull.found import Found
from flowcuts._hull.survey import Survey
from flowcuts._presolve import presolve
from flowcuts.lotsizing import generate
from flowcuts.model import LinearModel

__all__ = ["Found", "hull_of", "obstacle", "warm_up"]

_surveys: WeakKeyDictionary[LinearModel, Survey] = WeakKeyDictionary()
_results: WeakKeyDictionary[LinearModel, Found] = WeakKeyDictionary()


def hull_of(model: LinearModel, deadline: float = math.inf) -> Found:
    """Run the program, once for each model. `deadline` is a `perf_counter` value."""
    survey = _survey(model)
    if model not in _results or _results[model].is_late:
        _results[model] = Found(model, survey, deadline)
    return _results[model]


def obstacle(model: LinearModel) -> str:
    """What keeps the program from seeing the whole model, found without running it; else empty."""
    return _survey(model).reason


def _survey(model: LinearModel) -> Survey:
    presolved = presolve(model)  # a new object if the model's arrays were written to
    if model not in _surveys or _surveys[model].presolved is not presolved:
        _surveys[model] = Survey(model, presolved)
        _results.pop(model, None)
    return _surveys[model]


def warm_up() -> None:
    """Run every kernel, on a few periods of lot sizing."""
    model = generate(5).model()
    hull_of(model)
    horizon_of(model)
