"""Where the kernels write their inequalities, and how those become cuts in the model's columns."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowcuts._jit import EPSILON, record, step
from flowcuts._paths.engine import CHOSEN, TERM, in_l_minus, write_cover
from flowcuts._paths.layout import Layout
from flowcuts._sparse import Segments, starts_of, take_segments
from flowcuts._types import Floats, Ints, Records
from flowcuts.cuts import Cuts
from flowcuts.network import Network

MIN_VIOLATION = 1e-5  # in units of flow
_TERMS, _COPIES = 1_000_000, 8  # from one search: this many, or this many times the model's nonzeros

# Entry 0 stands for no inequality. Its `first` counts those that follow.
FOUND = record(upper=float, first=np.int64, last=np.int64, stop=np.int64, sets_stop=np.int64)

# A member of a cover's sets S+, S- and L- is written as `ROLES * arc + role`.
CHOSEN_IN, CHOSEN_OUT, COUNTED_OUT, ROLES = range(4)


@step
def keep(
    stages: Records, ends: Records, first: int, last: int, found: Records, terms: Records, sets: Ints
) -> None:
    """Write down the cover that the window's roles describe, if there is room."""
    count = found[0].first
    size = found[count].stop
    if count + 1 == len(found) or size + 2 * (stages[last].stop_end - stages[first].first_end) > len(terms):
        return
    cut = found[count + 1]
    cut.stop, cut.upper = write_cover(stages, ends, first, last, terms, size)
    cut.first, cut.last = first, last
    cut.sets_stop = _write_sets(stages, ends, first, last, sets, found[count].sets_stop)
    found[0].first += 1


@step
def _write_sets(stages: Records, ends: Records, first: int, last: int, sets: Ints, size: int) -> int:
    """Append the cover's sets, and return the new size. They are only shown, so a cut can do without."""
    if size + stages[last].stop_end - stages[first].first_end > len(sets):
        return size
    for index in range(first, last + 1):
        stage = stages[index]
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.role == CHOSEN:
                sets[size] = ROLES * end.arc + (CHOSEN_IN if end.inward else CHOSEN_OUT)
                size += 1
            elif in_l_minus(end, stage.w, stage.unit):
                sets[size] = ROLES * end.arc + COUNTED_OUT
                size += 1
    return size


def _most_terms(network: Network) -> int:
    return max(_TERMS, _COPIES * network.model.matrix.nnz)


def collect(layout: Layout, search: Callable[[Records, Records, Ints], None]) -> Cuts:
    """Run a kernel with room for what it finds, and return that."""
    found = np.zeros(2 * len(layout.stages) + 1, FOUND)
    terms = np.empty(min(2 * len(found) * len(layout.ends), _most_terms(layout.network)), TERM)
    sets = np.empty(len(terms), np.int64)
    search(found, terms, sets)
    count = found[0]["first"]
    if not count:
        return Cuts()
    set_starts = found["sets_stop"][: count + 1]
    starts, found = found["stop"][: count + 1], found[1 : count + 1]
    terms, stage_starts = terms[: starts[-1]], layout.paths.stage_starts
    first = stage_starts[found["first"]]
    sizes = stage_starts[found["last"] + 1] - first
    node_starts = starts_of(sizes)
    nodes = layout.paths.nodes[np.repeat(first - node_starts[:-1], sizes) + np.arange(node_starts[-1])]
    family = np.full(count, "", object)  # the separator names it
    return in_columns(
        layout.network,
        starts,
        terms["row"],
        terms["value"],
        found["upper"],
        family,
        Segments(node_starts, nodes),
        Segments(set_starts, sets),
    )


def in_columns(
    network: Network,
    starts: Ints,
    rows: Ints,
    values: Floats,
    upper: Floats,
    family: np.ndarray,
    sources: Segments,
    sets: Segments | None = None,
) -> Cuts:
    """Substitute the term table into inequalities over its rows, for as many as there is room."""
    table = network.details.terms
    expanded = starts_of(np.diff(table.indptr)[rows])[starts]
    fit = np.arange(np.searchsorted(expanded[1:], _most_terms(network), "right"))
    starts, firsts = starts[: len(fit) + 1], starts[: len(fit)]
    rows, values, upper = rows[: starts[-1]], values[: starts[-1]], upper[fit]
    constants = np.append(values * network.details.offsets[rows], 0)
    error = 2 * EPSILON * np.diff(starts) * np.add.reduceat(np.abs(constants), firsts)
    upper = upper - np.add.reduceat(constants, firsts) * (starts[1:] > firsts) + error
    term_starts, entries = take_segments(table.indptr, rows)
    coefficients = np.repeat(values, np.diff(term_starts)) * table.data[entries]
    columns = table.indices[entries].astype(np.int64)
    sets = None if sets is None else sets.take(fit)
    return Cuts(term_starts[starts], columns, coefficients, upper, family[fit], sources.take(fit), sets)
