"""A model as items and links: minimise `cost @ z + loose cost + constant`, with each item's z its own.

The links are all the rows that no item holds. A *loose* column, such as overtime, is only in links.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._decomposition.items.arcs import ARC, ITEM
from flowcuts._decomposition.items.chains import Chains
from flowcuts._decomposition.items.networks import OUTSIDE, Networks
from flowcuts._decomposition.items.plants import Plants
from flowcuts._decomposition.items.rows import Balances, Misfit, Rows, Ties, taking
from flowcuts._feasibility import TOLERANCE
from flowcuts._groups import greatest, least
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_CALL_WORK = 2000.0  # to read the rows, and as much again to lay out the items
_NONZERO_WORK = 0.2
_NODES_PER_LINK = 2  # with more links than this allows, they are the model and the items are a small part


class Loose(NamedTuple):
    columns: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    links: sparse.csr_array


class Switching(NamedTuple):
    """Of each arc: its switch's column or -1, and the sizes of its flow. `rows` are those that say so."""

    switch: Ints
    least: Floats
    most: Floats
    rows: Ints


class Items:
    """Raises a `Misfit` for a model that does not fall into items.

    Variable v is the column `column[v]`, whose value is `origin[v] + step[v] * z[v]`. The surplus of a
    balance that is an inequality is no column of the model, and is not `is_column`.
    """

    def __init__(self, model: LinearModel, budget: Budget) -> None:
        if not model.integer.any():
            raise Misfit("the model has no binary column")
        if model.semicontinuous.any():
            raise Misfit("the model has semi-continuous columns")
        self.model = model
        self.sign = -1.0 if model.maximize else 1.0
        budget.charge(_CALL_WORK + _NONZERO_WORK * model.matrix.nnz)
        rows = Rows(model)
        most, fewest = rows.ties()
        balances, networks, switching = _fitting_networks(rows, most, fewest, self.sign * model.cost)
        self.count = networks.count
        self.is_chain = networks.is_chain()
        is_link = rows.is_live.copy()
        is_link[balances.rows] = False
        is_link[switching.rows] = False
        is_link[rows.idle_ties(most, self.sign * model.cost)] = False
        self.link_rows = np.flatnonzero(is_link)
        _check_counts(networks, switching, len(self.link_rows))
        budget.charge(_CALL_WORK + _NONZERO_WORK * model.matrix.nnz)
        self._set_variables(networks, switching)
        self._set_links(rows)
        self.demand = networks.demand
        self.chains = Chains(self.table, self.arcs, networks.demand, self.is_chain)
        self.plants = Plants(self.table, self.arcs, networks.demand, ~self.is_chain)

    def _set_variables(self, networks: Networks, switching: Switching) -> None:
        switches, first_arc = np.unique(switching.switch, return_index=True)
        first_arc = first_arc[switches >= 0]
        switches = switches[switches >= 0]

        def joined(of_arcs: np.ndarray, of_switches: np.ndarray | float) -> np.ndarray:
            return np.concatenate([of_arcs, np.broadcast_to(of_switches, len(switches))])

        node = np.where(networks.is_inner, networks.tail, np.maximum(networks.tail, networks.head))
        item = joined(networks.item, networks.item[first_arc])
        kind = joined(1 * networks.is_inner, 2)
        # A sink comes after its node's sources, but before them at the start, so that it is at the very end.
        turn = np.where(
            networks.head == OUTSIDE, np.where(node == networks.node_starts[networks.item], 0, 2), 1
        )
        order = np.argsort(
            3 * len(networks.demand) * (3 * item + kind) + joined(3 * node + turn, 0), kind="stable"
        )
        self.owner = item[order]
        self.starts = starts_of(np.bincount(item))
        self.is_switch = kind[order] == 2
        self.column = joined(networks.column, switches)[order]
        self.is_column = self.column < self.model.num_columns
        self.origin = joined(networks.origin, 0.0)[order]
        self.step = joined(networks.step, 1.0)[order]

        place = np.argsort(order)
        own_place = place - self.starts[item]
        switch_place = np.full(self.model.num_columns + 1, -1)
        switch_place[switches] = own_place[len(node) :]
        first_node = networks.node_starts[networks.item]
        self.arcs = np.zeros(len(order), ARC)
        for field, values in (
            ("tail", np.where(networks.tail == OUTSIDE, OUTSIDE, networks.tail - first_node)),
            ("head", np.where(networks.head == OUTSIDE, OUTSIDE, networks.head - first_node)),
            ("switch", switch_place[switching.switch]),
            ("least", switching.least),
            ("most", switching.most),
        ):
            self.arcs[field][place[: len(node)]] = values
        self.table = _item_table(networks, self.starts)

    def _set_links(self, rows: Rows) -> None:
        model = self.model
        variables = np.flatnonzero(self.is_column)
        columns = self.column[variables]
        is_loose = rows.is_free.copy()
        is_loose[columns] = False
        loose = np.flatnonzero(is_loose)
        self.resting = np.where(rows.is_free, 0, rows.lower)  # the model's columns, with z and the loose at 0
        self.resting[columns] = self.origin[variables]
        self.to_columns = sparse.csr_array(
            (self.step[variables], (columns, variables)), (model.num_columns, len(self.column))
        )
        cost = self.sign * model.cost
        self.cost = cost @ self.to_columns
        self.constant = float(np.sum(cost * self.resting) + self.sign * model.offset)
        self.constant_size = float(np.sum(np.abs(cost * self.resting)) + abs(model.offset))
        matrix = model.matrix[self.link_rows]
        self.uses = (
            matrix @ self.to_columns
        ).T.tocsr()  # a row for each variable, and a column for each link
        taken = matrix @ self.resting
        self.link_lower = model.row_lower[self.link_rows] - taken
        self.link_upper = model.row_upper[self.link_rows] - taken
        self.link_room = TOLERANCE + rows.noise[self.link_rows]
        self.loose = Loose(loose, cost[loose], rows.lower[loose], rows.upper[loose], matrix[:, loose])

    def point(self, values: Floats, loose: Floats) -> Floats:
        """The model's columns, for these values of the variables and of the loose columns."""
        point = self.resting + self.to_columns @ values
        point[self.loose.columns] = loose
        return point


def _item_table(networks: Networks, starts: Ints) -> np.ndarray:
    table = np.zeros(networks.count, ITEM)
    table["first"] = starts[:-1]
    table["arcs"] = np.bincount(networks.item)
    table["outer"] = np.bincount(networks.item, ~networks.is_inner)
    table["first_node"] = networks.node_starts[:-1]
    table["nodes"] = np.diff(networks.node_starts)
    table["volume"] = np.bincount(networks.node_item, np.abs(networks.demand))
    table["error"] = networks.error
    table["tolerance"] = networks.tolerance
    return table


def _fitting_networks(
    rows: Rows, most: Ties, fewest: Ties, cost: Floats
) -> tuple[Balances, Networks, Switching]:
    """The balances of the items that a program can take. Where a few do not fit, theirs are left as links."""
    is_switched = np.bincount(most.flow, minlength=len(cost)) > 0
    if not is_switched.any():
        raise Misfit("no row holds a flow to zero unless one binary is open")
    balances = rows.balances(is_switched)
    surplus = 0, balances.matrix.shape[1] - len(cost)
    bounds = np.pad(rows.lower, surplus), np.pad(rows.upper, surplus, constant_values=np.inf)
    reason = "no balance row holds a flow that is switched"
    while len(balances.rows):
        with np.errstate(all="ignore"):  # a scale that overflows makes its item a misfit
            networks = Networks(balances, *bounds, np.pad(cost, surplus), np.pad(is_switched, surplus))
            switching = _switching(networks, most, fewest, balances.matrix.shape[1])
        misfits = networks.misfits | _misfits_of_programs(networks, switching)
        is_out = np.logical_or.reduce(list(misfits.values()))[networks.node_item]
        if not is_out.any():
            return balances, networks, switching
        reason = next((why for why, items in misfits.items() if _is_many(items[networks.node_item])), reason)
        if _is_many(is_out):
            break
        balances = taking(balances, ~is_out[np.argsort(networks.node_balance)])
    raise Misfit(reason)


def _is_many(nodes: Bools) -> bool:
    """Whether these balances would be too many as links."""
    return bool(_NODES_PER_LINK * nodes.sum() > (~nodes).sum())


def _misfits_of_programs(networks: Networks, switching: Switching) -> dict[str, Bools]:
    is_other = ~networks.is_chain()
    is_source = networks.tail == OUTSIDE
    supply = np.bincount(networks.node_item, np.maximum(-networks.demand, 0))
    return {
        "no balance row holds a flow that is switched": ~networks.having(is_source),
        "its networks switch the arcs between their nodes, and not only their sources": is_other
        & networks.having((switching.switch >= 0) & ~is_source),
        "a network that is no path of periods has a supply, such as opening stock": is_other
        & (supply > networks.tolerance),
    }


def _switching(networks: Networks, most: Ties, fewest: Ties, width: int) -> Switching:
    """The programs can take a switch of one arc, or of several sources of one node. Others stay in links."""
    count = len(networks.column)
    arc_of = np.full(width, -1)
    arc_of[networks.column] = np.arange(count)
    is_source = networks.tail == OUTSIDE
    places = np.append(np.where(is_source, count + networks.head, np.arange(count)), -1)
    arc = arc_of[most.flow]
    place = places[arc]
    is_local = (place >= 0) & _all_agree(most.row, place)
    is_local[is_local] = _all_agree(most.switch[is_local], place[is_local])
    switch = greatest(arc[is_local], most.switch[is_local], count, -1)
    is_own = is_local & (switch[arc] == most.switch)
    unit = np.abs(networks.step)
    room = least(arc[is_own], most.size[is_own], count, np.inf) - networks.origin

    lot = arc_of[fewest.flow]
    is_alone = np.bincount(switch + 1)[switch + 1] == 1
    is_lot = (lot >= 0) & (switch[lot] == fewest.switch) & (is_source & is_alone)[lot]
    smallest = greatest(lot[is_lot], (fewest.size - networks.origin[lot])[is_lot], count, 0.0)
    is_read = np.bincount(most.row, ~is_own)[most.row] == 0
    rows = np.append(most.row[is_read], fewest.row[is_lot])
    return Switching(switch, smallest / unit, np.minimum(networks.capacity, room / unit), rows)


def _all_agree(groups: Ints, values: Ints) -> Bools:
    """For each member, whether its whole group has one value."""
    count = groups.max(initial=0) + 1
    return (least(groups, values, count, np.iinfo(np.int64).max) == greatest(groups, values, count, -1))[
        groups
    ]


def _check_counts(networks: Networks, switching: Switching, links: int) -> None:
    switched = int(networks.having((switching.switch >= 0) & (networks.tail == OUTSIDE)).sum())
    if not switched:
        raise Misfit("no source in its balances has a binary of its own")
    if switched == 1:
        raise Misfit("its switched flows are all in one network")
    if len(networks.demand) < 2 * networks.count:
        raise Misfit("its balances pass no stock on to each other")
    if _NODES_PER_LINK * links > len(networks.demand):
        raise Misfit(
            f"its {len(networks.demand):,} balances come with {links:,} other rows, too many to price"
        )
