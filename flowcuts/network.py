"""The flow network inside a model, and a point of the relaxation seen on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._details import Details, Reading
from flowcuts._effort import Effort
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.report import Detected

__all__ = ["Network", "Point"]


@dataclass(frozen=True, eq=False)
class Network:
    """A relaxation of `model`: `incidence @ flow == demand` and `0 <= flow <= capacity * is_open`.

    An arc's flow is `flow_terms @ x + flow_offset` in the model's columns x. Its `is_open` is the binary
    column `switch` (one minus it where `inverted`), or 1 where `switch` is -1. `incidence` is positive
    where an arc enters a node; an arc may touch any number of nodes, with any weights. A node's equation
    comes from its row in `rows`, to which multiples of other rows may have been added.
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
    details: Details = field(repr=False)  # internal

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
            fixed_charge_arcs=int(self.details.has_charge.sum()),
            chains=len(self.chains),
            longest_chain=max(map(len, self.chains), default=0),
            tightened_capacities=int(self.details.is_tightened.sum()),
            left_out={reason: len(rows) for reason, rows in self.left_out.items()},
        )


@dataclass(frozen=True, eq=False)
class Point:
    """A point to separate: `values` for the model's columns, `flow` and `is_open` for the network's arcs.

    Where several switches close an arc, `is_open` is the smallest of them. An arc that carries flow never
    looks closed, though under a big M its binary may be 1e-10.
    """

    network: Network
    values: Floats
    max_path_length: int | None = None
    effort: Effort = field(default_factory=Effort.once, repr=False)  # of the run that this point is part of
    duals: Floats | None = field(default=None, repr=False)  # of the model's rows, where they are known

    @cached_property
    def flow(self) -> Floats:
        return self.reading.table[: self.network.num_arcs]

    @cached_property
    def is_open(self) -> Floats:
        return np.where(self.network.switch >= 0, self.reading.is_open, 1.0)

    @cached_property
    def reading(self) -> Reading:
        """Internal, as `Network.details` is."""
        return self.network.details.read(self.values)
