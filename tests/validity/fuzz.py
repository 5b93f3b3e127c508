"""Collect every cut that the separators make on a model, kept or not, and hold them against the oracle."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from flowcuts import Cuts, DirectedCut, Point, Rounding, Separator
from flowcuts._budget import Budget
from flowcuts._effort import Effort
from flowcuts._families import separators_of
from flowcuts._options import Options
from flowcuts._pipes.bound import dual_bound, opening_of, summed_cut
from flowcuts._pipes.graph import graph_of
from flowcuts._pipes.prices import prices_of
from flowcuts._pipes.rounds import rounds
from flowcuts._pipes.steiner import Steiner
from flowcuts._root.cleaning import clean
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from tests.validity.models import random_model
from tests.validity.oracle import TOLERANCE

NAMES = ("path", "cover", "pack", "merged", "node")
SEARCHES = [(name, separation) for name in NAMES for separation in ("default", "paper")]
NOISE = "rounding noise"
_SOLVER_TOLERANCE = 1e-6
_PIPE_BINARIES = 6  # few, so that thousands of networks can be enumerated
_RUN = 5  # points that share one memory, as the rounds of a loop do


class Recorder(Separator):
    """Runs a separator, and notes each point that it is given and all the cuts that it returns."""

    def __init__(self, separator, log):
        self.separator, self.log = separator, log

    def separate(self, point):
        cuts = self.separator.separate(point)
        self.log.append((point, cuts))
        return cuts

    def _opening_cuts(self, network):
        cuts = self.separator._opening_cuts(network)
        self.log.append((None, cuts))
        return cuts


@dataclass
class Verdict:
    """How many distinct cuts were checked, by family, and what is wrong with those that are invalid."""

    families: Counter = field(default_factory=Counter)
    features: set = field(default_factory=set)
    invalid: list = field(default_factory=list)


def loop_cuts(model, separators, **keywords):
    """The outcome of the root loop, and the (point, cuts) of each call of a separator in it."""
    log = []
    return run_root(model, Options.of([Recorder(one, log) for one in separators], **keywords)), log


def with_costs(model, oracle, rng):
    """The model with a random objective that is bounded, and under which the switches matter."""
    spread = np.ptp(oracle.points, axis=0)
    toward = np.where(np.abs(model.upper) < np.abs(model.lower), -1, 1)
    weight = np.where(model.integer, rng.uniform(1, 10, len(spread)), rng.uniform(-0.5, 2, len(spread)))
    cost = toward * weight / np.clip(np.where(spread > 0, spread, 1), 1e-3, 1e3)
    if oracle.maximum(-cost) == np.inf:
        cost *= model.integer
    return replace(model, cost=-cost, maximize=True) if rng.random() < 0.3 else replace(model, cost=cost)


def nearly_feasible(network, oracle, rng):
    """A mix of a few feasible points, with switches closed about as far as its flows allow, or further."""
    mixed = oracle.points[rng.integers(len(oracle.points), size=rng.integers(1, 4))]
    values = rng.dirichlet(np.ones(len(mixed))) @ mixed
    is_shrunk = network.model.integer & (rng.random(len(values)) < rng.choice([0, 0.5, 1]))
    values[is_shrunk] *= rng.uniform(0.3, 1, is_shrunk.sum())  # for sums of binaries, and counts
    arcs = np.flatnonzero((network.switch >= 0) & (network.capacity > 0))
    use = (Point(network, values).flow / network.capacity.clip(1e-300))[arcs]
    is_open = np.clip(use * rng.choice([0.3, 0.7, 1, 1, 1.2], len(arcs)), 0, 1)
    values[network.switch[arcs]] = np.where(network.inverted[arcs], 1 - is_open, is_open)
    return values


def some_separators(rng):
    """Rounding and directed cuts, with path cuts half the time, else those of any name and separation."""
    search = SEARCHES[rng.integers(len(SEARCHES)) if rng.random() < 0.5 else 0]
    return (*separators_of(*search), Rounding(), DirectedCut())


def generated_cuts(model, oracle, rng, points):
    """The cleaned cuts of one root loop, and of searches at further points. Any point must be safe."""
    root, log = loop_cuts(with_costs(model, oracle, rng), some_separators(rng), max_rounds=8)
    network, batches = root.cutter.network, [cuts for _, cuts in log]
    if network.details.in_mesh.any():
        points //= 3  # a mesh's searches are several times slower on models this small
    for _ in range(math.ceil(points / _RUN) if network.num_nodes else 0):
        effort = Effort()
        effort.is_deep, separators = rng.random() < 0.7, some_separators(rng)
        longest = rng.choice([None, None, None, 2, 3])
        for _ in range(_RUN):
            point = Point(network, nearly_feasible(network, oracle, rng), longest, effort)
            batches += [separator.separate(point) for separator in separators]
    return clean(Cuts.join(batches), network)[0]


def judge(cuts, oracle, tolerance=TOLERANCE):
    """Each distinct cut, proved valid or shown invalid."""
    matrix = cuts.matrix(oracle.points.shape[1]).toarray()
    _, distinct = np.unique(np.column_stack([matrix, cuts.upper]), axis=0, return_index=True)
    cuts, matrix = cuts[distinct], matrix[distinct]
    invalid = [
        f"{cuts.family[at]} cut {dict(zip(*cuts.terms(at), strict=True))} <= {cuts.upper[at]} is {proof}"
        for at, proof in oracle.counterexamples(matrix, cuts.upper, tolerance).items()
    ]
    # Those that differ only in their last digits are all checked, but counted as one.
    shape = np.column_stack([matrix, cuts.upper]) / np.abs(matrix).max(axis=1, keepdims=True)
    _, counted = np.unique(shape.astype(np.float32).round(9) + 0.0, axis=0, return_index=True)
    return Verdict(Counter(cuts.family[counted].tolist()), invalid=invalid)


def with_noise(model, rng):
    """Some limits and bounds moved as an earlier solve leaves them. What was feasible is within tolerance."""

    def moved(lower, upper, scale):
        noise = scale * rng.choice([-1, 0, 0, 1], len(lower)) * 10.0 ** -rng.integers(7, 16, len(lower))
        return lower + noise * (lower != 0), upper + noise * (upper != 0)

    lightest = np.abs(model.matrix.toarray()).min(axis=1, initial=1, where=model.matrix.toarray() != 0)
    row_lower, row_upper = moved(model.row_lower, model.row_upper, lightest)
    lower, upper = moved(model.lower, model.upper, ~model.integer & ~model.semicontinuous)
    return replace(model, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def check_seed(seed, points=15, data=None, having=()):
    """The verdict on one random model. With `NOISE` among `having`, the cuts are those of a noisy copy."""
    rng = np.random.default_rng(seed)
    if NOISE not in having:
        draft, oracle = random_model(seed, data, having)
        verdict = judge(generated_cuts(draft.model(), oracle, rng, points), oracle)
        return replace(verdict, features=draft.features)
    draft, oracle = random_model(seed, "whole data", set(having) - {NOISE})  # small whole numbers often tie
    cuts = generated_cuts(with_noise(draft.model(), rng), oracle, rng, points)
    verdict = judge(replace(cuts, upper=cuts.upper + _SOLVER_TOLERANCE), oracle, 1e-8)
    return replace(verdict, features=draft.features | {NOISE})


def check_pipes(seed, points=3, having=("pipe network",)):
    """The verdict on one random network's directed cuts alone, and on the bound of its dual ascent."""
    (draft, oracle), rng = random_model(seed, None, having, _PIPE_BINARIES), np.random.default_rng(seed)
    model = with_costs(draft.model(), oracle, rng)
    network, sign = detect(model), -1 if model.maximize else 1
    if not (graph := graph_of(network)):
        return Verdict(features=draft.features)
    prices = prices_of(graph, is_safe=True)
    cuts, bound = opening_of(graph, prices)
    charges = [each for each, _ in rounds(Steiner(graph, prices), HighsRelaxation, Budget())]
    bounds = [bound, *(dual_bound(graph, prices, each) for each in charges)]
    near = [Point(network, nearly_feasible(network, oracle, rng)) for _ in range(points)]
    batches = [cuts, *(summed_cut(graph, each) for each in charges), *map(DirectedCut().separate, near)]
    verdict, best = judge(clean(Cuts.join(batches), network)[0], oracle), -oracle.maximum(-sign * model.cost)
    wrong = [each for each in bounds if not sign * each <= best + 1e-7 * (1 + abs(best))]
    faults = [f"the bound {each} passes the optimum" for each in wrong]
    return replace(verdict, features=draft.features, invalid=verdict.invalid + faults)
