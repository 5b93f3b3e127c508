"""Small, awkward models solved through an adapter, against the enumeration of their binaries."""

import math
from dataclasses import replace
from itertools import product

import highspy
import numpy as np
from scipy import sparse

from flowcuts import LinearModel

TOLERANCE = 1e-6
GAP = 1e-6
NOISES = 4e-15, 1e-12, 1e-9, 2e-8  # all within what the enumeration's own LP allows


def draw(seed):
    """A store with one or two units. Returns the model, and the same after a small change of demand."""
    rng = np.random.default_rng(seed)

    def sometimes(chance):
        return rng.random() < chance

    units = 1 + sometimes(0.25)
    periods, scale = int(rng.integers(2, 4 if units == 2 else 7)), rng.choice([1, 1, 1, 0.01, 1e3, 1e5])
    demand = rng.integers(0, 60, periods) * (rng.random(periods) < 0.85) * scale
    demand = demand * (rng.uniform(0.9, 1.1, periods) if sometimes(0.5) else 1.0)
    if sometimes(0.35):  # an opening stock that meets the first demands, but for rounding
        demand[0] -= demand[: rng.integers(1, 3)].sum() - rng.choice(NOISES) * rng.choice([1, 1, -1])
    size = units * periods
    most = np.repeat(rng.integers(25, 100, units), periods) * scale
    least = most * rng.uniform(0.2, 1) * sometimes(0.4)
    has_big_m, has_penalty = sometimes(0.3), sometimes(0.3)
    big_m = np.full(size, max(rng.choice([1e6, 1e8, 1e9]), 100 * scale)) if has_big_m else most
    one, all_units = sparse.eye_array(periods), sparse.eye_array(size)
    carry = (0.97 if sometimes(0.3) else 1) * sparse.eye_array(periods, k=-1) - one
    # Columns: made, running, stock, unmet.
    blocks = [
        [sparse.hstack([one] * units), None, carry, one],
        [all_units, -sparse.diags_array(big_m), None, None],
    ]
    row_lower, row_upper = [demand, np.full(size, -np.inf)], [demand, np.zeros(size)]
    if least.any():
        blocks.append([all_units, -sparse.diags_array(least), None, None])
        row_lower, row_upper = [*row_lower, np.zeros(size)], [*row_upper, np.full(size, np.inf)]
    if sometimes(0.2):  # a cap on the running hours
        blocks.append([None, sparse.csr_array(np.ones((1, size))), None, None])
        row_lower, row_upper = [*row_lower, [-np.inf]], [*row_upper, [rng.integers(1, size)]]
    room = rng.choice([np.inf, 10, 40, 80]) * scale
    upper = [most if has_big_m and sometimes(0.5) else np.full(size, np.inf), np.ones(size)]
    upper += [np.full(periods, room), np.full(periods, np.inf if has_penalty else 0)]
    cost = [rng.integers(0, 6, size), rng.integers(20, 400, size) * scale, rng.integers(0, 5, periods)]
    cost.append(np.full(periods, rng.choice([50, 1e6, 1e9]) if has_penalty else 0))
    sign = rng.choice([1, -1], p=[0.7, 0.3])
    model = LinearModel(
        sparse.block_array(blocks),
        np.concatenate(row_lower),
        np.concatenate(row_upper),
        lower=0,
        upper=np.concatenate(upper),
        integer=np.repeat([False, True, False], [size, size, 2 * periods]),
        cost=sign * np.concatenate(cost),
        offset=float(rng.choice([0, 1234.5])),
        maximize=bool(sign < 0),
    )
    change = np.zeros(model.num_rows)
    change[rng.integers(periods)] = rng.choice([1e-4, 0.01, 5 * scale, -min(scale, 1)])
    return model, replace(model, row_lower=model.row_lower + change, row_upper=model.row_upper + change)


def enumerated(model):
    """The optimum, or None. The binaries are moved to the right side, so no big M can leak."""
    flows, switches = model.matrix[:, ~model.integer], model.matrix[:, model.integer]
    sign, highs, best = -1 if model.maximize else 1, highspy.Highs(), math.inf
    highs.silent()
    highs.setOptionValue("presolve", "off")
    bounds, kinds = (
        (model.lower[~model.integer], model.upper[~model.integer]),
        np.zeros(flows.shape[1], np.int32),
    )
    for choice in product([0.0, 1.0], repeat=switches.shape[1]):
        used, fixed_cost = switches @ np.array(choice), sign * model.cost[model.integer] @ choice
        if fixed_cost < best:  # no flow has a negative cost
            highs.passModel(
                *(
                    flows.shape[1],
                    flows.shape[0],
                    flows.nnz,
                    2,
                    1,
                    fixed_cost,
                    sign * model.cost[~model.integer],
                ),
                *(*bounds, model.row_lower - used, model.row_upper - used),
                *(flows.indptr, flows.indices, flows.data, kinds),
            )
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                best = min(best, highs.getObjectiveValue())
    return None if best == math.inf else sign * best + model.offset


def broken(model, values):
    """What the point breaks, by exact sums; empty if nothing."""
    if (values < model.lower).any() or (values > model.upper).any():
        return "a bound"
    if (values[model.integer] % 1).any():
        return "an integer"
    for row, terms in enumerate(model.matrix.toarray() * values):
        room = TOLERANCE + 4 * np.finfo(float).eps * np.count_nonzero(terms) * np.abs(terms).sum()
        if not model.row_lower[row] - room <= math.fsum(terms) <= model.row_upper[row] + room:
            return f"row {row}"
    return ""


def fault(user, **keywords):
    """Solve the user's model. In words, what is wrong with the result or with what the library holds."""
    model, result = user.model, user.solve(gap=GAP, time_limit=60, **keywords)
    held, optimum, sign = user.held(), enumerated(model), -1 if model.maximize else 1
    if held.status not in (None, result.status):
        return f"the result is {result.status}, and the model {held.status}"
    if result.status == "infeasible":
        return "" if optimum is None and held.values is None else f"infeasible, and the optimum is {optimum}"
    if result.status != "optimal" or held.values is None:
        return f"{result.status} ({result.message}), and the optimum is {optimum}"
    if what := broken(model, held.values):
        return f"the stored plan breaks {what}"
    cost = math.fsum(model.cost * held.values) + model.offset
    if not np.allclose([result.objective, held.objective], cost, rtol=1e-9, atol=1e-7):
        return f"the stored plan costs {cost}, the result says {result.objective}, the model {held.objective}"
    if optimum is None:  # it holds within the tolerance, which is wider than the enumeration's
        return ""
    room = (
        3 * GAP * (abs(optimum) + abs(model.offset) + 1)
        + 2 * max(NOISES) * np.abs(model.cost[~model.integer]).max()
    )
    claims = {"objective": cost, "bound": result.bound, "stored bound": held.bound}
    wrong = [f"{key} {value}" for key, value in claims.items() if value and sign * (value - optimum) > room]
    return f"{', '.join(wrong)}, and the optimum is {optimum}" if wrong else ""


def faults(user_class, seed, again=True, **keywords):
    model, changed = draw(seed)
    user = user_class(model)
    found = {"first solve": fault(user, **keywords)}
    if again:
        user.change(changed)
        found["second solve"] = fault(user, **keywords)
    return [f"seed {seed}, {when}: {what}" for when, what in found.items() if what]
