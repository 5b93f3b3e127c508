"""What detection knows beyond the public picture of a network. It may change with any release."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._sparse import flat
from flowcuts._types import Bools, Floats, Ints

_OPEN = 1 + 1e-6
_LEAK = 1e-4  # typical flows
_AJAR = 2e-6  # just beyond a solver's tolerance


@dataclass(frozen=True, eq=False)
class Units:
    """Capacity in whole units. For each group of arcs, `share @ flow <= constant + sizes @ table`.

    The table rows in `sizes` are counts: whole numbers, never negative.
    """

    group: Ints  # of each arc, or -1
    share: Floats
    constant: Floats
    sizes: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Details:
    # The term table: `terms @ x + offsets` gives each arc's flow, then each switch's is_open, then
    # the counts of `units`. A switch is a whole number at feasible points, and may be above 1.
    terms: sparse.csr_array
    offsets: Floats
    switches: Ints  # for each arc, the table rows of the switches that close it, padded with -1
    has_charge: Bools  # the arc has a switch row of its own
    is_tightened: Bools  # its capacity is below what its switch row says
    is_forced: Bools  # some row cannot hold with its switch closed
    unit: Floats  # a typical flow at each node
    error: Floats  # how far rounding, or noise in the data, may have moved each node's equation
    is_balance: Bools  # as against a shared capacity, or a bus that is part of its store's node
    in_mesh: Bools  # the node's part of the network is more than chains
    differenced_from: Ints  # a row that was subtracted from the node's own, or -1
    lower: Floats  # column bounds, tightened
    upper: Floats
    rounded: Ints  # integer columns whose bounds rounding tightened, beyond what the relaxation knows
    column_unit: Floats  # a typical value of each column
    stand_in: Ints  # the column that the terms use for each one: itself, another, or -1 if it is fixed
    incidence: sparse.csr_array  # the network's
    units: Units | None = None  # where general integers count capacity
    why_empty: str = ""  # of a network without nodes
    is_cut_short: bool = False  # it has none because a limit ended the search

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
        chosen[table[chosen] > _OPEN] = -1  # above 1 a switch would only loosen a cut
        carries_flow = table[: len(chosen)] > _LEAK * self.arc_unit
        return Reading(table, chosen, np.maximum(np.clip(table[chosen], 0, 1), _AJAR * carries_flow))


@dataclass(frozen=True)
class Reading:
    """The term table at a point."""

    table: Floats  # with a last 1, for the arcs whose switch is -1
    switch: Ints  # the table row of each arc's most closed switch; its own wins ties
    is_open: Floats  # its value; unlike `Point.is_open`, also for a sum of binaries or a general integer
