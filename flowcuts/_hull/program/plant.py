"""A layout as the flat arrays that the kernels read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._groups import greatest, least
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.program.costs import Blocks
from flowcuts._hull.program.states import MAX_BINARIES, MAX_OPEN_ROWS, TERM, Logic
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.layout import Layout
from flowcuts._hull.stages.staging import Staging
from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Plant:
    """A chain is a run of stages that no row of the plant ties to any other."""

    staging: Staging
    blocks: Blocks
    logic: Logic
    flow_columns: Ints  # the form's column for each of the blocks' columns
    binary_columns: Ints  # and for each of the logic's binaries; -1 for a switch's copy in a later stage
    binary_stage: Ints
    chain_starts: Ints
    chain: Ints  # of each of the form's columns, or -1 if it is in no row of the plant
    left_out: Ints  # the form's rows that join chains, or span too much of one

    @cached_property
    def stage(self) -> Ints:
        """Of each of the form's columns; -1 for one that is in no row of the plant."""
        stage = self.staging.column_block // 2
        is_own = self.binary_columns >= 0
        stage[self.binary_columns[is_own]] = self.binary_stage[is_own]
        return stage

    def without_tolerances(self) -> Plant:
        blocks = self.blocks
        blocks = blocks._replace(row_tolerance=0 * blocks.row_tolerance, tolerance=0 * blocks.tolerance)
        return replace(self, blocks=blocks)


def plant_of(layout: Layout, span: float) -> Plant:
    """Rows of binaries are kept if they reach over at most `span` stages of one store. Infinity keeps all."""
    form, staging, home, count = layout.form, layout.staging, layout.home, len(layout.staging.store)
    others = np.setdiff1d(np.flatnonzero(home >= 0), layout.switch_column)
    stage, column = np.append(layout.switch_stage, home[others]), np.append(layout.switch_column, others)
    order = np.argsort(stage, kind="stable")
    stage, column = stage[order], column[order]
    is_copy, binary_starts = stage != home[column], starts_of(np.bincount(stage, minlength=count))
    if np.diff(binary_starts).max() > MAX_BINARIES:
        crowd = column[stage == np.diff(binary_starts).argmax()]
        raise Obstacle(f"over {MAX_BINARIES} binaries belong to one stage: {{columns}}", columns=crowd)

    matrix, lower, upper, doubt, is_whole = _logic_rows(form, layout.logic_rows, column, is_copy)
    row, reached = entry_rows(matrix), stage[matrix.indices]
    first, last = least(row, reached, len(lower), count - 1), greatest(row, reached, len(lower), 0)
    may_cross = (span == np.inf) & (np.cumsum(staging.is_ring)[last] == np.cumsum(staging.is_ring)[first])
    may_cross &= ~staging.is_ring[first]
    is_kept = is_whole & (last - first <= span) & (may_cross | (staging.store[first] == staging.store[last]))
    ties = np.bincount(first[is_kept] + 1, minlength=count + 1) - np.bincount(
        last[is_kept] + 1, minlength=count + 1
    )
    chain_starts = _chain_starts(staging, np.cumsum(ties)[:count] > 0)

    switches = np.bincount(layout.switch_stage, minlength=count)
    terms = _terms(matrix[is_kept], lower[is_kept], upper[is_kept], doubt[is_kept])
    blocks, flow_columns = _blocks(form, layout, switches)
    is_left_out = staging.row_block < 0
    is_left_out[layout.logic_rows] = ~is_kept[: len(layout.logic_rows)]
    stage_of = np.where(form.is_binary, home, staging.column_block // 2)
    return Plant(
        staging,
        blocks,
        Logic(binary_starts, switches, *terms),
        flow_columns,
        np.where(is_copy, -1, column),
        stage,
        chain_starts,
        np.searchsorted(chain_starts, stage_of, "right") - 1,
        np.flatnonzero(is_left_out & (np.diff(form.matrix.indptr) > 0)),
    )


def _chain_starts(staging: Staging, is_tied: Bools) -> Ints:
    """A chain starts with each store that is not tied to the one before. Lone stages do not count."""
    is_long = np.bincount(staging.store)[staging.store] > 1
    is_start = (
        (np.diff(staging.store, prepend=-1) != 0) & ~is_tied & (is_long | np.append(True, is_long[:-1]))
    )
    return np.append(np.flatnonzero(is_start), len(is_start))


def _logic_rows(
    form: Form, rows: Ints, column: Ints, is_copy: Bools
) -> tuple[sparse.csr_array, Floats, Floats, Floats, Bools]:
    """In the plant's binaries, with `copy = original` at the end: limits, doubt, and which lack no term."""
    place, copies = np.full(len(form.lower), -1), np.flatnonzero(is_copy)
    place[column[~is_copy]] = np.flatnonzero(~is_copy)
    given, ones = form.matrix[rows], np.ones(len(copies))
    row = np.concatenate([entry_rows(given), *[len(rows) + np.arange(len(copies))] * 2])
    binary = np.concatenate([place[given.indices], copies, place[column[copies]]])
    values, shape = np.concatenate([given.data, ones, -ones]), (len(rows) + len(copies), len(column))
    matrix = sparse.csr_array((values[binary >= 0], (row[binary >= 0], binary[binary >= 0])), shape)
    lower, upper, doubt = (
        np.append(part[rows], 0 * ones)
        for part in (form.row_lower, form.row_upper, form.row_doubt + form.row_tolerance)
    )
    is_whole = (np.bincount(row, binary < 0, shape[0]) == 0) & (np.diff(matrix.indptr) > 0)
    return matrix, lower, upper, doubt, is_whole


def _terms(
    matrix: sparse.csr_array, lower: Floats, upper: Floats, doubt: Floats
) -> tuple[Ints, np.ndarray, int]:
    """The rows as `<=`, in whole numbers where they allow it, so that equal rooms compare equal."""
    limit = np.append(upper, -lower)
    sides = np.flatnonzero(np.isfinite(limit))
    matrix = sparse.vstack([matrix, -matrix], format="csr")[sides]
    matrix.sort_indices()
    row, count, starts = entry_rows(matrix), len(sides), matrix.indptr
    unit = least(row, np.abs(matrix.data), count, np.inf)
    values, limit = matrix.data / unit[row], limit[sides] / unit
    values = np.where(np.abs(values - np.round(values)) <= 1e-13 * np.abs(values), np.round(values), values)
    slack = 1e-9 + 1e-12 * np.bincount(row, np.abs(values), count) + np.tile(doubt, 2)[sides] / unit
    limit = np.where(np.bincount(row, values % 1, count) == 0, np.floor(limit + slack), limit)

    terms = np.zeros(len(values), TERM)
    terms["value"], terms["opens"] = values, np.nan
    terms["opens"][starts[:-1]] = limit
    terms["slack"] = slack[row] + 4 * EPSILON * np.abs(values).sum() * np.diff(starts)[row]
    for name, part in (("least", np.minimum(values, 0)), ("most", np.maximum(values, 0))):
        running = np.cumsum(part)
        terms[name] = running[starts[1:] - 1][row] - running
    slot, width = _slots(matrix.indices[starts[:-1]], matrix.indices[starts[1:] - 1])
    terms["slot"] = slot[row]
    by_binary = np.argsort(matrix.indices, kind="stable")
    return starts_of(np.bincount(matrix.indices, minlength=matrix.shape[1])), terms[by_binary], width


def _slots(first: Ints, last: Ints) -> tuple[Ints, int]:
    """A slot for each interval, shared only by those that do not meet: the one that has been free longest."""
    opening, closing = np.argsort(first, kind="stable"), np.argsort(last, kind="stable")
    open_rows = np.arange(1, len(first) + 1) - np.searchsorted(last[closing], first[opening])
    width = int(open_rows.max(initial=0))
    if width > MAX_OPEN_ROWS:
        raise Obstacle(f"over {MAX_OPEN_ROWS} rows of binaries reach across one stage")
    before, slot = np.empty(len(first), np.int64), np.empty(len(first), np.int64)
    before[opening] = np.append(opening[:width], closing[: len(first) - width])
    for _ in range(len(first).bit_length()):
        before = before[before]
    slot[opening[:width]] = np.arange(width)
    return slot[before], width


def _blocks(form: Form, layout: Layout, switches: Ints) -> tuple[Blocks, Ints]:
    """The rows and columns by block. Each level block gains the row `sum of weight * column - u = 0`."""
    staging, count, size = layout.staging, len(switches), len(form.lower)
    columns = np.argsort(staging.column_block, kind="stable")[np.count_nonzero(staging.column_block < 0) :]
    column_starts = starts_of(np.bincount(staging.column_block[columns], minlength=2 * count))
    place = np.zeros(size, np.int64)
    place[columns] = np.arange(len(columns)) - column_starts[staging.column_block[columns]]

    levels = np.flatnonzero(staging.weight)
    sums = sparse.csr_array(
        (staging.weight[levels], (staging.column_block[levels] // 2, levels)), (count, size)
    )
    block = np.append(staging.row_block, 2 * np.arange(count) + 1)
    rows = np.argsort(block, kind="stable")[np.count_nonzero(block < 0) :]
    matrix, block = sparse.vstack([form.matrix, sums], format="csr")[rows], block[rows]
    row, column = entry_rows(matrix), matrix.indices
    stage, is_switch = block[row] // 2, form.is_binary[column]
    keys = layout.switch_stage * size + layout.switch_column
    bit = np.searchsorted(keys, stage * size + column) - starts_of(switches)[stage]
    is_kept = is_switch | (staging.column_block[column] == block[row])  # a level in a row of flows is in u

    def by_row(values: Floats, of_sums: float = 0.0) -> Floats:
        return np.append(values, np.full(count, of_sums))[rows]

    blocks = Blocks(
        starts_of(np.bincount(block, minlength=2 * count)),
        column_starts,
        starts_of(np.bincount(row[is_kept], minlength=len(rows))),
        np.where(is_switch, -1 - bit, place[column])[is_kept],
        matrix.data[is_kept],
        by_row(staging.rate, -1.0),
        by_row(form.row_lower),
        by_row(form.row_upper),
        by_row(form.row_doubt),
        by_row(form.row_tolerance),
        form.lower[columns],
        form.upper[columns],
        form.tolerance[columns],
        starts_of(2**switches),
    )
    return blocks, columns
