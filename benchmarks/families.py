"""The grids of generated instances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from flowcuts.lotsizing import LotSizing, generate
from flowcuts.model import LinearModel


@dataclass(frozen=True)
class Cell:
    """One instance of a grid."""

    family: str
    n: int
    f: int
    c: int
    k: int
    draw: int
    integral: bool = True

    @property
    def name(self) -> str:
        return f"{self.family}-n{self.n}-f{self.f}-c{self.c}-{self.draw}{'' if self.integral else '-real'}"

    def instance(self) -> LotSizing:
        seed = ((self.n * 10_000 + self.f) * 100 + self.c) * 100 + self.draw  # no two cells share data
        return generate(
            self.n, family=self.family, f=self.f, c=self.c, k=self.k, seed=seed, integral=self.integral
        )


def paper_grid(periods: Sequence[int] = (50, 100, 150), draws: int = 5, integral: bool = True) -> list[Cell]:
    cells = product(periods, (100, 200, 500, 1000), (2, 5, 10), range(draws))
    return [Cell("paper", n, f, c, 1, draw, integral) for n, f, c, draw in cells]


def long_cycles(periods: Sequence[int] = (168, 365), draws: int = 5, integral: bool = True) -> list[Cell]:
    cells = product(periods, (50, 200), ((10, 3), (30, 8)), range(draws))
    return [Cell("long-cycles", n, f, c, k, draw, integral) for n, f, (c, k), draw in cells]


def several_items(items: int, periods: int = 50) -> LinearModel:
    """Items of the paper's family that share a machine, which can make 1.5 times the mean demand."""
    instances = [generate(periods, c=5, seed=item) for item in range(items)]
    parts = [instance.model() for instance in instances]
    making = sparse.hstack([sparse.eye_array(periods, part.num_columns) for part in parts])
    machine = 1.5 * sum(instance.demand.mean() for instance in instances)

    def joined(key: str, *more: float) -> np.ndarray:
        return np.concatenate([*(getattr(part, key) for part in parts), np.repeat(more, periods)])

    return LinearModel(
        sparse.vstack([sparse.block_diag([part.matrix for part in parts]), making]),
        *(joined("row_lower", -np.inf), joined("row_upper", machine)),
        *(joined(key) for key in ("lower", "upper", "integer", "cost")),
    )
