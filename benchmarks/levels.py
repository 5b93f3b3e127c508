"""Write a production plan on several levels, in the textbook formulation of Tempelmeier and Derstroff.

Each component goes into one item of the level above, and a shared one into a second. Each level has its own
machines, with set-up times and overtime.
"""

from __future__ import annotations

import argparse

import numpy as np
from scipy import sparse

from flowcuts import LinearModel
from flowcuts.adapters.files import write_model

_ITEMS_ON_A_MACHINE = 25
_OVERTIME_COST = 100.0


def bill_of_material(level: np.ndarray, shared: float, random: np.random.Generator) -> np.ndarray:
    """How much of each item, by row, a unit of each other item takes."""
    recipes = np.zeros((len(level), len(level)))
    for component in np.flatnonzero(level > 0):
        above = np.flatnonzero(level == level[component] - 1)
        parents = random.choice(above, 1 + (random.random() < shared))
        recipes[component, parents] = random.integers(1, 3)
    return recipes


def levels_model(
    items: int = 200,
    levels: int = 4,
    periods: int = 24,
    seed: int = 0,
    load: float = 0.85,
    shared: float = 0.5,
) -> LinearModel:
    """The columns are production, stock and set-ups, each by item and period, and then overtime.

    `load` is the share of a machine's time that economic lots and their set-ups would take, and `shared`
    that of the components with two uses.
    """
    random = np.random.default_rng(seed)
    level = np.arange(items) * levels // items
    recipes = bill_of_material(level, shared, random)
    explosion = np.linalg.inv(np.eye(items) - recipes).round()
    mean = random.choice([20, 50, 100, 200], items) * (level == 0)
    demand = random.integers(0, 2 * mean[:, None] + 1, (items, periods))
    need = explosion @ demand
    added_value = random.uniform(0.5, 2, items).round(1)
    holding = added_value @ explosion
    cycle = random.choice([1, 2, 3, 4, 6], items)  # periods between economic lots
    setup_cost = (added_value * need.mean(axis=1) * cycle**2 / 2).round()
    setup_time = random.integers(10, 51, items)

    place = np.arange(items) - np.searchsorted(level, level)
    _, machine = np.unique(level * items + place // _ITEMS_ON_A_MACHINE, return_inverse=True)
    on_machine = np.eye(machine.max() + 1)[:, machine]
    capacity = (on_machine @ (need.mean(axis=1) + setup_time / cycle) / load).round()
    big_m = need[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()

    def each_period(matrix: np.ndarray) -> sparse.sparray:
        return sparse.kron(sparse.csr_array(matrix), sparse.eye_array(periods))

    size = items * periods
    carried = sparse.kron(
        sparse.eye_array(items), sparse.eye_array(periods, k=-1) - sparse.eye_array(periods)
    )
    overtime = -sparse.eye_array(len(capacity) * periods)
    matrix = sparse.block_array(
        [
            [each_period(np.eye(items) - recipes), carried, None, None],
            [sparse.eye_array(size), None, sparse.diags_array(-big_m), None],
            [each_period(on_machine), None, each_period(on_machine * setup_time), overtime],
        ]
    )
    sizes = [size, size, size, overtime.shape[0]]
    costs = [np.zeros(items), holding, setup_cost, np.full(len(capacity), _OVERTIME_COST)]
    return LinearModel(
        matrix,
        row_lower=np.concatenate([demand.ravel(), np.full(size + sizes[3], -np.inf)]),
        row_upper=np.concatenate([demand.ravel(), np.zeros(size), capacity.repeat(periods)]),
        lower=np.zeros(sum(sizes)),
        upper=np.repeat([np.inf, np.inf, 1, np.inf], sizes),
        integer=np.repeat([False, False, True, False], sizes),
        cost=np.concatenate(costs).repeat(periods),
        name=f"levels_{items}x{periods}",
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.levels", description=__doc__)
    parser.add_argument("file", help="an MPS or LP file to write")
    parser.add_argument("--items", type=int, default=200)
    parser.add_argument("--levels", type=int, default=4)
    parser.add_argument("--periods", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shared", type=float, default=0.5, help="the share of components with two uses")
    given = parser.parse_args(arguments)
    write_model(
        levels_model(given.items, given.levels, given.periods, given.seed, shared=given.shared), given.file
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
