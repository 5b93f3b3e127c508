"""What detection knows beyond the public picture of a network. It may change with any release."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._sparse import flat
from flowcuts._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Details:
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
    incidence: sparse.csr_array  # the network's
    why_empty: str = ""  # of a network without nodes: the reason that rules out the most rows

    @cached_property
    def by_node(self) -> tuple[Ints, Ints, Floats]:
        """The incidence matrix as kernels take it."""
        return flat(self.incidence)

    @cached_property
    def by_arc(self) -> tuple[Ints, Ints, Floats]:
        return flat(self.incidence.tocsc())

    @cached_property
    def arc_unit(self) -> Floats:
        """A typical flow on each arc."""
        return (abs(self.terms) @ self.column_unit)[: len(self.switches)]

    def read(self, values: Floats) -> Reading:
        table = np.append(self.terms @ values + self.offsets, 1.0)
        chosen = self.switches[:, 0].copy()
        for other in self.switches.T[1:]:
            better = (other >= 0) & (table[other] < table[chosen] - 1e-9)
            chosen[better] = other[better]
        return Reading(table, chosen)


@dataclass(frozen=True)
class Reading:
    """The term table at a point."""

    table: Floats  # with a last 1, for the arcs whose switch is -1
    switch: Ints  # the table row of each arc's most closed switch; its own wins ties
