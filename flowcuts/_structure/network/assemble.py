"""Put the findings of detection together as a Network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._details import Details
from flowcuts._structure.network.arcs import Arcs, Columns
from flowcuts._structure.network.sides import literal_terms
from flowcuts._structure.network.switches import Switches
from flowcuts._structure.network.system import System
from flowcuts._structure.network.topology import Topology
from flowcuts._structure.network.typical import column_units, node_units
from flowcuts._structure.network.units import Capacities, find_units
from flowcuts._structure.presolve import Presolved
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network


@dataclass(frozen=True)
class Findings:
    """In the rows and columns of the system."""

    switches: Switches
    big_m: Floats  # the least that a switch row of the column allows it
    topology: Topology
    is_capacity: Bools
    lower: Floats
    upper: Floats
    columns: Columns
    arcs: Arcs
    capacities: Capacities | None


def assemble(
    model: LinearModel, presolved: Presolved, system: System, found: Findings, left_out: dict[str, Ints]
) -> Network:
    """The network in the rows and columns of the user's model."""
    arcs, topology, switches = found.arcs, found.topology, found.switches
    closing = found.columns.closing[arcs.lead]
    closing[np.diff(arcs.members.indptr) > 1, 1:] = -1  # only the first is known to close a whole bundle
    closing = closing[:, : max(1, int(np.flatnonzero((closing >= 0).any(axis=0)).max(initial=0)) + 1)]
    distinct, own = np.unique(closing[closing >= 0]), closing[:, 0]
    table = [(arcs.flow_terms, arcs.flow_offset), literal_terms(system, switches.literals[distinct])]
    units = None
    if found.capacities and (counted := find_units(found.capacities, arcs, len(own) + len(distinct))):
        units = counted[0]
        table.append(literal_terms(system, counted[1]))
    terms = _in_original(sparse.vstack([terms for terms, _ in table], format="csr"), model, presolved)
    flow_terms = _in_original(arcs.flow_terms, model, presolved)

    binaries = presolved.columns[system.is_binary[: len(presolved.columns)]]
    is_binary = (own >= 0) & (own < 2 * len(binaries))  # as against a sum, or a general integer
    has_charge, unit = (
        found.columns.has_charge[arcs.lead],
        node_units(arcs, topology, system.is_binary[arcs.lead]),
    )
    big_m = np.append(found.big_m, np.inf)[np.where(has_charge, arcs.lead, -1)]
    kept_unit = column_units(arcs, unit, system.is_binary[: len(presolved.columns)])
    column_unit = np.abs(presolved.factor) * np.append(kept_unit, 0)[presolved.source]
    column_unit[column_unit == 0] = 1
    lower, upper, rounded = _bounds(model, presolved, found)
    details = Details(
        terms=terms,
        offsets=np.concatenate([offsets for _, offsets in table]),
        switches=np.where(closing >= 0, len(own) + np.searchsorted(distinct, closing), -1),
        has_charge=has_charge,
        is_tightened=np.isfinite(big_m) & (arcs.capacity < big_m * (1 - 1e-9)),
        is_forced=np.append(switches.is_forced, False)[own],
        unit=unit,
        error=arcs.error,
        is_balance=~found.is_capacity[topology.rows],
        in_mesh=topology.in_mesh,
        differenced_from=np.append(presolved.rows, -1)[system.combined_with[topology.rows]],
        lower=lower,
        upper=upper,
        rounded=rounded,
        column_unit=column_unit,
        stand_in=np.append(presolved.columns, -1)[presolved.source],
        incidence=arcs.incidence,
        units=units,
    )
    return Network(
        model=model,
        incidence=arcs.incidence,
        demand=arcs.demand,
        capacity=arcs.capacity,
        flow_terms=flow_terms,
        flow_offset=arcs.flow_offset,
        switch=np.append(binaries, -1)[np.where(is_binary, own // 2, -1)],
        inverted=is_binary & (own % 2 == 1),
        rows=presolved.rows[topology.rows],
        chains=topology.chains,
        left_out=left_out,
        details=details,
    )


def _in_original(terms: sparse.csr_array, model: LinearModel, presolved: Presolved) -> sparse.csr_array:
    shape = (terms.shape[0], model.num_columns)
    return sparse.csr_array((terms.data, presolved.columns[terms.indices], terms.indptr), shape)


def _bounds(model: LinearModel, presolved: Presolved, found: Findings) -> tuple[Floats, Floats, Ints]:
    """The tightest bounds known, and the integer columns whose bounds presolve moved."""
    (lower, upper), kept = model.relaxed_bounds(), presolved.columns
    is_moved = model.integer & (presolved.source < 0) & (lower < upper)
    lower[is_moved] = upper[is_moved] = presolved.shift[is_moved]
    reduced = presolved.model
    is_moved[kept] = reduced.integer & ((reduced.lower > lower[kept]) | (reduced.upper < upper[kept]))
    lower[kept], upper[kept] = found.lower[: len(kept)], found.upper[: len(kept)]
    return lower, upper, np.flatnonzero(is_moved & ~model.semicontinuous)
