"""A long model's relaxation, cut block by block. A simplex iteration costs more the larger its LP is.

The few rows that join the blocks are priced at their duals in the first solve. That is a Lagrangian
relaxation, so each round's bound is valid. When the loop has no more cuts for the blocks, the whole LP
takes over their cuts and their bases.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._root.relaxation import Solution
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .highs import HighsRelaxation
from .partition import BLOCK_COLUMNS, owners, partition
from .runs import Runs

_LEAST_BLOCKS = 3


@dataclass(frozen=True)
class _Block:
    relaxation: HighsRelaxation
    rows: Ints
    columns: Ints


class BlockRelaxation:
    """Stands in for the whole LP, and is no more than that for a model which is small or does not split."""

    def __init__(self, model: LinearModel, runs: Runs | None = None) -> None:
        self._model, self._runs, self._whole = model, runs, HighsRelaxation(model, runs=runs)
        self._blocks: list[_Block] = []
        self._may_split, self._has_news = model.num_columns >= _LEAST_BLOCKS * BLOCK_COLUMNS, False
        self._cuts, self._owner = Cuts(), np.zeros(0, np.int64)  # the block of each cut, or -1
        self._block_of = self._place = np.zeros(0, np.int64)  # of each column
        self._constant = 0.0

    def solve(self, budget: Budget) -> Solution:
        if self._blocks:
            has_news, solution = self._has_news, self._solve_blocks(budget)
            if solution.status == "stopped" or (solution.status == "optimal" and has_news):
                return solution
            self._join()
        return self._whole.solve(budget)

    def add(self, cuts: Cuts) -> None:
        if self._may_split:
            self._may_split = False
            self._split()
        if not self._blocks:
            self._whole.add(cuts)
            return
        owner = owners(cuts.matrix(self._model.num_columns), self._block_of)
        local = replace(cuts, columns=self._place[cuts.columns])
        for index, block in enumerate(self._blocks):
            block.relaxation.add(local[owner == index])
        self._cuts, self._owner = Cuts.join([self._cuts, cuts]), np.append(self._owner, owner)
        self._has_news = bool(2 * np.count_nonzero(owner >= 0) > len(owner))

    def remove(self, cuts: Bools) -> None:
        if not self._blocks:
            self._whole.remove(cuts)
            return
        for index, block in enumerate(self._blocks):
            block.relaxation.remove(cuts[self._owner == index])
        self._cuts, self._owner = self._cuts[~cuts], self._owner[~cuts]

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Once the rounds are over."""
        self._whole.set_bounds(columns, lower, upper)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._whole.set_costs(columns, costs)

    def reduced_costs(self) -> Floats:
        return self._whole.reduced_costs()

    def snapshot(self) -> object:
        return self._whole.snapshot()

    def restore(self, snapshot: object) -> None:
        self._whole.restore(snapshot)

    def _split(self) -> None:
        model, duals = self._model, self._whole.row_duals()
        if (blocks := partition(model.matrix)) is None:
            return
        self._block_of, owner = blocks
        limit = np.where((duals > 0) != model.maximize, model.row_lower, model.row_upper)
        priced = np.flatnonzero((owner < 0) & (duals != 0) & np.isfinite(limit))
        cost = model.cost - duals[priced] @ model.matrix[priced]
        self._constant = model.offset + float(duals[priced] @ limit[priced])
        self._place, (lower, upper) = np.zeros(model.num_columns, np.int64), model.relaxed_bounds()
        for index in range(self._block_of.max() + 1):
            rows, columns = np.flatnonzero(owner == index), np.flatnonzero(self._block_of == index)
            self._place[columns] = np.arange(len(columns))
            part = LinearModel(
                model.matrix[rows][:, columns],
                model.row_lower[rows],
                model.row_upper[rows],
                lower[columns],
                upper[columns],
                model.integer[columns],
                cost[columns],
                maximize=model.maximize,
            )
            self._blocks.append(_Block(HighsRelaxation(part, runs=self._runs), rows, columns))

    def _solve_blocks(self, budget: Budget) -> Solution:
        objective, work, self._has_news = self._constant, 0.0, False
        values: Floats = np.zeros(self._model.num_columns)
        is_binding = np.zeros(len(self._owner), bool)
        for index, block in enumerate(self._blocks):
            part = block.relaxation.solve(budget)
            if part.status != "optimal":
                return part
            objective, work = objective + part.objective, work + part.work
            values[block.columns], is_binding[self._owner == index] = part.values, part.is_binding
        return Solution("optimal", objective, values, is_binding, is_partial=True, work=work)

    def _join(self) -> None:
        model = self._model
        columns, rows = np.zeros(model.num_columns, object), np.full(model.num_rows + len(self._owner), None)
        bases = [block.relaxation.basis() for block in self._blocks]
        for index, (block, basis) in enumerate(zip(self._blocks, bases, strict=True)):
            own_rows = np.append(block.rows, model.num_rows + np.flatnonzero(self._owner == index))
            if basis:
                columns[block.columns], rows[own_rows] = basis
        self._whole.add(self._cuts)
        if all(bases):
            self._whole.start_from(columns.tolist(), rows.tolist())
        self._blocks = []
