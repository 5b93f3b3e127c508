"""Random sequences of `tighten`, edits, copies and solves. Each answer must be that of a fresh model."""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import milp

from flowcuts import FlowcutsWarning, LinearModel
from tests.adapters import bank
from tests.adapters.editors import is_removed

PERIODS = 5
STEPS = 9


def lot_sizing(demand=(20, 5, 30, 12, 25), most=60, room=35):
    """Columns: made, stock, set up. Rows: balances, capacities."""
    one = np.eye(PERIODS)
    return LinearModel(
        np.block([[one, np.eye(PERIODS, k=-1) - one, 0 * one], [one, 0 * one, -most * one]]),
        row_lower=np.concatenate([demand, np.full(PERIODS, -np.inf)]),
        row_upper=np.concatenate([demand, np.zeros(PERIODS)]),
        lower=0,
        upper=np.repeat([200, room, 1], PERIODS),
        integer=np.repeat([False, False, True], PERIODS),
        cost=np.repeat([2, 3, 300], PERIODS),
    )


def optimum(model):
    """None if there is none. SciPy's HiGHS can miss the optimum of a tiny model, with presolve or without."""
    arguments = bank.to_scipy(model)
    found = [milp(**arguments | {"options": {"mip_rel_gap": 0, "presolve": on}}).fun for on in (True, False)]
    return min((each for each in found if each is not None), default=None)


def with_entry(model, field, index, value):
    array = getattr(model, field).copy()
    array[index] = value
    return replace(model, **{field: array})


def with_limits(model, row, lower, upper):
    return with_entry(with_entry(model, "row_lower", row, lower), "row_upper", row, upper)


# Each edit gives the new model, and the row and column that the editor's method of the same name takes.


def set_side(model, random):
    row = int(random.choice([row for row in range(model.num_rows) if not is_removed(model, row)]))
    side = random.choice([0, 0, 3, 17, 28]) if row < 2 * PERIODS else random.integers(1, PERIODS)
    return with_limits(model, row, side if row < PERIODS else -np.inf, side), row


def set_bounds(model, random):
    column = int(random.integers(3 * PERIODS))
    ranges = [[(0, 200), (0, 25), (0, 0)], [(0, 90), (0, 90), (0, 8), (6, 6)], [(0, 1), (0, 0), (1, 1)]]
    lower, upper = random.choice(ranges[column // PERIODS]).tolist()
    return with_entry(with_entry(model, "lower", column, lower), "upper", column, upper), column


def set_coefficient(model, random):
    """A capacity, or what a unit made yields."""
    row = int(random.choice([row for row in range(2 * PERIODS) if not is_removed(model, row)]))
    column = row if row < PERIODS else row + PERIODS
    dense = model.matrix.toarray()
    dense[row, column] = random.choice([0.5, 2, 4] if row < PERIODS else [-30, -100, -150])
    return replace(model, matrix=dense), row, column


def relax(model, random):
    column = 2 * PERIODS + int(random.integers(PERIODS))
    return with_entry(model, "integer", column, False), column


def remove_row(model, random):
    row = int(random.choice([row for row in range(model.num_rows) if not is_removed(model, row)]))
    return with_limits(model, row, -np.inf, np.inf), row


def add_row(model, random):
    """A limit on the number of set-ups."""
    setups = np.isin(np.arange(model.num_columns), range(2 * PERIODS, 3 * PERIODS))
    return bank.with_rows(model, setups[None], -np.inf, random.integers(2, PERIODS)), model.num_rows


def add_column(model, random):
    """Something to buy in one period."""
    row = int(random.choice([row for row in range(PERIODS) if not is_removed(model, row)] or [-1]))
    if row < 0:
        return None
    entries = {"lower": 0, "upper": 40, "integer": False, "cost": 4, "semicontinuous": False}
    columns = {field: np.append(getattr(model, field), value) for field, value in entries.items()}
    matrix = sparse.hstack([model.matrix, sparse.csr_array(np.eye(model.num_rows)[:, [row]])])
    return replace(model, matrix=matrix, **columns), row, model.num_columns


EDITS = [set_side, set_bounds, set_coefficient, relax, remove_row, add_row, add_column]


def fault(editor_type, seed):
    """The first wrong answer in one sequence, in words, or None."""
    random = np.random.default_rng(seed)
    model = lot_sizing(random.integers(1, 31, PERIODS), random.choice([35, 60]), random.choice([20, 35]))
    editor = editor_type(model)
    kinds = random.choice(
        ["tighten", "edit", "copy", "solve", "own_solve"], STEPS - 3, p=[0.2, 0.35, 0.15, 0.1, 0.2]
    )
    done = []
    originals = []  # PuLP's copies hash by the original's address, which a new variable must not get
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*since tighten", FlowcutsWarning)
        for kind in ["tighten", *kinds, "edit", random.choice(["solve", "own_solve", "own_solve"])]:
            done.append(str(kind))
            if kind == "tighten":
                editor.tighten(cuts=str(random.choice(["path", "path", "hull", "auto"])))
            elif kind == "copy" and editor.copiers:
                originals.append(editor.native)
                editor.native = editor.copiers[random.integers(len(editor.copiers))](editor.native)
            elif kind == "edit":
                edit = random.choice([edit for edit in EDITS if getattr(editor, edit.__name__)])
                if edited := edit(model, random):
                    model, *place = edited
                    getattr(editor, edit.__name__)(model, *place)
                    done[-1] = f"{edit.__name__}{place}"
            elif kind != "copy":
                found = getattr(editor, kind)()
                right = optimum(model)
                if (found is None) != (right is None) or (found is not None and abs(found - right) > 1e-2):
                    return f"{editor_type.__name__}, seed {seed}: {found} for {right} after {', '.join(done)}"
    return None
