"""One bank of small problems, and a driver for each adapter.

A driver takes a LinearModel and the common keywords, builds the user's native model, runs the adapter
and returns a `Run`. With `solve=False` it skips the solve, and the callback adapters then give their
root cuts only. CBC's callbacks can crash, so the generator's driver runs in a child process.
"""

import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import highspy
import mip
import numpy as np
from scipy import optimize, sparse

from flowcuts import Cuts, LinearModel, Report, Separator
from flowcuts._options import Options
from flowcuts.adapters import highs as highs_adapter
from flowcuts.adapters import mip as mip_adapter
from flowcuts.adapters import scip as scip_adapter
from flowcuts.adapters import scipy as scipy_adapter
from flowcuts.adapters._shared.leaks import refuse_leaks
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers import scip as scip_back_end
from flowcuts.adapters.files import read_model, write_model
from flowcuts.adapters.scip._cuts import _offers
from flowcuts.lotsizing import generate
from tests.adapters.forked import isolated

GAP = 1e-9


@dataclass(frozen=True)
class Run:
    report: Report
    cuts: Cuts  # in the model's columns; for callbacks, the root's and all that the solver was given
    optimum: float | None  # None if there is none, or if it was not asked for


class UnsupportedError(Exception):
    """The modelling library cannot state this model, as with semi-continuous columns in python-mip."""


class NeverSetUp(Separator):
    """A separator whose cut is wrong."""

    def separate(self, point):
        return Cuts.of([(dict.fromkeys(np.flatnonzero(point.network.model.integer).tolist(), 1.0), 0.0)])


def to_mip(model, solver_name=mip.CBC):
    """Range rows become two rows, and free rows none."""
    if model.semicontinuous.any():
        raise UnsupportedError
    native = mip.Model(solver_name=solver_name)
    native.verbose, native.max_mip_gap = 0, GAP
    names = model.column_names or [""] * model.num_columns
    variables = [
        native.add_var(name, lower, upper, var_type=mip.INTEGER if integer else mip.CONTINUOUS)
        for name, lower, upper, integer in zip(names, model.lower, model.upper, model.integer, strict=True)
    ]
    for terms, lower, upper in zip(terms_of(model.matrix), model.row_lower, model.row_upper, strict=True):
        for sense, side in [("=", upper)] if lower == upper else [(">", lower), ("<", upper)]:
            if np.isfinite(side):
                native.add_constr(mip.LinExpr([variables[j] for j in terms], [*terms.values()], -side, sense))
    objective = mip.LinExpr(variables, model.cost.tolist(), model.offset)
    native.objective = (mip.maximize if model.maximize else mip.minimize)(objective)
    return native


def to_highs(model):
    native = highspy.Highs()
    native.silent()
    native.setOptionValue("mip_rel_gap", GAP)
    matrix = model.matrix
    native.passModel(
        *(model.num_columns, model.num_rows, matrix.nnz, 2, -1 if model.maximize else 1, model.offset),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, _kinds(model)),
    )
    return native


def to_scipy(model):
    """milp's arguments, which hold neither the sense nor the constant."""
    matrix = sparse.csr_array(model.matrix.toarray())  # SciPy 1.13 takes only 32-bit indices
    return {
        "c": -model.cost if model.maximize else model.cost,
        "integrality": _kinds(model),
        "bounds": optimize.Bounds(model.lower, model.upper),
        "constraints": optimize.LinearConstraint(matrix, model.row_lower, model.row_upper),
        "options": {"mip_rel_gap": GAP},
    }


def to_scip(model):
    """The model, and its variables by column."""
    if model.semicontinuous.any():
        raise UnsupportedError
    return scip_back_end.load(model)


def to_pyomo(model):
    import pyomo.environ as pyo

    if model.semicontinuous.any():
        raise UnsupportedError
    native = pyo.ConcreteModel()
    native.x = x = pyo.Var(
        range(model.num_columns),
        domain=lambda _, j: pyo.Integers if model.integer[j] else pyo.Reals,
        bounds=lambda _, j: limits(model.lower[j], model.upper[j]),
    )
    native.rows = pyo.ConstraintList()
    for terms, lower, upper in zip(terms_of(model.matrix), model.row_lower, model.row_upper, strict=True):
        body, (low, high) = sum(value * x[j] for j, value in terms.items()), limits(lower, upper)
        if (low, high) != (None, None):
            native.rows.add((low, body if terms else 0 * x[0], high))
    objective = pyo.sum_product(model.cost.tolist(), x) + model.offset
    native.cost = pyo.Objective(expr=objective, sense=pyo.maximize if model.maximize else pyo.minimize)
    return native


def to_pulp(model):
    """The problem, and its variables by column. Range rows become two rows, and free rows none."""
    import pulp

    if model.semicontinuous.any():
        raise UnsupportedError
    native = pulp.LpProblem("bank", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    add = getattr(native, "add_variable", pulp.LpVariable)
    x = [
        add(f"x{j}", *limits(model.lower[j], model.upper[j]), "Integer" if integer else "Continuous")
        for j, integer in enumerate(model.integer)
    ]
    native += pulp.lpSum(cost * x[j] for j, cost in enumerate(model.cost.tolist())) + model.offset
    for at, terms in enumerate(terms_of(model.matrix)):
        body = pulp.lpSum(value * x[j] for j, value in terms.items())
        low, high = limits(model.row_lower[at], model.row_upper[at])
        if low is not None:
            native += (body == low if low == high else body >= low), f"low_{at}"
        if high not in (None, low):
            native += body <= high, f"high_{at}"
    return native, x


def pulp_rows(native):
    return native.constraints() if callable(native.constraints) else list(native.constraints.values())


def pyomo_optimum(native):
    from pyomo.contrib.appsi.solvers import Highs

    highs = Highs()
    highs.config.load_solution, highs.config.mip_gap = False, GAP
    found = highs.solve(native)
    return found.best_feasible_objective if found.termination_condition.name == "optimal" else None


def pulp_optimum(native):
    import pulp

    native.solve(pulp.HiGHS(msg=False, gapRel=GAP))
    is_optimal = native.solverModel.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return native.objective.value() if is_optimal else None


def mip_optimum(native):
    return native.objective_value if native.optimize() == mip.OptimizationStatus.OPTIMAL else None


def highs_optimum(native):
    native.run()
    return (
        native.getObjectiveValue() if native.getModelStatus() == highspy.HighsModelStatus.kOptimal else None
    )


def scip_optimum(native):
    native.optimize()
    return native.getObjVal() if native.getStatus() == "optimal" else None


def through_mip_rows(model, solve=True, **keywords):
    native = to_mip(model)
    rows = native.solver.num_rows()  # mip 1.15 also counts empty rows, which CBC never got
    report = mip_adapter.tighten(native, **keywords)
    added = [mip.Constr(native, row).expr for row in range(rows, native.solver.num_rows())]
    cuts = Cuts.of(({var.idx: value for var, value in row.expr.items()}, -row.const) for row in added)
    return Run(report, cuts, isolated(mip_optimum, native) if solve else None)


def through_mip_generator(model, solve=True, **keywords):
    native = to_mip(model)
    native.cuts_generator = generator = mip_adapter.PathCutGenerator(native, **keywords)
    if not solve:
        return _run_callback(generator, lambda: None)
    return isolated(_run_callback, generator, lambda: mip_optimum(native))


def through_highs(model, solve=True, **keywords):
    native = to_highs(model)
    report = highs_adapter.tighten(native, **keywords)
    native.ensureColwise()
    lp = native.getLp()
    stored = lp.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), (lp.num_row_, lp.num_col_))
    cuts = _cuts(matrix.tocsr()[model.num_rows :], lp.row_upper_[model.num_rows :])
    return Run(report, cuts, highs_optimum(native) if solve else None)


def through_scipy(model, solve=True, **keywords):
    arguments = to_scipy(model)
    result = scipy_adapter.tighten(**arguments, **keywords)
    cuts = Cuts.join([_cuts(block.A, block.ub) for block in result.constraints[1:]])
    found = optimize.milp(**arguments | {"constraints": result.constraints}) if solve else None

    def users(value):
        return None if value is None else (-value if model.maximize else value) + model.offset

    report = replace(result.report, lp_bound=users(result.report.lp_bound), bound=users(result.report.bound))
    return Run(report, cuts, users(found.fun) if solve and found.status == 0 else None)


def through_scip_rows(model, solve=True, **keywords):
    native, _ = to_scip(model)
    report = scip_adapter.tighten(native, **keywords)
    cuts = _offers[native].cuts if report.cuts else Cuts()
    return Run(report, cuts, scip_optimum(native) if solve else None)


def through_scip_separator(model, solve=True, **keywords):
    native, _ = to_scip(model)
    separator = scip_adapter.PathCutSeparator(native, **keywords)
    return _run_callback(separator, lambda: scip_optimum(native) if solve else None)


def through_file(model, solve=True, **keywords):
    """What `flowcuts tighten IN -o OUT` does, with HiGHS reading OUT for itself."""
    with _folder() as folder:
        write_model(model, folder / "in.mps")
        source = read_model(folder / "in.mps")
        root = run_root(source, Options.of(**keywords))
        refuse_leaks(root)
        write_model(source.with_cuts(root.cuts), folder / "out.mps")
        written = read_model(folder / "out.mps")
        native = to_highs(model)
        native.readModel(str(folder / "out.mps"))
    cuts = _cuts(written.matrix[source.num_rows :], written.row_upper[source.num_rows :])
    return Run(root.report, cuts, highs_optimum(native) if solve else None)


def through_cvxpy(model, solve=True, **keywords):
    import cvxpy as cp  # slow to import, and most users of the bank can do without

    from flowcuts.adapters.cvxpy import tighten

    if model.semicontinuous.any():
        raise UnsupportedError
    x = cp.Variable(
        model.num_columns, integer=(np.flatnonzero(model.integer),) if model.integer.any() else False
    )
    matrix = sparse.vstack([model.matrix, sparse.eye_array(model.num_columns)], format="csr")
    lower, upper = np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper)
    equal, above, below = (
        lower == upper,
        np.isfinite(lower) & (lower != upper),
        np.isfinite(upper) & (lower != upper),
    )
    constraints = [matrix[equal] @ x == upper[equal]] if equal.any() else []
    constraints += [matrix[above] @ x >= lower[above]] if above.any() else []
    constraints += [matrix[below] @ x <= upper[below]] if below.any() else []
    objective = (cp.Maximize if model.maximize else cp.Minimize)(model.cost @ x + model.offset)
    if keywords.get("check_solution") is not None:
        keywords["check_solution"] = {x: keywords["check_solution"]}
    result = tighten(cp.Problem(objective, constraints), **keywords)
    x.save_value(np.zeros(model.num_columns))  # at zero, an affine expression shows its constant
    cuts = Cuts.join(
        [_cuts(_gradient(one.expr, x).T, -np.ravel(one.expr.value)) for one in result.constraints]
    )
    if solve:
        result.problem.solve(cp.HIGHS, mip_rel_gap=GAP)
    return Run(result.report, cuts, result.problem.value if result.problem.status == cp.OPTIMAL else None)


def through_pyomo(model, solve=True, **keywords):
    from pyomo.repn import generate_standard_repn

    from flowcuts.adapters.pyomo import tighten

    native = to_pyomo(model)
    if keywords.get("check_solution") is not None:
        keywords["check_solution"] = list(zip(native.x.values(), keywords["check_solution"], strict=True))
    report = tighten(native, **keywords)
    added = (
        [(generate_standard_repn(row.body), row.ub) for row in native.flowcuts.cuts.values()]
        if report.cuts
        else []
    )
    cuts = Cuts.of(
        (dict(zip([x.index() for x in row.linear_vars], row.linear_coefs, strict=True)), upper)
        for row, upper in added
    )
    return Run(report, cuts, pyomo_optimum(native) if solve else None)


def through_pulp(model, solve=True, **keywords):
    from flowcuts.adapters.pulp import tighten

    native, variables = to_pulp(model)
    if keywords.get("check_solution") is not None:
        keywords["check_solution"] = list(zip(variables, keywords["check_solution"], strict=True))
    report = tighten(native, **keywords)
    added = [row for row in pulp_rows(native) if row.name.startswith("flowcut_")]
    cuts = Cuts.of(({int(x.name[1:]): value for x, value in row.items()}, row.getUb()) for row in added)
    return Run(report, cuts, pulp_optimum(native) if solve else None)


DRIVERS = {
    "mip rows": through_mip_rows,
    "mip generator": through_mip_generator,
    "highs": through_highs,
    "scipy": through_scipy,
    "scip rows": through_scip_rows,
    "scip separator": through_scip_separator,
    "cvxpy": through_cvxpy,
    "pyomo": through_pyomo,
    "pulp": through_pulp,
    "file": through_file,
}


def _run_callback(owner, solve):
    """Note every cut on its way from the callback's tree to the solver."""
    tree = owner._tree
    given, cuts_at = [tree.pool], tree._separate
    tree._separate = lambda values: given.append(cuts_at(values)) or given[-1]
    optimum = solve()
    return Run(owner.report, Cuts.join(given), optimum)


def _gradient(expression, x):
    gradient = expression.grad[x]
    return sparse.csc_array(gradient if sparse.issparse(gradient) else np.reshape(gradient, (x.size, -1)))


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def limits(lower, upper):
    return tuple(float(limit) if np.isfinite(limit) else None for limit in (lower, upper))


def _kinds(model):
    return (model.integer + 2 * model.semicontinuous).astype(np.int32)


def terms_of(matrix):
    matrix = sparse.csr_array(matrix)
    for start, end in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
        yield dict(zip(matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True))


def _cuts(matrix, upper):
    return Cuts.of(zip(terms_of(matrix), upper, strict=True))


def with_rows(model, matrix, lower, upper):
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, sparse.csr_array(matrix)]),
        row_lower=np.append(model.row_lower, lower),
        row_upper=np.append(model.row_upper, upper),
        row_names=(),
    )


def lot_sizing(periods=12, seed=1):
    return generate(periods, seed=seed).model()


def maximised(model):
    """The same points, with the other sense and a constant."""
    return replace(model, cost=-model.cost, offset=1234.5, maximize=True)


def _odd_rows():
    """A range row on the setups, an empty row and a free row."""
    model = lot_sizing(seed=2)
    rows = np.array([model.integer, np.zeros(model.num_columns), model.cost])
    return with_rows(model, rows, [2, -1, -np.inf], [9, 1, np.inf])


def _two_items():
    """They share the setups of each period."""
    items = [lot_sizing(8, seed) for seed in (3, 4)]
    arrays = "row_lower", "row_upper", "lower", "upper", "integer", "cost"
    joined = {key: np.concatenate([getattr(item, key) for item in items]) for key in arrays}
    model = LinearModel(sparse.block_diag([item.matrix for item in items]), **joined)
    setups = sparse.eye_array(items[0].num_columns, format="csr")[items[0].integer]
    return with_rows(model, sparse.hstack([setups, setups]), np.full(8, -np.inf), [2] + [1] * 7)


def _minimum_lots():
    model = lot_sizing(seed=5)
    is_make = np.arange(model.num_columns) < 12
    lower, upper = np.where(is_make, 20, model.lower), np.where(is_make, 200, model.upper)
    return replace(model, lower=lower, upper=upper, semicontinuous=is_make)


def _transport():
    rng = np.random.default_rng(6)
    supply, demand = np.array([30, 25, 35]), np.array([12, 20, 9, 17, 14])
    sums = sparse.vstack([sparse.kron(np.eye(3), np.ones((1, 5))), sparse.kron(np.ones((1, 3)), np.eye(5))])
    return LinearModel(
        sparse.block_array([[sums, None], [sparse.eye_array(15), -35 * sparse.eye_array(15)]]),
        row_lower=np.concatenate([np.full(3, -np.inf), demand, np.full(15, -np.inf)]),
        row_upper=np.concatenate([supply, demand, np.zeros(15)]),
        lower=0,
        upper=np.repeat([np.inf, 1], 15),
        integer=np.repeat([False, True], 15),
        cost=np.concatenate([rng.integers(1, 6, 15), rng.integers(40, 120, 15)]),
    )


def knapsack():
    return LinearModel(np.array([[5, 7, 4, 3]]), -np.inf, 13, 0, 1, True, [8, 11, 6, 4], maximize=True)


def infeasible():
    model = lot_sizing()
    return with_rows(model, np.array([model.integer]), -np.inf, 0)


# Each has a network, and a gap that cuts narrow.
PROBLEMS = {
    "lot sizing": lot_sizing,
    "maximised with a constant": lambda: maximised(lot_sizing()),
    "one name for all": lambda: replace(lot_sizing(), column_names=["x"] * lot_sizing().num_columns),
    "odd rows": _odd_rows,
    "two items": _two_items,
    "minimum lots": _minimum_lots,
    "transport": _transport,
}
