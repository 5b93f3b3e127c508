"""The commodities, their pairs with the arcs upstream of them, and the links `flow <= need * gate`.

A commodity's need at a node is the most of it that can pass there. For one unit at u it is `N(u, u) = 1`, and
elsewhere the largest `sum of ratio * N(tail, v)` over the arcs into u, with each cycle taken as one node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.groups import NEGLIGIBLE
from flowcuts._decomposition.commodities.network import Network
from flowcuts._decomposition.commodities.sides import UnsuitedError
from flowcuts._jit import kernel, record, step
from flowcuts._sparse import flat, starts_of
from flowcuts._types import Bools, Floats, Ints, Matrix, Record, Records

COMMODITY = record(
    root=np.int64,
    amount=np.float64,
    is_optional=np.bool_,  # any amount up to that may flow
    is_unlimited=np.bool_,  # the amount only stands in for infinity
    has_links=np.bool_,
)
# A unit of flow uses `weight` of the link. A pair with no link has the weight 0.
PAIR = record(arc=np.uint32, link=np.uint32, weight=np.float64)
_TALLY = record(owner=np.int64, arc=np.int64, total=np.float64, most=np.float64)
_MEETING = record(commodity=np.int64, link=np.int64, position=np.int64)

_FIRST_ROOM = 1 << 16
_MERGE_WORK = 0.004
_PAIR_WORK = 0.015
_STAND_IN = 2.0  # times all known amounts together


class Pairs(NamedTuple):
    """The pairs of commodity k are `pairs[starts[k]:starts[k + 1]]`, upstream first."""

    starts: Ints
    pairs: Records
    gates: Ints  # of each link


class Needs(NamedTuple):
    """Of each arc's flow, over the commodities."""

    total: Floats
    largest: Floats
    smallest: Floats


def find_commodities(network: Network) -> Records:
    """One for each demand and each outlet."""
    amount = network.demand.copy()
    ends = network.is_outlet[network.head]
    amount[network.head[ends]] = network.upper[ends]
    roots = np.flatnonzero(amount > 0)
    amount = amount[roots]
    is_unlimited = np.isinf(amount)
    if is_unlimited.all():
        raise UnsuitedError("it has no demand of a known size")
    commodities = np.zeros(len(roots), COMMODITY)
    commodities["root"] = roots
    commodities["amount"] = np.where(is_unlimited, _STAND_IN * amount[~is_unlimited].sum(), amount)
    commodities["is_optional"] = network.is_outlet[roots]
    commodities["is_unlimited"] = is_unlimited
    commodities["has_links"] = ~is_unlimited & (amount > NEGLIGIBLE * network.scale[roots])
    return commodities


def list_pairs(
    network: Network, members: Records, commodities: Records, counts: Bools, most: int, budget: Budget
) -> tuple[Pairs, Needs]:
    """At most `most` pairs. Only the commodities that `counts` marks add to the needs."""
    upstream, sizes = _unit_needs(network, most, budget)
    roots = network.component[commodities["root"]]
    starts = starts_of(sizes[roots])
    if starts[-1] > most:
        raise UnsuitedError(f"it has {starts[-1]:,} pairs of a demand and an arc, too many for the effort")
    budget.charge(_PAIR_WORK * starts[-1])
    pairs = np.zeros(starts[-1], PAIR)
    gates = np.zeros(starts[-1], np.int64)
    needs = Needs(np.zeros(network.num_arcs), np.zeros(network.num_arcs), np.full(network.num_arcs, np.inf))
    meetings = np.full(network.num_arcs, -1).astype(_MEETING)
    scratch = (np.zeros(network.num_components), meetings)
    arcs = (network.first_arc, members)
    links = _write_pairs(commodities, roots, counts, upstream, arcs, scratch, pairs, gates, needs)
    if not links:
        raise UnsuitedError("no demand passes a switch")
    return Pairs(starts, pairs, gates[:links].copy()), needs


def _unit_needs(network: Network, most: int, budget: Budget) -> tuple[Matrix, Ints]:
    """N, with a row for each component that lists those upstream first; and how many arcs lead to each."""
    count = network.num_components
    tail_starts, nodes, ratios = flat(network.tails)
    arcs = (network.first_arc, network.is_cyclic, (tail_starts, network.component[nodes], ratios))
    starts = np.zeros(count + 1, np.int64)
    sources = np.zeros(0, np.int64)
    needs = np.zeros(0)
    sizes = np.zeros(count, np.int64)
    tallies = np.full(count, -1).astype(_TALLY)
    done = 0
    while done < count:
        if starts[done] > most or budget.is_spent:
            raise UnsuitedError("it has too many pairs of a demand and an arc for the effort")
        room = (0, max(len(needs), count, _FIRST_ROOM))
        sources = np.pad(sources, room)
        needs = np.pad(needs, room)
        done, merges = _extend_needs(done, arcs, (starts, sources, needs), tallies, sizes)
        budget.charge(_MERGE_WORK * (merges + len(needs)))
    return (starts, sources, needs), sizes


@kernel
def _extend_needs(
    done: int, arcs: tuple[Ints, Bools, Matrix], upstream: Matrix, tallies: Records, sizes: Ints
) -> tuple[int, int]:
    """Write rows of N while there is room. It returns how many are done, and its work."""
    first_arc, is_cyclic, tails = arcs
    starts, sources, needs = upstream
    merges = 0
    while done < len(sizes) and starts[done] + done < len(needs):
        end = starts[done]
        for arc in range(first_arc[done], first_arc[done + 1]):
            if not is_cyclic[arc]:
                end, steps = _merge_tails(done, arc, end, tails, upstream, tallies)
                merges += steps
        sources[end] = done
        tallies[done].most = 1.0
        for at in range(starts[done], end + 1):
            needs[at] = tallies[sources[at]].most
            sizes[done] += first_arc[sources[at] + 1] - first_arc[sources[at]]
        done += 1
        starts[done] = end + 1
    return done, merges


@step
def _merge_tails(
    component: int, arc: int, end: int, tails: Matrix, upstream: Matrix, tallies: Records
) -> tuple[int, int]:
    """Add up the rows of an arc's tails, and keep the largest sums. New sources are listed from `end`."""
    starts, sources, needs = upstream
    tail_starts, components, ratios = tails
    steps = 0
    for entry in range(tail_starts[arc], tail_starts[arc + 1]):
        tail = components[entry]
        steps += starts[tail + 1] - starts[tail]
        for at in range(starts[tail], starts[tail + 1]):
            tally = tallies[sources[at]]
            if tally.owner != component:
                tally.owner = component
                tally.most = 0.0
                sources[end] = sources[at]
                end += 1
            if tally.arc != arc:
                tally.arc = arc
                tally.total = 0.0
            tally.total += ratios[entry] * needs[at]
            tally.most = max(tally.most, tally.total)
    return end, steps


@kernel
def _write_pairs(
    commodities: Records,
    roots: Ints,
    counts: Bools,
    upstream: Matrix,
    arcs: tuple[Ints, Records],
    scratch: tuple[Floats, Records],
    pairs: Records,
    gates: Ints,
    needs: Needs,
) -> int:
    """It returns the number of links."""
    starts, sources, unit_needs = upstream
    first_arc, members = arcs
    need, meetings = scratch
    at = 0
    links = 0
    for k in range(len(commodities)):
        for entry in range(starts[roots[k]], starts[roots[k] + 1]):
            component = sources[entry]
            need[component] = commodities[k].amount * unit_needs[entry]
            for arc in range(first_arc[component], first_arc[component + 1]):
                pairs[at].arc = arc
                if counts[k]:
                    needs.total[arc] += need[component]
                    needs.largest[arc] = max(needs.largest[arc], need[component])
                    needs.smallest[arc] = min(needs.smallest[arc], need[component])
                if commodities[k].has_links and members[arc].group >= 0:
                    links = _link(k, pairs[at], members[arc], need, meetings, gates, links)
                at += 1
    return links


@step
def _link(
    k: int, pair: Record, member: Record, need: Floats, meetings: Records, gates: Ints, links: int
) -> int:
    """Put a pair into the link of its commodity and its group. It returns the new number of links."""
    most = min(need[member.component], member.capacity)
    if not member.least < most < np.inf:
        return links
    meeting = meetings[member.group]
    if meeting.commodity != k:
        meeting.commodity = k
        meeting.link = links
        meeting.position = -2
        links += 1
    if member.position > meeting.position:
        meeting.position = member.position
        gates[meeting.link] = member.gate
    pair.link = meeting.link
    pair.weight = member.measure / most
    return links
