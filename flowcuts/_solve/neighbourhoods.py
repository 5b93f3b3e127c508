"""Which integers to set free. Each kind gives a distance to every column, and the nearest are taken."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowcuts._solve.distances import Distances
from flowcuts._types import Floats, Ints

# From a seed column and the disagreement of each column with the relaxation.
Kind = Callable[[Distances, Ints, Floats, np.random.Generator], Floats]


def window(distances: Distances, seed: Ints, _: Floats, random: np.random.Generator) -> Floats:
    """A stretch of time over all items; without chains, the seed's surroundings."""
    distance = distances.between(distances.time, seed)
    return distance + 0.5 * random.random(len(distance))


def items(distances: Distances, seed: Ints, _: Floats, random: np.random.Generator) -> Floats:
    """The seed's item and a few others, whole."""
    return distances.between(distances.items, seed) + 50 * _by_chain(distances, seed, random)


def patch(distances: Distances, seed: Ints, _: Floats, random: np.random.Generator) -> Floats:
    """Some of the items over a longer stretch of time."""
    chains = distances.places[0].max() + 1
    return distances.between(distances.time, seed) + chains * random.uniform(0.5, 2) * _by_chain(
        distances, seed, random
    )


def disagreeing(_: Distances, seed: Ints, disagreement: Floats, random: np.random.Generator) -> Floats:
    """Those that are furthest from the relaxation, wherever they are."""
    return -(disagreement + 0.02) * random.random(len(disagreement))


def kinds_for(distances: Distances) -> list[Kind]:
    has_items = distances.places[0].max() > 0
    return [disagreeing, window, items, patch] if has_items else [disagreeing, window]


def _by_chain(distances: Distances, seed: Ints, random: np.random.Generator) -> Floats:
    """A random number below 1 for each chain, given to its columns. The seed's chain has 0."""
    chain = distances.places[0]
    draws = random.random(chain.max() + 2)
    draws[chain[seed]] = 0
    return draws[chain]
