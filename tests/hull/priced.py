"""Hold the priced hull's bounds and cuts on small sites against exact solves."""

from collections import Counter
from dataclasses import replace

import highspy
import numpy as np

from benchmarks.sites import FORMS, site
from flowcuts._budget import Budget
from flowcuts._hull import pricing_of
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.pricing.ascent import Ascent
from flowcuts.adapters._solvers import highs_api
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.adapters._solvers.lp.master import HighsMaster
from flowcuts.adapters._solvers.standard_form import StandardForm
from tests.hull.fuzz import Disguise, with_noise
from tests.validity.fuzz import Verdict

_PASSES = 3
_EXACT = highs_api.NO_HEURISTICS | {"mip_rel_gap": 0.0, "mip_allow_restart": False}


def small_site(seed):
    """A few hours in a random mix of forms, and the words for it."""
    rng = np.random.default_rng(seed)
    forms = {str(form) for form in rng.choice(list(FORMS)[1:], rng.integers(1, 4))}
    model = site(forms, int(rng.integers(6, 10)), seed)
    is_level = np.array(["level" in name or "size" in name for name in model.column_names])
    upper = np.where(
        is_level, model.upper * rng.uniform(0.15, 1), model.upper
    )  # so that they fill up in time
    if rng.random() < 0.2:
        upper[is_level], forms = np.inf, forms | {"unbounded levels"}
    cost = model.cost * rng.uniform(0.5, 1.5, model.num_columns)
    cost[np.array(["chp" in name for name in model.column_names])] *= rng.uniform(0.2, 1)
    sign = -1 if rng.random() < 0.3 else 1
    return replace(model, upper=upper, cost=sign * cost, maximize=sign < 0, offset=50.0), forms, rng


def least(model, cost):
    """The point at which `cost @ x` is least, if there is one."""
    highs = highs_api.loaded(StandardForm(replace(model, cost=cost, maximize=False)).milp, _EXACT, None)
    highs_api.run(highs)
    return highs_api.solution(highs) if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def check_site(seed, having=()):
    """Prices are the LP's, the master's, and random ones of any sign. One set of cuts is solved for."""
    model, forms, rng = small_site(seed)
    if not forms.issuperset(having):
        return Verdict()
    seen, disguise = model, None
    if rng.random() < 0.3:
        seen, forms = with_noise(model, rng), forms | {"noise"}
    elif rng.random() < 0.4:
        disguise = Disguise(model, rng)
        seen, forms = disguise.model, forms | {"shuffled and scaled"}
    choice, sign = pricing_of(seen), -1 if model.maximize else 1
    if choice is None or choice.first is None:
        return Verdict()
    lp = HighsRelaxation(seen).solve(Budget())
    if lp.status != "optimal":
        return Verdict()
    duals = choice.from_model(lp.duals)
    tried = [best for best in choice.trials(duals, Budget()) if best]
    if not tried or (optimum := least(model, sign * model.cost)) is None:
        return Verdict()
    lagrangian = choice.best[0] if seed % 2 else _any_split(seen, duals, rng) or choice.best[0]
    passes = [found for _, found in tried] + _passes(lagrangian, lagrangian.split.duals(duals), rng)
    best = model.objective(optimum)
    held = _held_passes(choice, lagrangian, passes[len(tried)], optimum, rng) if seen is model else []
    wrong = [
        f"the bound {bound} passes the optimum {best}"
        for bound in (choice.survey.objective(found.bound) for found in passes + held)
        if sign * (bound - best) > 1e-7 * abs(best)
    ]
    cuts, own = 0, passes[len(tried) :]
    try:
        found = choice.cuts(lagrangian, own[rng.integers(len(own))], np.ones(seen.num_columns), Budget())
    except Obstacle:
        return Verdict(Counter(bounds=len(passes)), forms, wrong)
    found = disguise.undone(found) if disguise else found
    for row, upper in zip(found.matrix(model.num_columns).toarray(), found.upper, strict=True):
        point, cuts = least(model, -row), cuts + 1
        if point is None or row @ point > upper + 1e-6 * np.abs(row).sum():
            wrong.append(f"the cut with the limit {upper} removes a point")
    apart = {"a program for each store"} if len(lagrangian.split.stores) > 1 else set()
    return Verdict(Counter(hull=cuts, bounds=len(passes)), forms | apart, wrong)


def _any_split(model, duals, rng):
    """Not only the one that the trial would choose."""
    choice = pricing_of(model)
    candidates = [choice.first, *choice._untried]
    choice.attempt(candidates[rng.integers(len(candidates))], duals, Budget())
    return choice.best and choice.best[0]


def _held_passes(choice, lagrangian, found, optimum, rng):
    """A node of the tree that holds the optimum has no higher bound than that."""
    split = lagrangian.split
    values = split.form.values_at(optimum[choice.survey.projected.columns])[split.original]
    may_hold = split.form.is_binary & (lagrangian.program.plant.stage >= 0) & ~np.isnan(values)
    columns = np.flatnonzero(may_hold & (rng.random(len(values)) < 0.7))
    twin = lagrangian.holding(columns, np.round(values[columns]), 10 ** rng.uniform(0, 5))
    try:
        return [twin.run(found.prices, Budget())]
    except Obstacle:
        return []


def _passes(lagrangian, duals, rng):
    first = lagrangian.run(duals, Budget())
    ascent, found = Ascent(lagrangian, first, duals, HighsMaster), [first]
    found += filter(None, [ascent.step(Budget()) for _ in range(_PASSES)])
    for spread in (0.1, 3):
        try:
            found.append(
                lagrangian.run(duals + spread * rng.normal(0, np.abs(duals).mean(), len(duals)), Budget())
            )
        except Obstacle:
            break
    return found
