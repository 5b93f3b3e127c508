"""A dynamic program over a store's level, and the cuts that hand its result to a solver.

    stages/         the model as stages with one level between them
    program/        the program, on piecewise-linear value functions
    survey, found   one store: whether the program sees all of the model, and its optimum
    explanation     why a model does not fall into stages, in its own names
    pricing/        more stores, ramps, caps and sizes: their rows go into the cost
    cuts            the cuts, for either

Every error falls on the safe side: the program works on a set that holds every feasible point.
"""

from __future__ import annotations

from contextlib import suppress
from weakref import WeakKeyDictionary

from flowcuts._budget import Budget
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.explanation import explain
from flowcuts._hull.found import Found
from flowcuts._hull.pricing.choice import Choice, may_keep_one_store, stores_stand_apart
from flowcuts._hull.survey import Survey
from flowcuts._structure.periods import Horizon, horizon_of
from flowcuts._structure.presolve import presolve
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.lotsizing import generate
from flowcuts.model import LinearModel

__all__ = [
    "Found",
    "explained_obstacle",
    "has_few_stores_apart",
    "hull_of",
    "is_settled_without_prices",
    "is_worth_pricing",
    "obstacle",
    "priced_cuts",
    "pricing_of",
    "warm_up",
]

_SURVEY_WORK = (2000, 0.8)  # to presolve a model and lay it out in stages: for a call, and for each nonzero

_surveys: WeakKeyDictionary[LinearModel, Survey] = WeakKeyDictionary()
_results: WeakKeyDictionary[LinearModel, Found] = WeakKeyDictionary()
_choices: WeakKeyDictionary[LinearModel, Choice] = WeakKeyDictionary()


def hull_of(model: LinearModel, budget: Budget | None = None) -> Found:
    """Run the program, once for each model."""
    survey = _survey(model)
    if model not in _results or _results[model].is_late:
        _results[model] = Found(model, survey, budget or Budget())
    return _results[model]


def obstacle(model: LinearModel, budget: Budget | None = None) -> str:
    """What keeps the program from seeing the whole model, found without running it; else empty."""
    return _survey(model, budget).reason


def explained_obstacle(model: LinearModel) -> str:
    """The same for a user. It takes longer, as it looks for the cause in the model's own terms."""
    survey = _survey(model)
    return survey.reason if survey.crowded_rows is None else explain(model, survey, survey.crowded_rows)


def is_settled_without_prices(model: LinearModel) -> bool:
    """Whether the program has run on the model with every row."""
    return model in _results and _results[model].is_whole


def is_worth_pricing(model: LinearModel) -> bool:
    """Whether one store is a large part of the model, or any number of stores can each have a program."""
    horizon = _horizon_with_stores(model)
    return horizon is not None and (may_keep_one_store(horizon) or stores_stand_apart(model, horizon))


def has_few_stores_apart(model: LinearModel) -> bool:
    """Whether both hold, as in an energy site."""
    horizon = _horizon_with_stores(model)
    return horizon is not None and may_keep_one_store(horizon) and stores_stand_apart(model, horizon)


def pricing_of(model: LinearModel, budget: Budget | None = None) -> Choice | None:
    """The ways to price the model, none of them run yet. None if it has no binary or no feasible point."""
    survey = _survey(model, budget)
    if budget is not None:
        budget.charge(_SURVEY_WORK[0] + _SURVEY_WORK[1] * model.matrix.nnz)
    return None if survey.form is None else Choice(survey, horizon_of(model))


def priced_cuts(model: LinearModel, duals: Floats, units: Floats, budget: Budget) -> Cuts:
    """The cuts at these duals of the model's rows. The first duals choose the store to keep."""
    _survey(model)  # forgets the choice for a model that has changed
    choice = _choices.get(model) or pricing_of(model)
    if choice is None:
        return Cuts()
    duals = choice.from_model(duals)
    with suppress(Obstacle):
        if model not in _choices:
            list(choice.trials(duals, budget))
            _choices[model] = choice
        if choice.best is not None:
            lagrangian = choice.best[0]
            found = lagrangian.run(lagrangian.split.duals(duals), budget)
            return choice.cuts(lagrangian, found, units, budget)
    return Cuts()


def _horizon_with_stores(model: LinearModel) -> Horizon | None:
    horizon = None if _survey(model).form is None else horizon_of(model)
    return horizon if horizon is not None and horizon.num_stores else None


def _survey(model: LinearModel, budget: Budget | None = None) -> Survey:
    presolved = presolve(model)  # a new object if the model's arrays were written to
    if model not in _surveys or _surveys[model].presolved is not presolved:
        _surveys[model] = Survey(model, presolved)
        if budget is not None:
            budget.charge(_SURVEY_WORK[0] + _SURVEY_WORK[1] * model.matrix.nnz)
        _results.pop(model, None)
        _choices.pop(model, None)
    return _surveys[model]


def warm_up() -> None:
    """Run every kernel, on a few periods of lot sizing."""
    model = generate(5).model()
    hull_of(model)
    horizon_of(model)
