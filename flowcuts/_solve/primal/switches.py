"""What rounding an integer would do to its rows, while every other column stays as it is."""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import TOLERANCE, fractional
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel


class Switches:
    def __init__(self, model: LinearModel, is_switch: Bools) -> None:
        self.model = model
        self.is_switch = is_switch
        self.work = 500 + 0.03 * model.matrix.nnz  # of one look at a point
        entries = np.flatnonzero(is_switch[model.matrix.indices])
        self._rows = entry_rows(model.matrix)[entries]
        self._columns = model.matrix.indices[entries]
        self._weights = model.matrix.data[entries]
        self._is_alone = np.bincount(self._rows, minlength=model.num_rows)[self._rows] == 1

    def fractional(self, values: Floats) -> Bools:
        return self.is_switch & fractional(self.model, values)

    def carry_flow(self, values: Floats) -> Bools:
        """Whether rounding down hurts more than rounding up, in the rows that have no other switch.

        Under a big M, a unit at work may be on by a tenth. Its fraction alone would switch it off.
        """
        weights = self._is_alone / np.abs(self._weights)
        down = self._sums(weights * self._excess(values, np.floor(values)))
        up = self._sums(weights * self._excess(values, np.ceil(values)))
        return down > up + TOLERANCE / 10

    def rounded_freely(self, values: Floats) -> Floats:
        """Each switch is made whole in a direction that breaks no row, if it has one. Cheaper goes first."""
        down = np.floor(values)
        up = np.ceil(values)
        may_fall = self._sums(self._excess(values, down) > TOLERANCE) == 0
        may_rise = self._sums(self._excess(values, up) > TOLERANCE) == 0
        rises = may_rise & (~may_fall | (self.model.cost > 0 if self.model.maximize else self.model.cost < 0))
        point = np.where(self.fractional(values) & (may_fall | may_rise), np.where(rises, up, down), values)
        # Two switches may each have counted on the same slack.
        while (clashes := (self._sums(self._excess(point, point) > TOLERANCE) > 0) & (point != values)).any():
            point[clashes] = values[clashes]
        return point

    def unsettled(self, values: Floats) -> Bools:
        """The switches that are fractional, or let flow through a big M although they are all but whole."""
        leaks = self._sums(self._excess(values, np.round(values)) > TOLERANCE) > 0
        return self.fractional(values) | (leaks & (values != np.round(values)))

    def _excess(self, values: Floats, moved: Floats) -> Floats:
        """For each entry, by how much its row is broken if that one switch moves."""
        activity = (self.model.matrix @ values)[self._rows] + self._weights * (moved - values)[self._columns]
        below = self.model.row_lower[self._rows] - activity
        above = activity - self.model.row_upper[self._rows]
        return np.maximum(np.maximum(below, above), 0.0)

    def _sums(self, of_entries: Floats | Bools) -> Floats:
        return np.bincount(self._columns, of_entries, self.model.num_columns).astype(np.float64)
