"""Sets of sites in a mesh, for rounding.

Commodities that share links each have a mesh of their own. A *site* is the nodes, one from each, that meet
the same links, and a set of sites has the demand of all commodities together.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._details import Units
from flowcuts._paths.units.rounding import nodes_with_fractions, rounding_cuts
from flowcuts._sparse import connected_parts, entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point

_SIZE = (8, 24)  # most sites in a set, in the quick form and the deep one
_AT_ONCE = 16  # sites that sets grow from
_CUTS_A_SITE = 3
_MAX_ENDS = 8  # a capacity that is shared among more sites is no link
_SITE_WORK = 0.03  # for each site and each set
_SLACK = 4  # weight of a link's unused capacity, beside its capacity


class Sites:
    def __init__(self, network: Network, units: Units) -> None:
        self._units, self._nodes = units, np.flatnonzero(network.details.in_mesh)
        ends = network.incidence[self._nodes]
        self._commodity = _components(ends)
        grouped = np.flatnonzero(units.group >= 0)
        shape = (network.num_arcs, len(units.constant))
        self._loading = sparse.csr_array((units.share[grouped], (grouped, units.group[grouped])), shape)
        self._site = _sites(abs(ends) @ self._loading, self._commodity)
        links = (_membership(self._site) @ abs(ends) @ self._loading).sign()
        self._links = links @ sparse.diags_array(1.0 * (links.sum(axis=0) <= _MAX_ENDS))
        sign, self._is_directed = _orientation(
            ends.sign() @ self._loading.sign(), self._site, self._commodity
        )
        self._multiplier = (sign * _in_units_of_capacity(ends, units, self._commodity))[self._commodity]

    def __call__(self, point: Point, is_deep: bool) -> Cuts:
        units, size = self._units, self._links.shape[0]
        capacity = np.maximum(units.constant + units.sizes @ point.reading.table[:-1], 0)
        slack = np.maximum(capacity - self._loading.T @ point.flow, 0)
        # A violated cut crosses little capacity and hardly any slack. The noise varies the sets by turn.
        noise = 1 + np.sin(np.arange(len(capacity)) ** 2 * (1.0 + point.effort.turn)) * (0.3 + 0.6 * is_deep)
        ties = self._links @ sparse.diags_array((capacity + _SLACK * slack) * noise) @ self._links.T
        seeds = np.unique(self._site[nodes_with_fractions(point, units)[self._nodes]])
        found = []
        for some in point.effort.rationed(seeds, _AT_ONCE):
            sets = _grow(ties, some, min(_SIZE[is_deep], max(size - 1, 1)))
            point.effort.work += _SITE_WORK * sets.size
            found.append(rounding_cuts(point, units, self._sums(point, sets), _CUTS_A_SITE * len(some)))
        return Cuts.join(found)

    def _sums(self, point: Point, sets: Bools) -> sparse.csr_array:
        """Each commodity's nodes in a set, under the sign that gives them a demand."""
        members = sparse.csr_array(sets.astype(np.float64)) @ _membership(self._site)
        owner, node = entry_rows(members), members.indices
        _, part = np.unique(owner * len(self._nodes) + self._commodity[node], return_inverse=True)
        demand = self._multiplier[node] * point.network.demand[self._nodes[node]]
        sign = np.sign(np.bincount(part, demand))[part]
        shape = (len(sets), point.network.num_nodes)
        # Where each direction has its own capacity, what enters and what leaves round apart.
        ways = [np.maximum(sign, 0), np.minimum(sign, 0)] if self._is_directed else [sign]
        blocks = [(way * self._multiplier[node], self._nodes[node], members.indptr) for way in ways]
        sums = sparse.vstack([sparse.csr_array(block, shape, copy=True) for block in blocks], format="csr")
        sums.eliminate_zeros()
        return sums


def _grow(ties: sparse.csr_array, seeds: Ints, most: int) -> Bools:
    """From each seed, the distinct sets on the way that adds the most tightly tied site next."""
    each, sets = np.arange(len(seeds)), []
    is_member, pull, latest = np.zeros((len(seeds), ties.shape[0]), bool), 0.0, seeds
    for _ in range(most):
        is_member[each, latest] = True
        sets.append(is_member.copy())
        pull = pull + ties[latest].toarray()
        outside = np.where(is_member, 0, pull)
        latest = np.where(outside.max(axis=1) > 0, outside.argmax(axis=1), latest)
    every = np.concatenate(sets)
    return every[np.unique(np.round(every @ np.sin(np.arange(1.0, ties.shape[0] + 1) ** 1.5), 9), True)[1]]


def _membership(labels: Ints) -> sparse.csr_array:
    """A row for each label, which marks those that have it."""
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def _components(ends: sparse.csr_array) -> Ints:
    """The connected part of each row, through shared columns."""
    rows, columns = ends.shape
    parts = connected_parts(entry_rows(ends), rows + ends.indices, rows + columns)
    return np.unique(parts[:rows], return_inverse=True)[1]


def _sites(links: sparse.csr_array, commodity: Ints) -> Ints:
    """Nodes with the same links are a site. A source may lack some, and joins a site that has its others."""
    links = links.sign()
    digest = np.round(links @ np.sin(np.arange(1.0, links.shape[1] + 1) ** 1.5), 9)
    digest = np.where(np.diff(links.indptr) > 0, digest, -np.arange(1, len(digest) + 1) * links.shape[1])
    _, first, kind = np.unique(digest, return_index=True, return_inverse=True)
    links, present = links[first], _membership(kind) @ _membership(commodity).T
    links = links @ sparse.diags_array(1.0 * (links.sum(axis=0) <= 4 * _MAX_ENDS))
    shared, sizes = (links @ links.T).tocoo(), links.sum(axis=1)
    is_within = (shared.data == sizes[shared.row]) & (shared.data < sizes[shared.col])
    small, large = shared.row[is_within], shared.col[is_within]
    is_apart = present[small].multiply(present[large]).sum(axis=1) == 0
    site = np.arange(len(first))
    site[small[is_apart]] = large[is_apart]
    return np.unique(site[site][kind], return_inverse=True)[1]


def _orientation(ways: sparse.csr_array, site: Ints, commodity: Ints) -> tuple[Floats, bool]:
    """Signs under which the commodities cross each link as the first does, and whether links have a way."""
    ways.eliminate_zeros()
    node = entry_rows(ways)
    _, first, end = np.unique(site[node] * ways.shape[1] + ways.indices, True, True)
    agrees = np.sign(ways.data * ways.data[first][end]) * (commodity[node[first][end]] == 0)
    sign = np.where(np.bincount(commodity[node], agrees, commodity.max() + 1) < 0, -1.0, 1.0)
    net = np.bincount(end, sign[commodity[node]] * np.sign(ways.data))
    return sign, bool(np.abs(net).sum() > 0.9 * len(node) >= len(site))


def _in_units_of_capacity(ends: sparse.csr_array, units: Units, commodity: Ints) -> Floats:
    """For each commodity, the least capacity that a unit of its flow takes."""
    entries = np.flatnonzero(units.group[ends.indices] >= 0)
    taken = units.share[ends.indices[entries]] / np.abs(ends.data[entries])
    least = np.full(commodity.max() + 1, np.inf)
    np.minimum.at(least, commodity[entry_rows(ends)[entries]], taken)
    return np.where(np.isfinite(least), least, 0)
