"""A user of each library who edits a model in place, until it is the `LinearModel` that is given.

Rows and columns are found by name, so that a copy can be edited too. A removed row is a free one in the
`LinearModel`. A library that cannot make an edit has None for its method.
"""

import copy
import operator
import pickle
from importlib import import_module
from importlib.util import find_spec

import highspy
import mip
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.adapters import bank

GAP = 1e-7


def pickled(native):
    return pickle.loads(pickle.dumps(native))


def side_of(model, row):
    return float(model.row_upper[row] if np.isfinite(model.row_upper[row]) else model.row_lower[row])


def is_removed(model, row):
    return np.isinf(side_of(model, row))


def terms_of(model, row):
    dense = model.matrix[[row]].toarray()[0]
    return [(column, float(dense[column])) for column in np.flatnonzero(dense).tolist()]


def comparison(model, row):
    if model.row_lower[row] == model.row_upper[row]:
        return operator.eq
    return operator.le if np.isfinite(model.row_upper[row]) else operator.ge


class Editor:
    copiers = ()

    def __init__(self, model):
        self.adapter = import_module(f"flowcuts.adapters.{type(self).__name__.lower()}")
        self.native = self.build(model)

    def build(self, model):
        self.native = self.empty()
        for column in range(model.num_columns):
            self.add_variable(model, column)
        for row in range(model.num_rows):
            self.add_row(model, row)
        return self.native

    def tighten(self, **keywords):
        return self.adapter.tighten(self.native, **keywords)

    def solve(self):
        return self.adapter.solve(self.native, gap=GAP, threads=1).objective

    def set_coefficient(self, model, row, column):
        self.remove_row(model, row)
        self.add_row(model, row)

    def add_column(self, model, row, column):
        self.add_variable(model, column)
        self.set_coefficient(model, row, column)

    def left_and_right(self, model, row):
        left = sum(value * self.variable(column) for column, value in terms_of(model, row))
        return comparison(model, row)(left, side_of(model, row))


class Mip(Editor):
    copiers = (lambda native: native.copy(),)

    def empty(self):
        return mip.Model(solver_name=mip.CBC)

    def variable(self, column):
        return self.native.vars[column]

    def row(self, row):
        return next(each for each in self.native.constrs if each.name == f"row_{row}")

    def add_variable(self, model, column):
        kind = "CI"[int(model.integer[column])]
        self.native.add_var(f"x{column}", model.lower[column], model.upper[column], model.cost[column], kind)

    def add_row(self, model, row):
        self.native.add_constr(self.left_and_right(model, row), f"row_{row}")

    def remove_row(self, model, row):
        self.native.remove(self.row(row))

    def set_side(self, model, row):
        self.row(row).rhs = side_of(model, row)

    def set_bounds(self, model, column):
        self.variable(column).lb = model.lower[column]
        self.variable(column).ub = model.upper[column]

    def relax(self, model, column):
        self.variable(column).var_type = mip.CONTINUOUS

    def own_solve(self):
        self.native.verbose = 0
        self.native.max_mip_gap = GAP
        return bank.mip_optimum(self.native)


class Highs(Editor):
    def empty(self):
        native = highspy.Highs()
        native.silent()
        native.setOptionValue("mip_rel_gap", GAP)
        self.rows = {}
        return native

    def add_variable(self, model, column):
        kind = highspy.HighsVarType(int(model.integer[column]))
        self.native.addVariable(model.lower[column], model.upper[column], model.cost[column], kind)

    def add_row(self, model, row):
        self.rows[row] = self.native.getNumRow()
        columns, values = zip(*terms_of(model, row), strict=True)
        self.native.addRow(model.row_lower[row], model.row_upper[row], len(columns), columns, values)

    def remove_row(self, model, row):
        gone = self.rows.pop(row)
        self.native.deleteRows(1, [gone])
        self.rows = {key: index - (index > gone) for key, index in self.rows.items()}

    def set_side(self, model, row):
        self.native.changeRowBounds(self.rows[row], model.row_lower[row], model.row_upper[row])

    def set_bounds(self, model, column):
        self.native.changeColBounds(column, model.lower[column], model.upper[column])

    def set_coefficient(self, model, row, column):
        self.native.changeCoeff(self.rows[row], column, model.matrix[row, column])

    def relax(self, model, column):
        self.native.changeColIntegrality(column, highspy.HighsVarType.kContinuous)

    def own_solve(self):
        return bank.highs_optimum(self.native)


class Scip(Editor):
    copiers = (lambda native: type(native)(sourceModel=Scip.editable(native), origcopy=True),)

    @staticmethod
    def editable(native):
        native.freeTransform()
        return native

    def empty(self):
        native = import_module("pyscipopt").Model()
        native.hideOutput()
        return native

    def variable(self, column):
        return next(each for each in self.editable(self.native).getVars() if each.name == f"x{column}")

    def row(self, row):
        return next(each for each in self.editable(self.native).getConss() if each.name == f"row_{row}")

    def add_variable(self, model, column):
        bounds = bank.limits(model.lower[column], model.upper[column])
        self.editable(self.native).addVar(
            f"x{column}", "CI"[int(model.integer[column])], *bounds, model.cost[column]
        )

    def add_row(self, model, row):
        self.native.addCons(self.left_and_right(model, row), f"row_{row}")

    def remove_row(self, model, row):
        self.native.delCons(self.row(row))

    def set_side(self, model, row):
        lower, upper = bank.limits(model.row_lower[row], model.row_upper[row])
        self.native.chgRhs(self.row(row), None)
        self.native.chgLhs(self.row(row), lower)
        self.native.chgRhs(self.row(row), upper)

    def set_bounds(self, model, column):
        lower, upper = bank.limits(model.lower[column], model.upper[column])
        self.native.chgVarLb(self.variable(column), 0)
        self.native.chgVarUb(self.variable(column), upper)
        self.native.chgVarLb(self.variable(column), lower)

    def relax(self, model, column):
        self.native.chgVarType(self.variable(column), "C")

    def tighten(self, **keywords):
        self.editable(self.native)
        return super().tighten(**keywords)

    def own_solve(self):
        self.editable(self.native).hideOutput()
        return bank.scip_optimum(self.native)


class Pulp(Editor):
    def empty(self):
        self.pulp = import_module("pulp")
        self.is_old = hasattr(self.pulp.LpProblem, "assignStatus")
        self.copiers = [lambda native: native.copy(), lambda native: native.deepcopy()]
        self.copiers += [copy.copy, copy.deepcopy, pickled] * self.is_old
        if not self.is_old:
            self.remove_row = None
        return self.pulp.LpProblem("plan")

    def variable(self, column):
        return next(each for each in self.native.objective.keys() if each.name == f"x{column}")  # noqa: SIM118

    def row(self, row):
        if hasattr(self.native, "get_constraint_by_name"):
            return self.native.get_constraint_by_name(f"row_{row}")
        return self.native.constraints[f"row_{row}"]

    def add_variable(self, model, column):
        add = getattr(self.native, "add_variable", self.pulp.LpVariable)
        kind = "Integer" if model.integer[column] else "Continuous"
        cost = model.cost[column] * add(
            f"x{column}", *bank.limits(model.lower[column], model.upper[column]), kind
        )
        self.native.objective = cost if self.native.objective is None else self.native.objective + cost

    def add_row(self, model, row):
        self.native.addConstraint(self.left_and_right(model, row), f"row_{row}")

    def remove_row(self, model, row):
        del vars(self.native).get("_constraints", self.native.constraints)[f"row_{row}"]

    def set_side(self, model, row):
        self.row(row).changeRHS(side_of(model, row))

    def set_bounds(self, model, column):
        self.variable(column).bounds(*bank.limits(model.lower[column], model.upper[column]))

    def set_coefficient(self, model, row, column):
        terms = getattr(self.row(row), "expr", self.row(row))
        terms[self.variable(column)] = float(model.matrix[row, column])

    def relax(self, model, column):
        self.variable(column).cat = "Continuous"

    def own_solve(self):
        optimum = bank.pulp_optimum(self.native)
        if self.is_old:  # it keeps HiGHS, which cannot be pickled
            self.native.solverModel = self.native.solver = None
        return optimum


class Pyomo(Editor):
    """The right sides are mutable parameters, and one persistent solver follows every edit."""

    copiers = (lambda native: native.clone(), pickled)

    def empty(self):
        self.pyo = pyo = import_module("pyomo.environ")
        self.solver = import_module("pyomo.contrib.appsi.solvers").Highs()
        self.solver.config.load_solution = False
        self.solver.config.mip_gap = GAP
        native = pyo.ConcreteModel()
        native.x = pyo.Var(pyo.Any, dense=False)
        native.side = pyo.Param(pyo.Any, mutable=True)
        native.rows = pyo.Constraint(pyo.Any)
        native.cost = pyo.Objective(expr=0)
        return native

    def add_variable(self, model, column):
        self.native.x[column].domain = self.pyo.Integers if model.integer[column] else self.pyo.Reals
        self.set_bounds(model, column)
        self.native.cost.expr += float(model.cost[column]) * self.native.x[column]

    def add_row(self, model, row):
        self.set_side(model, row)
        left = sum(value * self.native.x[column] for column, value in terms_of(model, row))
        self.native.rows[row] = comparison(model, row)(left, self.native.side[row])

    def remove_row(self, model, row):
        self.native.rows[row].deactivate()

    def set_side(self, model, row):
        self.native.side[row] = side_of(model, row)

    def set_bounds(self, model, column):
        variable = self.native.x[column]
        variable.unfix()
        if model.lower[column] == model.upper[column]:
            variable.fix(float(model.lower[column]), skip_validation=True)
        else:
            variable.bounds = bank.limits(model.lower[column], model.upper[column])

    def set_coefficient(self, model, row, column):
        self.add_row(model, row)

    def relax(self, model, column):
        self.native.x[column].domain = self.pyo.Reals

    def own_solve(self):
        found = self.solver.solve(self.native)
        return found.best_feasible_objective if found.termination_condition.name == "optimal" else None


class Linopy(Editor):
    """Columns are in blocks: the flows, the switches, and each that is added later."""

    copiers = (lambda native: native.copy(), copy.copy, copy.deepcopy, pickled)
    relax = None

    def build(self, model):
        self.linopy = import_module("linopy")
        self.xarray = import_module("xarray")
        self.native = self.linopy.Model()
        self.blocks = {}
        self.labels = np.zeros(0, np.int64)
        for columns in np.split(np.arange(model.num_columns), 1 + np.flatnonzero(np.diff(model.integer))):
            self.add_block(model, columns)
        self.add_row(model, None)
        return self.native

    def add_block(self, model, columns):
        name = f"x{columns[0]}"
        self.blocks[name] = columns
        is_integer = bool(model.integer[columns[0]])
        added = self.native.add_variables(*self.bounds(model, name), name=name, integer=is_integer)
        self.labels = np.append(self.labels, added.labels.values)
        self.native.add_objective(self.expression(model.cost[: len(self.labels)], {}), overwrite=True)

    def bounds(self, model, name):
        columns = self.blocks[name]
        return [
            self.xarray.DataArray(each[columns], {f"{name}_at": columns})
            for each in (model.lower, model.upper)
        ]

    def expression(self, dense, index):
        dims = (*index, "_term")
        terms = {"coeffs": (dims, dense), "vars": (dims, np.where(dense != 0, self.labels, -1))}
        return self.linopy.LinearExpression(self.xarray.Dataset(terms, index), self.native)

    def sides(self, model):
        rows = [row for row in range(model.num_rows) if not is_removed(model, row)]
        return self.xarray.DataArray([side_of(model, row) for row in rows], {"row": rows})

    def add_row(self, model, *_):
        if "rows" in self.native.constraints:
            self.native.remove_constraints("rows")
        sides = self.sides(model)
        rows = sides.row.values
        words = {operator.eq: "=", operator.le: "<=", operator.ge: ">="}
        signs = sides.copy(data=[words[comparison(model, row)] for row in rows])
        self.native.add_constraints(
            self.expression(model.matrix.toarray()[rows], {"row": rows}), signs, sides, "rows"
        )

    remove_row = set_coefficient = add_row

    def add_variable(self, model, column):
        self.add_block(model, np.array([column]))

    def set_side(self, model, row):
        self.native.constraints["rows"].update(rhs=self.sides(model))

    def set_bounds(self, model, column):
        (name,) = (name for name, columns in self.blocks.items() if column in columns)
        lower, upper = self.bounds(model, name)
        self.native.variables[name].update(lower=lower, upper=upper)

    def own_solve(self):
        _, condition = self.native.solve("highs", io_api="direct", log_to_console=False, mip_rel_gap=GAP)
        self.native.solver = None  # it cannot be pickled
        return self.native.objective.value if condition == "optimal" else None


class Scipy(Editor):
    """The arguments of `milp`. Numbers are edited in place, and all else by a new object."""

    copiers = (copy.deepcopy, pickled)

    def build(self, model):
        self.native = {"constraints": [None]}
        self.add_row(model)
        return self.native

    def add_row(self, model, *_):
        self.native["c"] = model.cost
        self.native["integrality"] = model.integer.astype(int)
        self.native["bounds"] = Bounds(model.lower.copy(), model.upper.copy())
        rows = LinearConstraint(model.matrix.toarray(), model.row_lower.copy(), model.row_upper.copy())
        self.native["constraints"] = [rows, *self.native["constraints"][1:]]

    remove_row = relax = set_bounds = add_row
    add_column = None  # the block of cuts would have too few columns, which `milp` refuses

    def set_side(self, model, row):
        rows = self.native["constraints"][0]
        rows.lb = model.row_lower.copy()
        rows.ub = model.row_upper.copy()

    def set_coefficient(self, model, row, column):
        self.native["constraints"][0].A[row, column] = model.matrix[row, column]

    def tighten(self, **keywords):
        tightened = self.adapter.tighten(**self.native, **keywords)
        self.native["constraints"] = tightened.constraints
        return tightened.report

    def solve(self):
        return self.adapter.solve(**self.native, gap=GAP, threads=1).fun

    def own_solve(self):
        return milp(**self.native, options={"mip_rel_gap": GAP}).fun


class Cvxpy(Editor):
    """Only parameters can change in a problem, so all the numbers are parameters."""

    add_row = remove_row = add_column = relax = None

    def build(self, model):
        self.cp = cp = import_module("cvxpy")
        self.matrix = cp.Parameter(model.matrix.shape)
        self.sides = cp.Parameter(model.num_rows)
        self.bounds = cp.Parameter((2, model.num_columns))
        self.set_side(model)
        x = cp.Variable(model.num_columns, integer=(np.flatnonzero(model.integer),))
        constraints = [x >= self.bounds[0], x <= self.bounds[1]]
        for compare in (operator.eq, operator.le, operator.ge):
            if rows := [row for row in range(model.num_rows) if comparison(model, row) is compare]:
                constraints.append(compare(self.matrix[rows] @ x, self.sides[rows]))
        return cp.Problem(cp.Minimize(model.cost @ x), constraints)

    def set_side(self, model, *_):
        self.matrix.value = model.matrix.toarray()
        self.sides.value = np.array([side_of(model, row) for row in range(model.num_rows)])
        self.bounds.value = np.array([model.lower, model.upper])

    set_bounds = set_coefficient = set_side

    def tighten(self, **keywords):
        tightened = super().tighten(**keywords)
        self.native = tightened.problem
        return tightened.report

    def own_solve(self):
        self.native.solve(self.cp.HIGHS, mip_rel_gap=GAP)
        return self.native.value if self.native.status == "optimal" else None


_LIBRARIES = {Mip: "mip", Highs: "highspy", Scip: "pyscipopt", Pulp: "pulp", Pyomo: "pyomo"}
_LIBRARIES |= {Linopy: "linopy", Scipy: "scipy", Cvxpy: "cvxpy"}
EDITORS = {editor.__name__.lower(): editor for editor, library in _LIBRARIES.items() if find_spec(library)}
