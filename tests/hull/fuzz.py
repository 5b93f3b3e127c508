"""Hold the program's cuts, bounds and plans against the exact oracle, and its optima against HiGHS."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from flowcuts import Cuts, LinearModel
from flowcuts._budget import Budget
from flowcuts._hull import _survey, hull_of, priced_cuts
from flowcuts._options import Options
from flowcuts.adapters._solvers.solve import solve
from tests.hull.plants import Plant
from tests.validity.cone import TooLargeError
from tests.validity.fuzz import Verdict, judge
from tests.validity.oracle import Oracle

_FEASIBLE = 1e-12  # the data are rounded to doubles
_DRIFT = 1e-6  # a cut, like any row, holds only to the tolerance in each of its columns


class Disguise:
    """A model with its rows and columns shuffled, scaled and negated, and the way back for its cuts."""

    def __init__(self, model, rng):
        rows, self.columns = rng.permutation(model.num_rows), rng.permutation(model.num_columns)
        scale, unit = (10 ** rng.uniform(-2, 2, n) * rng.choice([-1, 1], n) for n in model.matrix.shape)
        is_whole, is_semi = model.integer[self.columns], model.semicontinuous[self.columns]
        self.unit = np.where(is_whole | is_semi, np.where(is_semi, 1, np.sign(unit)), unit)
        self.model = LinearModel(
            sparse.diags_array(scale) @ model.matrix[rows][:, self.columns] @ sparse.diags_array(self.unit),
            *np.sort([model.row_lower[rows] * scale, model.row_upper[rows] * scale], axis=0),
            *np.sort([model.lower[self.columns] / self.unit, model.upper[self.columns] / self.unit], axis=0),
            is_whole,
            model.cost[self.columns] * self.unit,
            model.offset,
            model.maximize,
            is_semi,
        )

    def undone(self, cuts):
        coefficients = cuts.coefficients / self.unit[cuts.columns]
        return replace(cuts, columns=self.columns[cuts.columns], coefficients=coefficients)


def check_seed(seed, objectives=4, costs=2, having=()):
    """The verdict on one small plant, under its own objective and under others.

    Each objective's survey also gives cuts for so many further `costs`.
    """
    plant, rng = Plant(seed), np.random.default_rng(seed)
    model = plant.priced()
    if not plant.features.issuperset(having):
        return Verdict()
    try:
        oracle = Oracle(plant.columns, plant.rows)
    except TooLargeError:
        return Verdict()
    batches, wrong, outcomes = [], [], Counter()
    for turn in range(objectives if len(oracle.points) else 1):
        weights = _weights(rng, model.num_columns)
        varied = (
            replace(model, cost=model.cost * np.where(turn % 2, weights, np.abs(weights))) if turn else model
        )
        disguise = Disguise(varied, rng) if rng.random() < 0.5 else None
        seen = disguise.model if disguise else varied
        found = hull_of(seen)
        reduced = _survey(seen).cost
        cuts = [found.cuts, *(found.cuts_for(reduced * _weights(rng, len(reduced))) for _ in range(costs))]
        duals = rng.normal(size=model.num_rows) / float(plant.unit)
        cuts.append(priced_cuts(seen, duals, np.ones(model.num_columns), Budget()))
        batches += [disguise.undone(batch) if disguise else batch for batch in cuts]
        wrong += _wrong_claims(found, seen, varied, oracle)
        outcomes["settled" if found.values is not None else "not settled"] += 1
    if not len(oracle.points):
        return Verdict(outcomes, plant.features | {"infeasible"}, wrong)
    cuts = Cuts.join(batches)
    verdict = judge(cuts, oracle) if len(cuts) else Verdict()
    features = plant.features | (
        {"gaps in the levels"} if plant.features & {"minimum load", "fixed output"} else set()
    )
    return Verdict(verdict.families + outcomes, features if len(cuts) else set(), verdict.invalid + wrong)


def with_noise(model, rng):
    """Right sides and fixed columns moved by less than a solver's tolerance, as rounding or a solve does."""
    size = 10 ** rng.uniform(-15, -6.5)
    rows, columns = (size * rng.choice([-1, 0, 1], count) for count in model.matrix.shape)
    columns *= (model.lower == model.upper) & ~model.integer
    limits = {"row_lower": model.row_lower + rows, "row_upper": model.row_upper + rows}
    return replace(model, lower=model.lower + columns, upper=model.upper + columns, **limits)


def check_noisy_seed(seed, turns=3):
    """A plant's points hold within tolerance in a noisy copy, whose cuts and bound must keep them."""
    plant, rng = Plant(seed, data="whole data" if seed % 2 else "decimal data"), np.random.default_rng(seed)
    model = plant.priced()
    try:
        oracle = Oracle(plant.columns, plant.rows)
    except TooLargeError:
        return Verdict()
    wrong, count = [], 0
    for _ in range(turns if len(oracle.points) else 0):
        found = hull_of(with_noise(model, rng))
        sign = -1 if model.maximize else 1
        best = -oracle.maximum(-sign * model.cost) + sign * model.offset
        if found.bound is not None and sign * found.bound > best + _DRIFT * np.abs(model.cost).sum():
            wrong.append(f"the bound {found.bound} passes the optimum {sign * best}")
        for row, upper in zip(found.cuts.matrix(model.num_columns).toarray(), found.cuts.upper, strict=True):
            count += 1
            if oracle.maximum(row) > upper + _DRIFT * np.abs(row).sum():
                wrong.append(f"the cut with the limit {upper} removes a point at {oracle.maximum(row)}")
    return Verdict(Counter(hull=count), plant.features, wrong)


def _weights(rng, size):
    return rng.choice([0, -1, 1, 1, 1, 1], size) * rng.uniform(0.2, 3, size)


def _wrong_claims(found, seen, model, oracle):
    sign = -1 if model.maximize else 1
    best = -oracle.maximum(-sign * model.cost) + sign * model.offset
    size = np.abs(oracle.points[(oracle.points @ (sign * model.cost)).argmin()]) if len(oracle.points) else 0
    size = (size * np.abs(model.cost)).sum() + abs(model.offset)
    if found.bound is not None and sign * found.bound > best + _FEASIBLE * size:
        yield f"the bound {found.bound} passes the optimum {sign * best}"
    if found.values is not None and sign * seen.objective(found.values) > best + 2e-6 * max(size, 1):
        yield f"the plan at {seen.objective(found.values)} is worse than the optimum {sign * best}"
    if "no feasible point" in found.reason and len(oracle.points):
        yield "a feasible model is called infeasible"


def solver_optimum(model, seconds=20):
    """HiGHS's optimum: None if it proves that there is none, and NaN if it does not finish."""
    sign = -1 if model.maximize else 1
    result = optimize.milp(
        sign * model.cost,
        constraints=optimize.LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        integrality=model.integer + 2 * model.semicontinuous,
        bounds=optimize.Bounds(model.lower, model.upper),
        options={"mip_rel_gap": 1e-8, "time_limit": seconds},
    )
    return {0: sign * (result.fun or 0) + model.offset, 1: np.nan}.get(result.status)


def compare_seed(seed, periods, seconds=20):
    """What becomes of a mid-sized plant, in a word or two, beside HiGHS. Disagreements start with `WRONG`."""
    rng = np.random.default_rng(seed)
    plant = Plant(seed, periods, data=rng.choice(["whole data", "decimal data", "real data"]))
    model = plant.priced()
    if plant.features & {"big M", "large or small units"}:  # a solver's tolerances make it no judge of these
        return "skipped"
    seen = Disguise(model, rng).model if seed % 2 else model
    found = hull_of(seen)
    if found.bound is None and "no feasible point" not in found.reason:
        return "does not apply"
    optimum, sign = solver_optimum(model, seconds), -1 if model.maximize else 1
    if optimum is None:
        return "infeasible" if found.values is None else "WRONG: a plan where HiGHS finds none"
    if np.isnan(optimum):
        return "HiGHS did not finish"
    if found.bound is None:
        return "WRONG: called infeasible"
    claimed = found.bound if found.values is None else seen.objective(found.values)
    excess = sign * (claimed - optimum) / max(abs(optimum), 1)
    if excess > 1e-5 or (found.values is not None and excess < -1e-5):
        second = solve(model, "scip", Options.of("none", time_limit=seconds))  # solvers err too
        if second.status == "optimal" and abs(second.objective - claimed) <= 1e-5 * abs(claimed):
            return "equal to SCIP's, and HiGHS differs"
        return f"WRONG: {claimed} against {optimum}"
    return "bound only" if found.values is None else "equal"
