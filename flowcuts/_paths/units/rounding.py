"""Mixed-integer rounding of a sum of nodes.

What enters the nodes must meet their demand b. With some of those flows replaced by their capacity in whole
units n, and the others gathered in s, that is `a @ n + s >= b`. For a divisor C, with b = q C + r:

    sum_j (r floor(a_j / C) + min(a_j mod C, r)) n_j + s  >=  r (q + 1)

Trucks of 10 for a demand of 23 give `3 n + s >= 9`. On a chain these are the inequalities of lot sizing in
batches, and in a mesh the cut-set inequalities of network loading.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._details import Units
from flowcuts._jit import EPSILON
from flowcuts._paths.found import in_columns
from flowcuts._paths.layout import FRACTIONAL, most_ends
from flowcuts._sparse import Segments, entry_rows, starts_of, take_segments
from flowcuts._structure.presolve.rounding import sums as sum_by
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Point

_CANCELS = 1e-11  # relative; the digits that a model file keeps
_MIN_REMAINDER = 1e-3  # of the divisor, or of a smaller demand; less may be a rounding of the data
_MIN_VIOLATION = 0.01  # of the remainder, which is what one more unit is worth
_ENTRY_WORK = 0.4
_UP = 1 + 8 * EPSILON


@dataclass(frozen=True)
class _Terms:
    """Terms in rows of the term table. A load is the arcs of one group in one sum."""

    owner: Ints  # the sum
    row: Ints
    value: Floats
    load: Ints  # or -1

    def __getitem__(self, which: Bools) -> _Terms:
        return _Terms(self.owner[which], self.row[which], self.value[which], self.load[which])


@dataclass(frozen=True)
class _Bases:
    """For each sum, `flows + constant >= demand`, where a load's `counts` may stand in for its flows."""

    flows: _Terms
    counts: _Terms
    constant: Floats
    demand: Floats
    is_counted: Bools  # the loads whose flows are gone already


def nodes_with_fractions(point: Point, units: Units) -> Bools:
    """The nodes at an arc whose capacity has a fractional count."""
    is_fractional = units.sizes @ _is_fractional(point.reading.table[:-1]) > 0
    return abs(point.network.incidence) @ np.append(is_fractional, False)[units.group] > 0


def _is_fractional(values: Floats) -> Bools:
    return np.abs(values - np.round(values)) > FRACTIONAL


def rounding_cuts(point: Point, units: Units, sums: sparse.csr_array, most: int) -> Cuts:
    """At most `most` cuts. Each row of `sums` holds multipliers of nodes."""
    ends = starts_of(np.diff(point.network.incidence.indptr)[sums.indices])[sums.indptr]
    sums = sums[point.effort.fitting(np.diff(ends), most_ends(point.network))]
    if not sums.nnz:
        return Cuts()
    bases = _bases(point, units, sums)
    divisors = _divisors(bases, point.reading.table)
    violations = np.array([_round(bases, divisor, point.reading.table)[0] for divisor in divisors])
    divisor = divisors[violations.argmax(axis=0), np.arange(sums.shape[0])]
    violation, flows, counts, limit = _round(bases, divisor, point.reading.table)
    is_kept = np.zeros(len(violation), bool)
    is_kept[np.argsort(-violation, kind="stable")[:most]] = True
    is_kept &= violation > _MIN_VIOLATION
    if not is_kept.any():
        return Cuts()
    flows, counts = flows[is_kept[flows.owner]], counts[is_kept[counts.owner]]
    owner = np.append(flows.owner, counts.owner)
    order, nodes = np.argsort(owner, kind="stable"), sums[is_kept]
    return in_columns(
        point.network,
        starts_of(np.bincount(owner, minlength=len(is_kept))[is_kept]),
        np.append(flows.row, counts.row)[order],
        -np.append(flows.value, counts.value)[order],
        -limit[is_kept],
        np.full(is_kept.sum(), "rounding", object),
        Segments(nodes.indptr.astype(np.int64), nodes.indices.astype(np.int64)),
    )


def _bases(point: Point, units: Units, sums: sparse.csr_array) -> _Bases:
    network, size = point.network, sums.shape[0]
    owner, arc, weight, is_residue = _net_arcs(point, sums)
    # A flow with no units is measured from its nearer bound. What can only lower the sum is dropped.
    capacity = network.capacity[arc]
    is_nearly_full = (units.group[arc] < 0) & (2 * point.flow[arc] > capacity)
    is_full = np.isfinite(capacity) & np.where(is_residue, weight > 0, is_nearly_full)
    full = weight * np.where(is_full, capacity, 0)
    stays = ((weight > 0) != is_full) & ~is_residue
    flows, load_owner, group, factor = _loads(units, owner[stays], arc[stays], weight[stays])

    # A fixed capacity beside the units changes the demand, so its load is settled before the divisor is.
    fixed, load_flow = factor * units.constant[group], _by_load(flows, point.reading.table, len(group))
    installed = fixed + factor * (units.sizes @ point.reading.table[:-1])[group]
    is_counted = (fixed != 0) & (load_flow > fixed) & (2 * load_flow > installed)
    loads = np.flatnonzero(is_counted | (fixed == 0))
    starts, entries = take_segments(units.sizes.indptr, group[loads])
    load = np.repeat(loads, np.diff(starts))
    counts = _Terms(
        load_owner[load], units.sizes.indices[entries], factor[load] * units.sizes.data[entries], load
    )

    moved, moved_owner = np.append(full, fixed * is_counted), np.append(owner, load_owner)
    gross = abs(sums) @ np.abs(network.demand) + np.bincount(moved_owner, np.abs(moved), size)
    terms = np.diff(sums.indptr) + np.bincount(moved_owner, moved != 0, size)
    error = abs(sums) @ network.details.error + (4 + terms) * EPSILON * gross
    demand = sums @ network.demand - np.bincount(moved_owner, moved, size) - error
    constant = np.bincount(owner, -full * stays, size) + error
    return _Bases(flows, counts, constant, demand, is_counted)


def _net_arcs(point: Point, sums: sparse.csr_array) -> tuple[Ints, Ints, Floats, Bools]:
    """Each sum's arcs and their weights, rounded up; and which are only what cancelling left."""
    incidence = point.network.incidence
    net, gross = sums @ incidence, abs(sums) @ abs(incidence)
    point.effort.work += _ENTRY_WORK * gross.nnz
    owner, arc = entry_rows(net), net.indices.astype(np.int64)
    gross.sort_indices()
    size = gross[owner, arc] if net.nnz else net.data
    return owner, arc, net.data + 4 * EPSILON * (size - np.abs(net.data)), np.abs(net.data) <= _CANCELS * size


def _loads(units: Units, owner: Ints, arc: Ints, weight: Floats) -> tuple[_Terms, Ints, Ints, Floats]:
    """The flows; and for each load its sum, its group, and the multiple of that capacity which holds it."""
    groups, in_group = len(units.constant), units.group[arc] >= 0
    keys, place = np.unique((owner * groups + units.group[arc])[in_group], return_inverse=True)
    load, factor = np.full(len(arc), -1), np.zeros(len(keys))
    load[in_group] = place
    np.maximum.at(factor, place, (weight / units.share[arc])[in_group])
    return _Terms(owner, arc, weight, load), keys // groups, keys % groups, factor


def _by_load(terms: _Terms, table: Floats, loads: int) -> Floats:
    return sum_by(terms.load + 1, terms.value * table[terms.row], loads + 1)[1:]


def _divisors(bases: _Bases, table: Floats) -> Floats:
    """Two for each sum: the largest and the smallest unit whose count is fractional, or else infinity."""
    counts = bases.counts[_is_fractional(table[bases.counts.row])]
    largest, smallest = np.zeros(len(bases.demand)), np.full(len(bases.demand), np.inf)
    np.maximum.at(largest, counts.owner, counts.value)
    np.minimum.at(smallest, counts.owner, counts.value)
    return np.array([np.maximum(largest, smallest), smallest])


def _round(bases: _Bases, divisor: Floats, table: Floats) -> tuple[Floats, _Terms, _Terms, Floats]:
    """Each sum's violation in units, and its cut `flows + counts >= limit`."""
    is_usable = np.isfinite(divisor) & (bases.demand > 0)
    divisor, demand = np.where(is_usable, divisor, 2), np.where(is_usable, bases.demand, 1)
    whole, remainder = np.divmod(demand, divisor)
    is_usable &= remainder > _MIN_REMAINDER * np.minimum(divisor, demand)
    needed, counts, flows = remainder * (whole + 1), bases.counts, bases.flows
    times, rest = np.divmod(counts.value, divisor[counts.owner])
    rounded = remainder[counts.owner] * times + np.minimum(rest, remainder[counts.owner])
    counts = _Terms(counts.owner, counts.row, np.minimum(rounded, needed[counts.owner]) * _UP, counts.load)

    loads = len(bases.is_counted)
    is_cheaper = _by_load(counts, table, loads) <= _by_load(flows, table, loads)
    has_counts = np.bincount(counts.load, minlength=loads) > 0
    is_counted = np.append(bases.is_counted | (has_counts & is_cheaper), False)
    flows, counts = flows[~is_counted[flows.load]], counts[is_counted[counts.load]]
    limit = needed - bases.constant
    left = sum(np.bincount(part.owner, part.value * table[part.row], len(limit)) for part in (flows, counts))
    is_usable &= np.bincount(counts.owner, minlength=len(limit)) > 0
    violation = np.divide(limit - left, remainder, out=np.zeros(len(limit)), where=is_usable)
    return violation, flows, counts, limit
