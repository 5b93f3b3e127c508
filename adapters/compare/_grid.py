"""The paper's grid of random lot-sizing models."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from flowcuts.lotsizing import generate
from flowcuts.model import LinearModel

_FIXED_COSTS = (100, 200, 500, 1000)
_CAPACITIES = (2, 5, 10)


def paper_grid(periods: Iterable[int] = (50, 100, 150), draws: int = 5) -> list[LinearModel]:
    """`draws` models for each horizon n, fixed cost f and capacity c."""
    models = []
    for n, f, c, draw in product(periods, _FIXED_COSTS, _CAPACITIES, range(draws)):
        seed = ((n * 10_000 + f) * 100 + c) * 100 + draw  # no two models share their data
        model = generate(n, f=f, c=c, seed=seed).model()
        models.append(replace(model, name=f"paper-n{n}-f{f}-c{c}-{draw}"))
    return models
