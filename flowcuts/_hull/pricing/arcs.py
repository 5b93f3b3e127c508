"""The program's plans, cut into stretches that can be put together anew.

Where two plans have the same level and the same state of their binaries, the past of one and the future of
the other make a plan too. Plans meet mostly where the store is empty or full. Those places are the nodes of a
network, the stretches between them are its arcs, and a few plans give it a great many paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._groups import greatest
from flowcuts._hull.program.plant import Plant
from flowcuts._hull.stages.form import Form
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints

_AT_LIMIT = 1e-4  # of the level's range
_MIX = 0x9E3779B97F4A7C15 - 2**64  # an odd number that scatters sums of 64 bits


class Arcs(NamedTuple):
    """A node is a key. A chain's first arc starts at the key in `sources`, and its last ends at none."""

    values: sparse.csr_array  # a row for each arc, in the form's columns
    tail: Ints
    head: Ints
    has_head: Bools
    key: Ints  # equal for equal arcs


class Stretches:
    def __init__(self, form: Form, plant: Plant) -> None:
        _staging, count, rng = plant.staging, len(plant.staging.keeps), np.random.default_rng(0)
        self._plant, self._form = plant, form
        self._stage = plant.stage
        self._stage_keys, self._column_keys = (
            rng.integers(2**62, size=size) for size in (count, len(form.lower))
        )
        self.sources = self._stage_keys[plant.chain_starts[:-1]] + 1
        # A binary belongs to the state until the last kept row that it is in has ended.
        is_kept = np.ones(len(form.row_lower), bool)
        is_kept[plant.left_out] = False
        row, column = entry_rows(form.matrix), form.matrix.indices
        row, column = row[is_kept[row]], column[is_kept[row]]
        row_end = greatest(row, self._stage[column], len(is_kept), -1)
        self._end = greatest(column, row_end[row], len(form.lower), -1)

    def of(self, values: Floats, low: Floats, high: Floats) -> Arcs:
        """`low` and `high` are the least and greatest level that each stage can end with."""
        plant, count = self._plant, len(low)
        levels = np.flatnonzero(plant.staging.weight)
        level = np.bincount(self._stage[levels], (plant.staging.weight * values)[levels], count)
        near = _AT_LIMIT * (high - low)
        side = np.where(level <= low + near, 2, np.where(level >= high - near, 4, 0))
        side[(side == 0) & (np.abs(level) <= near)] = 6  # between stock and backlog
        held = np.flatnonzero(self._form.is_binary & (values > 0.5) & (self._end > self._stage))
        changes = np.zeros(count, np.int64)
        np.add.at(changes, self._stage[held], self._column_keys[held])
        np.subtract.at(changes, self._end[held], self._column_keys[held])
        after = self._stage_keys + side + np.cumsum(changes)

        is_last = np.zeros(count, bool)
        is_last[plant.chain_starts[1:] - 1] = True
        ends = np.flatnonzero((side > 0) | is_last)
        head, has_head = after[ends], ~is_last[ends]
        tail = np.roll(head, 1)
        tail[np.roll(~has_head, 1)] = self.sources
        columns = np.flatnonzero((self._stage >= 0) & (np.abs(values) > 1e-9))
        arc = np.searchsorted(ends, self._stage[columns])
        key = tail * _MIX + head
        digits = values[columns].astype(np.float32).view(np.int32) >> 6
        np.add.at(key, arc, self._column_keys[columns] * digits)
        return Arcs(
            sparse.csr_array((values[columns], (arc, columns)), (len(ends), len(values))),
            tail,
            head,
            has_head,
            key,
        )
