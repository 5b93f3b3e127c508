"""Typical flows, by which violations, small terms and big Ms are judged in whatever units a model has."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._structure.network.arcs import Arcs
from flowcuts._structure.network.topology import Topology
from flowcuts._types import Bools, Floats, Ints

_NEARBY = 9  # nodes of a chain over which demand is averaged
_UNEVEN = 1e4  # range of the scales in a part, beyond which its demands have no common size
_REACH = 20  # arcs over which a node takes its typical flow from a demand


def node_units(arcs: Arcs, topology: Topology, is_binary: Bools) -> Floats:
    """A typical flow at each node: the demand near it, else in its part, else its smallest capacity."""
    demand, part, scale = np.abs(arcs.demand), topology.part, np.abs(topology.scale)
    demand[demand <= 4 * arcs.error] = 0
    # Where every consumer is optional, the demands are the loads that binaries switch on.
    ends, load = arcs.incidence, np.zeros(len(demand))
    np.maximum.at(load, entry_rows(ends), np.abs(ends.data) * is_binary[ends.indices])
    demand = np.where(np.bincount(part, demand)[part] > 0, demand, load)
    # Gains compound into the scales, so where those vary widely only a node's neighbours are a guide.
    least, most = np.full(len(part), np.inf), np.zeros(len(part))
    np.minimum.at(least, part, scale)
    np.maximum.at(most, part, scale)
    is_uneven = most[part] > _UNEVEN * least[part]
    in_part = _geometric_means(part, demand, len(part))[part]
    unit = np.where(is_uneven, demand, in_part)
    if topology.chains:
        sizes = np.array([len(chain) for chain in topology.chains])
        nodes = topology.order[: sizes.sum()]
        total, number, scales, width = (
            _nearby_sums(values[nodes], sizes) for values in (demand, demand > 0, scale, scale > 0)
        )
        is_level = scales < 10 * width * scale[nodes]
        unit[nodes] = np.where((number > 0) & is_level, total / np.maximum(number, 1), unit[nodes])
    if is_uneven.any():
        unit = _from_neighbours(unit, abs(arcs.incidence))

    capacity = np.abs(arcs.incidence.data) * arcs.capacity[arcs.incidence.indices]
    smallest = np.full(len(demand), np.inf)
    np.minimum.at(smallest, entry_rows(arcs.incidence), np.where(capacity > 0, capacity, np.inf))
    return np.where(unit > 0, unit, np.where(np.isfinite(smallest), smallest, scale))


def column_units(arcs: Arcs, node_unit: Floats, is_binary: Bools) -> Floats:
    """The value at which each column carries one unit of flow."""
    arc_unit = arcs.capacity.copy()
    ends = arcs.incidence
    np.minimum.at(arc_unit, ends.indices, node_unit[entry_rows(ends)] / np.abs(ends.data))
    terms = arcs.flow_terms
    column_unit = np.zeros(len(is_binary))
    np.maximum.at(column_unit, terms.indices, arc_unit[entry_rows(terms)] / np.abs(terms.data))
    return np.where(is_binary | (column_unit == 0), 1.0, column_unit)


def _nearby_sums(values: Floats | Bools, sizes: Ints) -> Floats:
    """Over the nodes around each, in chains of these sizes that are laid end to end."""
    places = np.arange(len(values)) + _NEARBY * np.repeat(np.arange(len(sizes)), sizes)
    spaced = np.zeros(places[-1] + _NEARBY)
    spaced[places] = values
    return np.convolve(spaced, np.ones(_NEARBY), "same")[places]


def _from_neighbours(unit: Floats, weights: sparse.csr_array) -> Floats:
    """Fill in the zeros of `unit`, outwards from the nodes that have one."""
    node, arc = entry_rows(weights), weights.indices
    for _ in range(_REACH):
        on_arc = _geometric_means(arc, unit[node] / weights.data, weights.shape[1])
        around = _geometric_means(node, on_arc[arc] * weights.data, len(unit))
        if not around[unit == 0].any():
            break
        unit = np.where(unit > 0, unit, around)
    return unit


def _geometric_means(groups: Ints, values: Floats, size: int) -> Floats:
    """Of each group's positive values, or 0 if it has none."""
    groups, values = groups[values > 0], values[values > 0]
    count = np.bincount(groups, minlength=size)
    return np.exp(np.bincount(groups, np.log(values), size) / np.maximum(count, 1)) * (count > 0)
