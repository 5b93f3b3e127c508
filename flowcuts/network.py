"""The flow network inside a model, and a point of the relaxation seen on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts._sparse import flat
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.report import Detected

__all__ = ["Network", "Point"]


@dataclass(frozen=True, eq=False)
class Network:
    """A relaxation of `model`: `incidence @ flow == demand` and `0 <= flow <= capacity * is_open`.

    An arc's flow is `flow_terms @ x + flow_offset` in the model's columns x. Its `is_open` is the binary
    column `switch` (one minus it where `inverted`), or 1 where `switch` is -1. `incidence` is positive
    where an arc enters a node; an arc may touch any number of nodes, with any weights.
    """

    model: LinearModel
    incidence: sparse.csr_array
    demand: Floats
    capacity: Floats
    flow_terms: sparse.csr_array
    flow_offset: Floats
    switch: Ints
    inverted: Bools
    rows: Ints  # the model's row behind each node
    chains: list[Ints]  # runs of nodes joined as periods are, in order
    left_out: dict[str, Ints]  # the other rows, by reason
    _details: Details

    @property
    def num_nodes(self) -> int:
        return len(self.demand)

    @property
    def num_arcs(self) -> int:
        return len(self.capacity)

    def summary(self) -> Detected:
        return Detected(
            nodes=self.num_nodes,
            arcs=self.num_arcs,
            fixed_charge_arcs=int(self._details.has_charge.sum()),
            chains=len(self.chains),
            longest_chain=max(map(len, self.chains), default=0),
            tightened_capacities=int(self._details.is_tightened.sum()),
            left_out={reason: len(rows) for reason, rows in self.left_out.items()},
        )

    def _why_empty(self) -> str:
        """The reason that rules out the most rows."""
        return max(
            self.left_out, key=lambda reason: len(self.left_out[reason]), default="the model has no rows"
        )

    @cached_property
    def _flat_by_node(self) -> tuple[Ints, Ints, Floats]:
        return flat(self.incidence)

    @cached_property
    def _flat_by_arc(self) -> tuple[Ints, Ints, Floats]:
        return flat(self.incidence.tocsc())


@dataclass(frozen=True, eq=False)
class Details:
    """What the built-in searches know beyond the public picture."""

    # The term table: `terms @ x + offsets` gives each arc's flow, then each switch's is_open.
    terms: sparse.csr_array
    offsets: Floats
    switches: Ints  # for each arc, the table rows of the switches that close it, padded with -1
    has_charge: Bools  # the arc has a switch row of its own
    is_tightened: Bools  # its capacity is below what its switch row says
    is_forced: Bools  # its switch row cannot hold with the switch closed
    unit: Floats  # a typical flow at each node
    error: Floats  # how far rounding may have moved each node's equation
    is_balance: Bools  # as against a shared capacity
    in_mesh: Bools  # the node's part of the network is more than chains
    differenced_from: Ints  # the row that was subtracted from the node's own, or -1
    lower: Floats  # column bounds, tightened
    upper: Floats
    column_unit: Floats  # a typical value of each column


@dataclass(frozen=True, eq=False)
class Point:
    """A point to separate: `values` for the model's columns, `flow` and `is_open` for the network's arcs.

    Where several switches close an arc, `is_open` is the smallest of them.
    """

    network: Network
    values: Floats
    max_path_length: int | None = None
    _effort: Any = field(default=None, repr=False)  # the memory of the run that this point is part of

    @cached_property
    def flow(self) -> Floats:
        return self._table[: self.network.num_arcs]

    @cached_property
    def is_open(self) -> Floats:
        return np.clip(self._table[self._switch], 0, 1)

    @cached_property
    def _table(self) -> Floats:
        """The term table's values, and a last 1 for the arcs whose switch is -1."""
        details = self.network._details
        return np.append(details.terms @ self.values + details.offsets, 1.0)

    @cached_property
    def _switch(self) -> Ints:
        """The table row of each arc's most closed switch; its own wins ties."""
        switches = self.network._details.switches
        chosen = switches[:, 0].copy()
        for other in switches.T[1:]:
            better = (other >= 0) & (self._table[other] < self._table[chosen] - 1e-9)
            chosen[better] = other[better]
        return chosen
