"""Plausible slips at each step from a model to its cuts, for `benchmarks.faults` to seed."""

from typing import NamedTuple


class Fault(NamedTuple):
    file: str
    name: str
    right: str  # text that the file has once
    wrong: str
    having: tuple[str, ...] = ()  # to save time, only random models with these features are tried


FAULTS = [
    Fault(
        "_engine.py",
        "w leaves out what arrives from the left",
        "stage.w = stage.from_left + arriving",
        "stage.w = arriving",
    ),
    Fault(
        "_engine.py",
        "the sweep from the right swaps its two capacities",
        "max(arriving, -stage.forward), stage.backward)",
        "max(arriving, -stage.backward), stage.forward)",
    ),
    Fault(
        "_engine.py",
        "the sweep from the left clips to the wrong capacity",
        "elif arriving > stage.forward:\n            arriving = stage.forward",
        "elif arriving > stage.backward:\n            arriving = stage.backward",
    ),
    Fault(
        "_engine.py",
        "a coefficient of S+ is too large by one part in 1e9",
        "on_switch = max(end.capacity - w, 0.0)",
        "on_switch = max(end.capacity - w, 0.0) * (1 + 1e-9)",
    ),
    Fault(
        "_engine.py",
        "an arc of S- counts its flow, not its capacity",
        "upper += end.capacity",
        "upper += end.flow",
    ),
    Fault(
        "_engine.py",
        "an arc of L- counts its flow, not its capacity",
        "on_switch = min(end.capacity, w)",
        "on_switch = min(end.flow, w)",
    ),
    Fault(
        "_search/layout.py",
        "a capacity is not multiplied by the arc's gain",
        "abs(weight) * capacity[arc]",
        "capacity[arc]",
        ("gain",),
    ),
    Fault(
        "_root/cleaning.py",
        "two arcs' terms in one binary overwrite, not add",
        "np.bincount(term, cuts.coefficients, len(keys))",
        "cuts.coefficients[np.unique(term, return_index=True)[1]]",
        ("shared binary",),
    ),
    Fault(
        "_root/cleaning.py",
        "a small term is moved at the wrong bound",
        "np.where(values > 0, details.lower[columns]",
        "np.where(values < 0, details.lower[columns]",
        ("data from 1e-4 to 1e7",),
    ),
    Fault(
        "_detect/system.py",
        "a continuous column in [0, 1] passes as a binary",
        "model.integer & (self.lower == 0)",
        "(self.lower == 0)",
        ("continuous column as a switch",),
    ),
    Fault(
        "_detect/system.py",
        "a semi-continuous column cannot be zero",
        "model.relaxed_bounds()",
        "model.lower.copy(), model.upper.copy()",
        ("semi-continuous flow",),
    ),
    Fault(
        "_presolve/rows.py",
        "parallel rows are merged without their ratio",
        "multiple[repeats]",
        "np.sign(multiple[repeats])",
        ("row split in two", "scaled rows"),
    ),
    Fault(
        "_detect/switches.py",
        "y <= 1e-7 + M x passes as a switch",
        "if not room <= 0:",
        "if not room <= 1e-6:",
        ("switch row with a right side",),
    ),
    Fault(
        "_detect/switches.py",
        "an inverted switch is read as a plain one",
        "_remember(found, indices[entry], switch,",
        "_remember(found, indices[entry], switch & ~1,",
        ("inverted binary",),
    ),
    Fault(
        "_detect/arcs.py",
        "a flow's lower bound is not moved into the demand",
        "demand=right - nodes @ origin",
        "demand=right",
        ("negative flow",),
    ),
    Fault(
        "_detect/arcs.py",
        "a bundle of arcs gets its first member's capacity",
        "weight * columns.capacity[used]",
        "weight * columns.capacity[used] * (used == used[leads][arc])",
        ("parallel arcs under one switch",),
    ),
    Fault(
        "_detect/bounds.py",
        "propagation overlooks a second unbounded column",
        "if unbounded > 1 or",
        "if unbounded > 2 or",
        ("infinite capacity",),
    ),
    Fault(
        "_detect/nodes.py",
        "a range row becomes an equation",
        "system.is_node & (system.row_lower != system.row_upper)",
        "system.is_node & np.isinf(system.row_upper - system.row_lower)",
        ("range node",),
    ),
    Fault(
        "_detect/differencing.py",
        "unlike terms of two running totals cancel",
        "<= SAME * np.abs(original)] = 0",
        "<= 0.2 * np.abs(original)] = 0",
        ("running total with an odd term",),
    ),
    Fault(
        "_presolve/columns.py",
        "a substituted column's bounds are not shifted",
        "difference(problem.lower[columns], high, -1)",
        "problem.lower[columns]",
        ("bound on a defined column",),
    ),
    Fault(
        "_presolve/columns.py",
        "a doubleton's factor loses its sign",
        "-data[staying] / data[going]",
        "abs(data[staying] / data[going])",
        ("column defined by another",),
    ),
    Fault(
        "_presolve/problem.py",
        "a fixed column stays out of the rows' limits",
        "subtract_from_limits(matrix, shift,",
        "subtract_from_limits(matrix, 0 * shift,",
        ("column fixed by a row",),
    ),
    Fault(
        "_detect/implied.py",
        "a free flow is taken to be positive whatever its row says",
        "rest[sides.side[entries]])",
        "np.minimum(rest[sides.side[entries]], 0))",
        ("free flow between switches",),
    ),
    Fault(
        "_detect/implied.py",
        "a row that allows two binaries passes as a clique",
        "2 * np.abs(rows.value) >",
        "3 * np.abs(rows.value) >",
        ("row over a sum of binaries",),
    ),
    Fault(
        "_detect/implied.py",
        "a clique over part of a sum bounds all of it",
        "shared.data == sides.total(in_sum)[shared.row]",
        "shared.data >= 1",
        ("sum of binaries",),
    ),
    Fault(
        "_detect/sides.py",
        "a count is not measured from its lower bound",
        "-system.lower[column])",
        "0)",
        ("trucks",),
    ),
    Fault(
        "_detect/sides.py",
        "a sum of binaries is read as its first",
        "(1.0 - 2 * is_downwards, column,",
        "((1.0 - 2 * is_downwards) * np.isin(np.arange(len(column)), literals.indptr), column,",
        ("sum of binaries",),
    ),
    Fault(
        "_detect/stores.py",
        "a bus's demand is not added to its store's",
        "(right - taken @ right)[stores]",
        "right[stores]",
        ("store behind a bus",),
    ),
    Fault(
        "_detect/stores.py",
        "a bus is added to its store without the loss",
        "system.subtract(taken)",
        "system.subtract(taken.sign())",
        ("store behind a bus", "gain"),
    ),
    Fault(
        "_detect/units.py",
        "a fixed capacity beside the units is forgotten",
        "constant=capacities.constant[used]",
        "constant=0 * capacities.constant[used]",
        ("batches", "units beside a fixed capacity"),
    ),
    Fault(
        "_detect/units.py",
        "a size passes on its capacity without its weight",
        "(relief.data / share[column])[usable]",
        "(1 / share[column])[usable]",
        ("units through a size",),
    ),
    Fault(
        "_search/units/rounding.py",
        "a smaller module is rounded down to nothing",
        "times + np.minimum(rest, remainder[counts.owner])",
        "times",
        ("modules of two sizes",),
    ),
    Fault(
        "_search/units/rounding.py",
        "a flow is taken to use a tenth more of its units",
        "(weight / units.share[arc])",
        "(0.9 * weight / units.share[arc])",
        ("network loading",),
    ),
    Fault(
        "_search/units/rounding.py",
        "a full in-arc does not lower the demand",
        "np.append(full, fixed * is_counted)",
        "np.append(np.minimum(full, 0), fixed * is_counted)",
        ("batches",),
    ),
]
