"""Street maps on which to lay out a heat network.

Corners lie on a jittered grid from which some streets are missing. A pipe has a binary for each direction, a
cost for digging and one for its size, and loses heat.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from flowcuts import LinearModel
from flowcuts._types import Floats, Ints
from flowcuts.adapters.files import write_model

_BLOCK = 60.0  # metres between corners
_DIGGING, _HEAT = 40.0, 80.0  # a year: for a metre of trench, and for a kW from the cheapest plant
_LOSS, _FIXED_LOSS = 2e-6, 0.02  # for each metre: a share of the flow, and kW


@dataclass(frozen=True)
class Town:
    corners: int = 300
    seed: int = 0
    sources: int = 1
    is_optional: bool = False  # a house is connected only if that pays
    sizing: float = 0.002  # a year, for a metre of pipe and a kW
    houses: float = 0.6  # share of the corners
    steps: int = 1  # loads, each with its own flows in the same pipes
    has_losses: bool = True
    is_directed: bool = True  # or else one binary opens both directions, and nothing is lost
    has_totals: bool = False  # rows sum up the costs, and the objective has only their totals
    spare: float = math.inf  # what the plants can give together, over the demand

    @property
    def name(self) -> str:
        kind = "optional" if self.is_optional else "forced"
        return f"streets_{self.corners}_{kind}_{self.sources}s_{self.seed}"

    def streets(self) -> tuple[Ints, Floats]:
        """Pairs of corners, and their distance. A spanning tree stays, and two thirds of the others."""
        rng, side = np.random.default_rng(self.seed), math.ceil(math.sqrt(self.corners))
        at = np.arange(self.corners)
        place = _BLOCK * (np.column_stack(np.divmod(at, side)) + rng.uniform(-0.35, 0.35, (self.corners, 2)))
        pairs = np.vstack(
            [np.column_stack([at, at + 1])[at % side < side - 1], np.column_stack([at, at + side])]
        )
        pairs = pairs[pairs[:, 1] < self.corners]
        lots = rng.uniform(1, 2, len(pairs))
        tree = minimum_spanning_tree(sparse.csr_array((lots, pairs.T.astype(np.int32)), (self.corners,) * 2))
        pairs = pairs[np.isin(lots, tree.data) | (rng.random(len(pairs)) < 2 / 3)]
        return pairs, np.linalg.norm(place[pairs[:, 0]] - place[pairs[:, 1]], axis=1)

    def model(self) -> LinearModel:
        rng, draft = np.random.default_rng([self.seed, 1]), _Draft()
        plants, others = np.split(rng.permutation(self.corners), [self.sources])
        houses = others[: round(self.houses * len(others))]
        demand = np.round(rng.lognormal(3.2, 0.7, len(houses)), 1)
        loads = [1.0, *rng.uniform(0.2, 0.9, self.steps - 1)]
        balances: list[list[dict[int, float]]] = [[{} for _ in range(self.corners)] for _ in loads]
        right = np.zeros((self.steps, self.corners))
        for plant, price in zip(plants, _HEAT * rng.uniform(1, 1.1, self.sources), strict=True):
            for balance in balances:
                balance[plant][draft.column(price / self.steps, self.spare * demand.sum() / self.sources)] = 1
        for house, amount in zip(houses, demand, strict=True):
            if self.is_optional:
                is_served = draft.binary(-amount * np.mean(loads) * _HEAT * rng.uniform(1.6, 3.2))
                for balance, load in zip(balances, loads, strict=True):
                    balance[house][is_served] = -load * amount
            else:
                right[:, house] = amount * np.array(loads)
        for ends, length in zip(*self.streets(), strict=True):
            self._lay_pipe(draft, balances, ends, length, 2 * demand.sum())
        for step, corner in product(range(self.steps), range(self.corners)):
            draft.rows.append((balances[step][corner], right[step, corner], right[step, corner]))
        if self.has_totals:
            draft.move_costs_to_rows()
        return draft.model(self.name)

    def _lay_pipe(
        self, draft: _Draft, balances: list[list[dict[int, float]]], ends: Ints, length: float, most: float
    ) -> None:
        """With several steps, the pipe and its size are columns of their own, and flow may turn around."""
        digging, sizing, built = _DIGGING * length, self.sizing * length, -1
        if self.steps > 1 or not self.is_directed:
            built, digging = draft.binary(digging), 0
        if self.steps > 1:
            size, sizing = draft.column(sizing), 0
        for balance in balances:
            ways = {}
            for tail, head in ends, ends[::-1]:
                is_open = draft.binary(digging) if self.is_directed else built
                sent = arriving = draft.column(sizing)
                draft.rows.append(({sent: 1, is_open: -most}, -np.inf, 0))
                if self.has_losses and self.is_directed:
                    arriving = draft.column(0)
                    terms = {sent: 1 - _LOSS * length, is_open: -_FIXED_LOSS * length, arriving: -1}
                    draft.rows.append((terms, 0, 0))
                if self.steps > 1:
                    draft.rows.append(({sent: 1, size: -1}, -np.inf, 0))
                balance[tail][sent], balance[head][arriving], ways[is_open] = -1, 1, 1.0
            if self.is_directed:
                draft.rows.append((ways, -np.inf, 1) if built < 0 else (ways | {built: -1}, -np.inf, 0))


class _Draft:
    def __init__(self) -> None:
        self.columns: list[tuple[float, bool, float]] = []
        self.rows: list[tuple[dict[int, float], float, float]] = []

    def column(self, cost: float, upper: float = math.inf, is_integer: bool = False) -> int:
        self.columns.append((upper, is_integer, cost))
        return len(self.columns) - 1

    def binary(self, cost: float) -> int:
        return self.column(cost, 1, True)

    def move_costs_to_rows(self) -> None:
        costs = {at: cost for at, (_, _, cost) in enumerate(self.columns) if cost}
        self.columns = [(upper, is_integer, 0) for upper, is_integer, _ in self.columns]
        for sign in (1, -1):  # expenses and revenues
            if terms := {at: abs(cost) for at, cost in costs.items() if sign * cost > 0}:
                self.rows.append((terms | {self.column(sign): -1}, 0, 0))

    def model(self, name: str) -> LinearModel:
        entries = [(at, *term) for at, (terms, _, _) in enumerate(self.rows) for term in terms.items()]
        rows, columns, values = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), (len(self.rows), len(self.columns)))
        lower, upper = np.array([row[1:] for row in self.rows]).T
        most, integer, cost = np.array(self.columns).T
        return LinearModel(matrix, lower, upper, np.zeros(len(most)), most, integer > 0, cost, name=name)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.streets", description=__doc__)
    parser.add_argument("folder", type=Path, help="to write the models to, for `benchmarks.speed`")
    parser.add_argument(
        "--maps", type=int, default=2, help="of each kind: one or three plants, forced or optional"
    )
    for field in fields(Town):
        if field.name not in ("seed", "sources", "is_optional"):
            is_flag = isinstance(field.default, bool)
            how: dict[str, Any] = (
                {"action": argparse.BooleanOptionalAction} if is_flag else {"type": type(field.default)}
            )
            parser.add_argument(f"--{field.name.replace('_', '-')}", default=field.default, **how)
    given = vars(parser.parse_args(arguments))
    folder, seeds = given.pop("folder"), range(given.pop("maps"))
    towns = [
        Town(seed=seed, sources=plants, is_optional=is_optional, **given)
        for seed, plants, is_optional in product(seeds, (1, 3), (False, True))
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for town in towns:
        write_model(town.model(), folder / f"{town.name}.mps.gz")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
