"""Cuts from the program's bounds: `g @ x >= the least g @ x` over a chain holds whatever the objective is.

With g the cost, the relaxation has the right bound but a whole face of optima, and a solver still cannot find
the best plan (Chen, Günlük and Lodi, "Recovering Dantzig-Wolfe Bounds by Cutting Planes"). So g is tilted:
each switch that leaves the plan lowers g a little, which raises the least cost that the cut allows.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.program.chains import solve_chain
from flowcuts._hull.program.plant import Plant
from flowcuts._hull.program.runs import Program
from flowcuts._hull.program.search import Search
from flowcuts._hull.stages.form import Form
from flowcuts._sparse import starts_of
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts

FAMILY = "hull"
# The tilt is a share of the chain's cost, spread over its switches. An LP that stops early on the cut's face
# overstates the bound by at most that share, so it stays within the gap at which solvers stop.
_TILT = 1e-4
_LOSS = 1e-5  # of the chain's cost: the most that a tilt may take off the bound
_TILTS = 4  # tried, each smaller than the last
_MARGIN = 1e-12  # beside the cut's limit


def chain_of_columns(form: Form, plant: Plant) -> Ints:
    """The chain of each presolved column, or -1."""
    chain, moves = np.full(len(form.shift), -1), form.step != 0
    chain[form.source[moves]] = plant.chain[moves]
    chain[form.source[moves & (plant.chain != chain[form.source])]] = -1
    return chain


def tilted(form: Form, search: Search, cost: Floats, bounds: Floats, plan: Floats) -> tuple[Floats, Floats]:
    """A cost that favours leaving the plan, and its bound on each chain. `cost` gave `bounds`."""
    plant, count = search.plant, len(bounds)
    chain = chain_of_columns(form, plant)
    away, size = _directions(form, plant, plan), np.bincount(chain + 1, np.abs(cost * plan), count + 1)[1:]
    size = np.maximum(np.abs(bounds), 1e-3 * size)
    tilt = _TILT * size / np.maximum(np.bincount(chain + 1, away != 0, count + 1)[1:], 1)
    at_plan = np.bincount(chain + 1, away * (plan - form.shift), count + 1)[1:]
    found, kept, left = bounds.copy(), np.zeros(count), np.flatnonzero(tilt > 0).tolist()
    with suppress(Obstacle):  # the plain cut stands
        for turn in range(_TILTS):
            if left:
                search.prepare(form.costs(cost + np.append(tilt, 0.0)[chain] * away), search.budget)
            for at in list(left):
                bound = solve_chain(search, at, with_way=False, polish=False)[0]
                loss = (bounds[at] + tilt[at] * at_plan[at] - bound) / (_LOSS * size[at])
                if loss <= 1 or turn == _TILTS - 1:
                    found[at], kept[at] = bound, tilt[at]
                    left.remove(at)
                else:
                    tilt[at] *= max(0.8 / loss, 0.3)
    return cost + np.append(kept, 0.0)[chain] * away, found


def _directions(form: Form, plant: Plant, plan: Floats) -> Floats:
    """For each presolved column that is a switch: 1 at its upper bound, and -1 at its lower one."""
    bit = np.arange(len(plant.binary_stage)) - plant.logic.binary_starts[plant.binary_stage]
    switches = plant.binary_columns[
        (bit < plant.logic.switches[plant.binary_stage]) & (plant.binary_columns >= 0)
    ]
    switches = switches[form.step[switches] != 0]
    columns = form.source[switches][form.rise[form.source[switches]] == 0]
    top, away = form.point(form.is_binary.astype(np.float64)), np.zeros(len(plan))
    away[columns] = 1.0 * (plan == top)[columns] - (plan == form.shift)[columns]
    return away


def exact_cuts(
    form: Form, program: Program, cost: Floats, original: Ints, budget: Budget, bounds: Floats | None = None
) -> Cuts:
    """`g @ x >= its least` for each chain, in the presolved columns, with g as near to `cost` as it can be.

    `original` has the column that each of the form's copies. `bounds` spares the run if `cost` can stay.
    """
    chain, step, source = program.plant.chain, form.step[original], form.source
    count = len(program.plant.chain_starts) - 1
    # Each digit of a small integer takes its share of one coefficient, so they must all be in one chain.
    columns = np.flatnonzero((chain >= 0) & (step != 0))
    keys, term = np.unique(chain[columns] * len(form.shift) + source[columns], return_inverse=True)
    owner, column = np.divmod(keys, len(form.shift))
    weights = np.bincount(term, cost[columns], len(keys)) / np.bincount(term, step[columns], len(keys))
    is_whole = np.bincount(term, minlength=len(keys)) == np.bincount(source, form.step != 0)[column]
    weights[~is_whole | (weights * form.rise[column] < 0)] = 0  # a start-up column was held to its least
    exact = np.zeros(len(cost))
    exact[columns] = weights[term] * step[columns]
    if bounds is None or not np.allclose(exact, np.where(chain >= 0, cost, 0), _MARGIN / 100, 0):
        bounds, _ = program.solve(lambda: exact, budget, with_plan=False)

    owner, column, weights = owner[weights != 0], column[weights != 0], weights[weights != 0]
    shifts, sizes = weights * form.shift[column], np.bincount(owner, minlength=count)
    margin = _MARGIN * (np.abs(bounds) + np.bincount(owner, np.abs(shifts), count))
    cuts = replace(
        Cuts.of([({}, 0.0)] * count),
        starts=starts_of(sizes),
        columns=column,
        coefficients=-weights,
        upper=margin - bounds - np.bincount(owner, shifts, count),
        family=np.full(count, FAMILY, object),
    )
    return cuts[sizes > 0]
