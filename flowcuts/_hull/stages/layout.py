"""Which rows the program can keep, and a stage for each of them and for each column.

To leave a row out enlarges the feasible set, so whatever is proved without it still holds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowcuts._groups import greatest, least
from flowcuts._hull.errors import CrowdedStage, Obstacle
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.staging import MAX_COLUMNS, Staging, continuous_part, find_stages, flow_counts
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Ints

MAX_SWITCHES = 10  # binaries in the rows of one stage: it is solved for every pattern of them
_MAX_ROWS = 4 * MAX_COLUMNS
_MIN_STAGES = 3  # of a store that shows only once rows are left out
_MIN_SUM = 12  # continuous columns
_PLACING_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Layout:
    form: Form
    staging: Staging
    logic_rows: Ints  # in binaries alone
    home: Ints  # the stage in which each binary is decided, or -1
    switch_stage: Ints  # these two list each stage's switches, by stage and then by column
    switch_column: Ints

    @cached_property
    def left_out(self) -> Ints:
        """The rows that have a continuous column and belong to no stage."""
        return np.setdiff1d(np.flatnonzero(self.staging.row_block < 0), self.logic_rows, assume_unique=True)


def layout_of(form: Form) -> Layout:
    """With all rows but the long ones. Failing that, without the inequalities that join stages."""
    sizes = flow_counts(form)
    is_used = ~_is_long(sizes)
    if not (is_used & (sizes > 1)).any():
        raise Obstacle("no short row has two continuous columns, so there is no store")
    try:
        return _layout(form, is_used, is_used, sizes == 0, 2)
    except Obstacle as obstacle:
        is_plain = is_used & ((sizes < 2) | (form.row_lower == form.row_upper))
        if np.array_equal(is_plain, is_used) or not (is_plain & (sizes > 1)).any():
            raise
        try:
            return _layout(form, is_plain, is_used, sizes == 0, _MIN_STAGES)
        except Obstacle:
            raise obstacle from None


def layout_keeping(form: Form, is_kept: Bools) -> Layout:
    sizes = flow_counts(form)
    if not (is_kept & (sizes > 1)).any():
        raise Obstacle("no short row has two continuous columns, so there is no store")
    return _layout(form, is_kept, is_kept, is_kept & (sizes == 0), 2)


def _is_long(sizes: Ints) -> Bools:
    """Too long for a stage; or a sum over the horizon, which has few rows of its size beside it."""
    at_least = np.cumsum(np.bincount(sizes)[::-1])[::-1]
    return (sizes > MAX_COLUMNS) | ((sizes >= _MIN_SUM) & (4 * at_least[sizes // 2] <= sizes))


def _layout(form: Form, is_used: Bools, is_wanted: Bools, is_logic: Bools, min_stages: int) -> Layout:
    staging = find_stages(form, is_used, in_order=False)
    _check_sizes(staging, min_stages)
    if _has_tied_stores(form, staging, is_logic):
        staging = find_stages(form, is_used, in_order=True)
    staging = _with_local_rows(form, _with_attachments(form, staging), is_wanted & ~is_used)
    for store in np.unique(staging.store[staging.is_ring]):
        staging = _turned(form, staging, np.flatnonzero(staging.store == store), is_logic)
    _check_sizes(staging, min_stages)
    stage, column = _switches(form, staging)
    counts = np.bincount(stage, minlength=1)
    if not len(stage):
        raise Obstacle("no binary touches the flows of a store")
    if counts.max() > MAX_SWITCHES:
        crowd = column[stage == counts.argmax()]
        raise Obstacle(
            f"over {MAX_SWITCHES} binaries touch the flows of one stage: {{columns}}", columns=crowd
        )
    return Layout(
        form, staging, np.flatnonzero(is_logic), _homes(form, stage, column, is_logic), stage, column
    )


def _check_sizes(staging: Staging, min_stages: int) -> None:
    for blocks, most in ((staging.column_block, MAX_COLUMNS), (staging.row_block, _MAX_ROWS)):
        sizes = np.bincount(blocks[blocks >= 0])
        if sizes.max() > most:
            rows = np.flatnonzero(staging.row_block == sizes.argmax())
            raise CrowdedStage("{rows} do not fall into stages with a single level between them", rows)
    if np.bincount(staging.store).max() < min_stages:
        raise Obstacle("no column carries a level from one stage to the next, so there is no store")


def _binary_entries(form: Form, rows: Bools) -> tuple[Ints, Ints]:
    row, column = entry_rows(form.matrix), form.matrix.indices.astype(np.int64)
    is_chosen = rows[row] & form.is_binary[column]
    return row[is_chosen], column[is_chosen]


def _switches(form: Form, staging: Staging) -> tuple[Ints, Ints]:
    row, column = _binary_entries(form, staging.row_block >= 0)
    return np.divmod(np.unique(staging.row_block[row] // 2 * len(form.lower) + column), len(form.lower))


def _homes(form: Form, stage: Ints, column: Ints, is_logic: Bools) -> Ints:
    """A switch's first stage. Another binary goes to the latest stage of the row that says most about it."""
    size, count, never = len(form.lower), len(is_logic), stage.max() + 1
    home = least(column, stage, size, never)
    row, column = _binary_entries(form, is_logic)
    for _ in range(_PLACING_ROUNDS):
        is_placed = home[column] < never
        latest = greatest(row[is_placed], home[column[is_placed]], count, -1)[row]
        if not (is_next := ~is_placed & (latest >= 0)).any():
            break
        key = np.bincount(row[~is_placed], minlength=count)[row] * never + latest
        home[column[is_next]] = least(column[is_next], key[is_next], size, key.max())[column[is_next]] % never
    return np.where(home < never, home, -1)


def _has_tied_stores(form: Form, staging: Staging, is_logic: Bools) -> bool:
    if staging.store[-1] == 0:
        return False
    stage, column = _switches(form, staging)
    if not len(stage):
        return False
    home = _homes(form, stage, column, is_logic)
    row, member = _binary_entries(form, is_logic)
    row, store = row[home[member] >= 0], staging.store[home[member[home[member] >= 0]]]
    is_shared = staging.store[stage] != staging.store[home[column]]
    return bool(is_shared.any() or ((np.diff(row) == 0) & (np.diff(store) != 0)).any())


def _renumbered(staging: Staging, new: Ints, stays: Ints) -> Staging:
    """With stage t as `new[t]`. `stays` has the old stage that each new one takes after."""
    block = np.append(np.column_stack([2 * new, 2 * new + 1]).ravel(), -1)
    return replace(
        staging,
        row_block=block[staging.row_block],
        column_block=block[staging.column_block],
        keeps=staging.keeps[stays],
        store=staging.store[stays],
        is_ring=staging.is_ring[stays],
    )


def _with_attachments(form: Form, staging: Staging) -> Staging:
    """Move each lone stage that shares switches with a store into the latest stage that has one of them."""
    stage, column = _switches(form, staging)
    is_lone = (np.bincount(staging.store)[staging.store] == 1)[stage]
    latest = greatest(column[~is_lone], stage[~is_lone], len(form.lower), -1)
    host = greatest(stage[is_lone], latest[column[is_lone]], len(staging.store), -1)
    place = np.cumsum(host < 0) - 1
    return _renumbered(staging, np.where(host < 0, place, place[host]), np.flatnonzero(host < 0))


def _with_local_rows(form: Form, staging: Staging, is_left_out: Bools) -> Staging:
    """Take back the rows whose continuous columns turned out to lie in one block."""
    flows, count = continuous_part(form, is_left_out), len(is_left_out)
    row, block = entry_rows(flows), staging.column_block[flows.indices]
    high = greatest(row, block, count, -1)
    is_local = least(row, block, count, len(staging.store) * 2) == high
    return replace(staging, row_block=np.where(is_local, high, staging.row_block))


def _turned(form: Form, staging: Staging, ring: Ints, is_logic: Bools) -> Staging:
    """Start the ring where the fewest rows of binaries reach across, which is where its time starts."""
    stage, column = _switches(form, staging)
    size, is_here = len(ring), (stage >= ring[0]) & (stage <= ring[-1])
    home = greatest(column[is_here], stage[is_here] - ring[0], len(form.lower), -1)
    row, column = _binary_entries(form, is_logic)
    row, place = np.divmod(np.unique((row * size + home[column])[home[column] >= 0]), size)
    low, high = place[:-1][np.diff(row) == 0], place[1:][np.diff(row) == 0]
    way = np.where(2 * (high - low) > size, -1, 1)  # the short way round may pass the present start
    across = np.cumsum(np.bincount(low + 1, way, size + 1) - np.bincount(high + 1, way, size + 1))
    stays = np.arange(len(staging.store))
    stays[ring] = np.roll(ring, -int(across[:size].argmin()))
    return _renumbered(staging, np.argsort(stays), stays)
