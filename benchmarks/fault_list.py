"""Plausible slips in the engine, detection and cleaning, for `benchmarks.faults` to seed."""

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
]
