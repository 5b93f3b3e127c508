"""Cuts from the program's bounds: `g @ x >= the least g @ x` over a chain holds whatever the objective is.

With g the cost, the relaxation has the right bound but a whole face of optima, and a solver still cannot find
the best plan (Chen, Günlük and Lodi, "Recovering Dantzig-Wolfe Bounds by Cutting Planes"). So g is tilted:
each switch that leaves the plan lowers g a little, which raises the least cost that the cut allows.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from flowcuts._hull.errors import Obstacle
from flowcuts._hull.program.chains import solve_chain
from flowcuts._hull.program.plant import Plant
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
_MARGIN = 1e-12  # beside the cut's terms at the plan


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
                search.price(form.costs(cost + np.append(tilt, 0.0)[chain] * away))
            for at in list(left):
                bound = solve_chain(search, at, with_way=False)[0]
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


def cuts_of(form: Form, plant: Plant, originals: Ints, cost: Floats, bounds: Floats, plan: Floats) -> Cuts:
    """`cost @ (x - shift) >= bound` for each chain, in the columns that were there before the presolve."""
    chain, count = chain_of_columns(form, plant), len(bounds)
    columns = np.flatnonzero((chain >= 0) & (cost != 0))
    columns = columns[np.argsort(chain[columns], kind="stable")]
    owner, cost = chain[columns], cost[columns]
    shifts = cost * form.shift[columns]
    margin = _MARGIN * np.bincount(owner, np.abs(cost * plan[columns]) + np.abs(shifts), count)
    margin += _MARGIN * np.abs(bounds)
    sizes = np.bincount(owner, minlength=count)
    cuts = replace(
        Cuts.of([({}, 0.0)] * count),
        starts=starts_of(sizes),
        columns=originals[columns],
        coefficients=-cost,
        upper=margin - bounds - np.bincount(owner, shifts, count),
        family=np.full(count, FAMILY, object),
    )
    # A small integer whose binaries lie in two chains would leave a term out of each.
    is_torn = (
        np.bincount(
            plant.chain[(plant.chain >= 0) & (chain[form.source] < 0) & (form.step != 0)], minlength=count
        )
        > 0
    )
    return cuts[(sizes > 0) & ~is_torn]
