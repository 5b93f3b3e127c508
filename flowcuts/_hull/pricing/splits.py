"""Ways to split a model's rows into those that the program keeps and those that are priced.

One store is kept with all that happens within a period, and every other link between periods is priced.
Or each store with units of its own gets a program. Then a limit that they share is priced, and a column
that two of them use is copied, with `copy = column` as the priced row. The balance that closes a cyclic
store is priced too: a ring takes the program three runs, and dozens if the store is a seasonal one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from flowcuts._groups import greatest, least
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.staging import flow_counts
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods import Horizon
from flowcuts._structure.periods.graphs import graph_of, nearest, through
from flowcuts._structure.presolve.definitions import Projected
from flowcuts._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Split:
    """Its form has a column and a row more than the model's for each copy."""

    form: Form
    is_priced: Bools
    stores: Ints  # those that have a program
    original: Ints  # each column itself, or the one that it copies
    _moved: sparse.csr_array | None = None  # the copies' entries in the model's rows

    def duals(self, duals: Floats) -> Floats:
        """For all of its rows, from those of the LP without copies."""
        return duals if self._moved is None else np.append(duals, duals @ self._moved)


class Links:
    """The rows of a form that join periods. Its first rows and its sources are those of `projected`."""

    def __init__(self, form: Form, horizon: Horizon, projected: Projected) -> None:
        rows, counts = projected.rows, flow_counts(form)
        extra = 0, len(counts) - len(rows)
        store = np.where(counts > 0, np.pad(horizon.row_store[rows], extra, constant_values=-1), -1)
        is_size = horizon.is_spanning_column[projected.columns][form.source] & (form.step != 0)
        is_link = np.pad(horizon.links_flows[rows], extra) & (counts > 1)
        is_link |= np.pad(horizon.is_spanning_row[rows], extra) | (abs(form.matrix) @ is_size > 0)
        self._form, self._store, self._is_link = form, store, is_link | (store >= 0)
        self._is_wrap = np.pad(horizon.is_spanning_row[rows], extra) & (store >= 0)
        self.stores: list[int] = np.unique(store[store >= 0]).tolist()

    def keeping(self, store: int) -> Split:
        form = self._form
        is_priced = _priced(form, self._is_link, self._store == store) | self._is_wrap
        return Split(form, is_priced, np.array([store]), np.arange(len(form.lower)))

    def apart(self, hub: int) -> Split | None:
        """A program for the hub and each store with a switch near it. What lies between goes to the hub."""
        form, store, is_link = self._form, self._store, self._is_link
        label = np.where(store == hub, store.max() + 1, store)
        owner, _ = _owners(form, is_link & (store < 0), label)
        is_switch = (flow_counts(form) > 0) & (abs(form.matrix) @ form.is_binary > 0)
        has_units = np.isin(label, owner[is_switch & (owner >= 0)]) | (store == hub)
        if len(stores := np.unique(store[has_units])) < 2:
            return None
        is_priced = _priced(form, is_link, has_units) | self._is_wrap
        owner, is_priced = _owners(form, is_priced, np.where(has_units, label, -1))
        return _with_copies(form, owner, is_priced, stores)


def _priced(form: Form, is_link: Bools, is_balance: Bools) -> Bools:
    """The other links; and rows that hold a kept level against a flow, which no stage can."""
    row, column, width = entry_rows(form.matrix), form.matrix.indices, len(form.lower)
    is_flow, is_local = ~form.is_binary[column], ~is_link[row]
    is_level = np.bincount(column, is_balance[row] & is_flow, width) > 1
    has_level = np.bincount(row, is_level[column], len(is_link)) > 0
    is_busy = np.bincount(column, is_flow & (is_balance[row] | (is_local & ~has_level[row])), width) > 0
    has_flow = np.bincount(row, (is_busy & ~is_level)[column], len(is_link)) > 0
    is_mixed = has_level & has_flow & (form.row_lower < form.row_upper)
    return (is_link | is_mixed) & ~is_balance


def _owners(form: Form, is_priced: Bools, label: Ints) -> tuple[Ints, Bools]:
    """The label of each row's nearest store, first by flows and then by binaries; and what is now priced."""
    graph, height, is_logic = graph_of(form.matrix), len(label), flow_counts(form) == 0
    row, column = entry_rows(form.matrix), form.matrix.indices
    is_flow_limit = ~is_logic & (form.row_lower < form.row_upper) & (label < 0)
    for is_open, may_price in ((~form.is_binary, is_flow_limit), (np.ones(len(form.lower), bool), is_logic)):
        sources = np.flatnonzero((label >= 0) & ~is_priced)
        found = nearest(through(graph, np.append(~is_priced, is_open)), sources, label[sources])
        label, at = found[:height], found[height + column]
        is_seen = (at >= 0) & may_price[row]
        seen = row[is_seen], at[is_seen], height
        is_priced = is_priced | (greatest(*seen, -1) > least(*seen, label.max()))
    return np.where(is_priced, -1, label), is_priced


def _with_copies(form: Form, owner: Ints, is_priced: Bools, stores: Ints) -> Split:
    """Each column stays with the greatest owner of its rows, and has a copy for each other one."""
    matrix, (height, width), count = form.matrix, form.matrix.shape, owner.max() + 1
    by, column = owner[entry_rows(matrix)], matrix.indices.astype(np.int64)
    moves = (by >= 0) & (by != greatest(column, by, width, -1)[column])
    keys, copy = np.unique(column[moves] * count + by[moves], return_inverse=True)
    copied, none = keys // count, np.zeros(len(keys))
    column[moves] = width + copy
    moved = sparse.csr_array((matrix.data.copy(), column, matrix.indptr), (height, width + len(keys)))
    original, eye = np.append(np.arange(width), copied), sparse.eye_array(width + len(keys), format="csr")
    matrix = sparse.vstack([moved, eye[copied] - eye[width:]], format="csr")
    matrix.sort_indices()
    by_row = ("row_lower", "row_upper", "row_doubt", "row_tolerance")
    form = replace(
        form,
        matrix=matrix,
        step=np.append(form.step, none),
        **{key: np.append(getattr(form, key), none) for key in by_row},
        **{
            key: getattr(form, key)[original]
            for key in ("lower", "upper", "tolerance", "is_binary", "source")
        },
    )
    return Split(form, np.append(is_priced, none == 0), stores, original, moved[:, width:])
