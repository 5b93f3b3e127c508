"""A user of each library: builds a model, solves it through flowcuts, and reads back only from the library.

The models have no range rows and no free rows, so that row i is the library's row i.
"""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

import highspy
import numpy as np

from flowcuts import Result
from tests.adapters import bank


@dataclass(frozen=True)
class Held:
    """What the library shows. The status is in flowcuts' words, and None where it keeps none."""

    status: str | None
    objective: float | None = None
    values: np.ndarray | None = None
    bound: float | None = None


def _sides(model):
    return np.where(np.isfinite(model.row_upper), model.row_upper, model.row_lower)


def _numbers(values):
    values = list(values)
    return None if any(each is None or np.isnan(each) for each in values) else np.array(values, float)


class User:
    keeps_duals = keeps_solution = True

    def __init__(self, model):
        self.model, self.adapter = model, import_module(f"flowcuts.adapters.{type(self).__name__.lower()}")
        self.native = self.build(model)

    def solve(self, **keywords):
        return self.adapter.solve(self.native, **keywords)

    def tighten(self, **keywords):
        return self.adapter.tighten(self.native, **keywords)

    def change(self, model):
        """To the right sides of another model."""
        for row in np.flatnonzero(_sides(model) != _sides(self.model)).tolist():
            self.set_limits(row, model.row_lower[row], model.row_upper[row], float(_sides(model)[row]))
        self.model = model


class Highs(User):
    def build(self, model):
        native = bank.to_highs(model)
        for row in range(model.num_rows):
            native.passRowName(row, self.row_name(row))
        return native

    def row_name(self, row):
        return f"row_{row}"

    def set_limits(self, row, lower, upper, _):
        self.native.changeRowBounds(row, lower, upper)

    def held(self):
        native, info = self.native, self.native.getInfo()
        status = native.modelStatusToString(native.getModelStatus()).lower()
        status = {"time limit reached": "time_limit"}.get(status, status)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Held(status)
        values = np.array(native.getSolution().col_value)
        return Held(
            status,
            native.getObjectiveValue(),
            values,
            info.mip_dual_bound if self.model.integer.any() else None,
        )

    def duals(self):
        solution = self.native.getSolution()
        return np.array(solution.row_dual[: self.model.num_rows]) if solution.dual_valid else None


class Scip(User):
    def build(self, model):
        from pyscipopt import Model, quicksum

        native = Model()
        native.hideOutput()
        columns = zip(model.integer, model.lower, model.upper, model.cost, strict=True)
        self.x = [
            native.addVar("", "CI"[int(kind)], *bank.limits(low, high), cost)
            for kind, low, high, cost in columns
        ]
        self.rows = []
        for row, terms in enumerate(bank.terms_of(model.matrix)):
            body = quicksum(value * self.x[column] for column, value in terms.items())
            self.rows.append(native.addCons(_compared(body, model, row), self.row_name(row)))
        native.addObjoffset(model.offset)
        if model.maximize:
            native.setMaximize()
        return native

    def row_name(self, row):
        return f"row_{row}"

    def set_limits(self, row, lower, upper, _):
        self.native.freeTransform()
        self.native.chgRhs(self.rows[row], None)
        for change, limit in zip(
            (self.native.chgLhs, self.native.chgRhs), bank.limits(lower, upper), strict=True
        ):
            change(self.rows[row], limit)

    def held(self):
        native, status = self.native, self.native.getStatus()
        status = {"timelimit": "time_limit", "gaplimit": "optimal"}.get(status, status)
        if not native.getNSols() or status == "unbounded":
            return Held(status)
        return Held(status, native.getObjVal(), _numbers(map(native.getVal, self.x)), native.getDualbound())

    def duals(self):
        duals = np.array([self.native.getDualsolLinear(row) for row in self.rows])
        return (-duals if self.model.maximize else duals) if duals.any() else None


class Mip(User):
    def build(self, model):
        return bank.to_mip(model)

    def row_name(self, row):
        return self.native.constrs[row].name

    def set_limits(self, row, lower, upper, side):
        self.native.constrs[row].rhs = side

    def held(self):
        native, status = self.native, self.native.status.name.lower()
        status = {"feasible": "time_limit", "no_solution_found": "time_limit"}.get(status, status)
        if not native.num_solutions:
            return Held(status)
        bound = native.objective_bound if self.model.integer.any() else None
        return Held(status, native.objective_value, _numbers(var.x for var in native.vars), bound)

    def duals(self):
        return _numbers(self.native.constrs[row].pi for row in range(self.model.num_rows))


class Pyomo(User):
    def build(self, model):
        return bank.to_pyomo(model)

    def row_name(self, row):
        return f"rows[{row + 1}]"

    def set_limits(self, row, lower, upper, _):
        low, high = bank.limits(lower, upper)
        self.native.rows[row + 1].set_value((low, self.native.rows[row + 1].body, high))

    def solve(self, **keywords):
        self.result = super().solve(**keywords)
        return self.result

    def held(self):
        if self.result.objective is None:  # the variables stay as they were
            return Held(None)
        return Held(None, self.native.cost(), _numbers(each.value for each in self.native.x.values()))

    def duals(self):
        return (
            _numbers(map(self.native.dual.get, self.native.rows.values()))
            if hasattr(self.native, "dual")
            else None
        )


class Pulp(User):
    def build(self, model):
        native, self.x = bank.to_pulp(model)
        return native

    def row_name(self, row):
        return bank.pulp_rows(self.native)[row].name

    def set_limits(self, row, lower, upper, side):
        bank.pulp_rows(self.native)[row].changeRHS(side)

    def held(self):
        words = {1: "optimal", 2: "time_limit", 0: "time_limit", -1: "infeasible", -2: "unbounded"}
        status = words.get(getattr(self.native, "sol_status", None))
        values = _numbers(each.varValue for each in self.x)
        return Held(status) if values is None else Held(status, self.native.objective.value(), values)

    def duals(self):
        return _numbers(row.pi for row in bank.pulp_rows(self.native)[: self.model.num_rows])


class Scipy(User):
    keeps_duals = keeps_solution = False

    def build(self, model):
        return None

    def row_name(self, row):
        return f"r{row}"

    def change(self, model):
        self.model = model

    def solve(self, **keywords):
        model, found = self.model, self.adapter.solve(**bank.to_scipy(self.model), **keywords)
        status = ["optimal", "time_limit", "infeasible", "unbounded", "failed"][found.status]
        objective, bound = (
            None if value is None else (-value if model.maximize else value) + model.offset
            for value in (found.fun, found.mip_dual_bound)
        )
        self._held = Held(status, objective, found.x, bound)
        return Result(status, objective, bound, report=found.report, conflict=found.get("conflict", []))

    def held(self):
        return self._held

    def duals(self):
        return None


class Cvxpy(User):
    def build(self, model):
        import cvxpy as cp

        self.x = x = cp.Variable(
            model.num_columns, integer=(np.flatnonzero(model.integer),) if model.integer.any() else False
        )
        self.side = cp.Parameter(model.num_rows, value=_sides(model))
        self.groups = _groups(model)
        rows = [_COMPARE[sign](model.matrix[rows] @ x, self.side[rows]) for sign, rows in self.groups.items()]
        for sign, bound in ((">=", model.lower), ("<=", model.upper)):
            if len(limited := np.flatnonzero(np.isfinite(bound))):
                rows.append(_COMPARE[sign](x[limited], bound[limited]))
        return cp.Problem(
            (cp.Maximize if model.maximize else cp.Minimize)(model.cost @ x + model.offset), rows
        )

    def tighten(self, **keywords):
        tightened = super().tighten(**keywords)
        self.native = tightened.problem
        return tightened.report

    def row_name(self, row):
        ((at, rows),) = ((at, rows) for at, rows in enumerate(self.groups.values()) if row in rows)
        return f"constraints[{at}][{rows.tolist().index(row)}]"

    def change(self, model):
        self.model, self.side.value = model, _sides(model)

    def held(self):
        status = {"user_limit": "time_limit"}.get(self.native.status, self.native.status)
        return Held(status) if self.x.value is None else Held(status, self.native.value, self.x.value)

    def duals(self):
        duals = np.zeros(self.model.num_rows)
        for (sign, rows), constraint in zip(self.groups.items(), self.native.constraints, strict=False):
            if constraint.dual_value is None:
                return None
            duals[rows] = constraint.dual_value * (1 if sign == ">=" else -1)
        return -duals if self.model.maximize else duals


class Linopy(User):
    """A fixed column holds the objective's constant. The last entry of each array is masked."""

    def build(self, model):
        import linopy
        import xarray

        native, self.labels = linopy.Model(), np.zeros(model.num_columns, np.int64)
        for name, is_integer in (("flow", False), ("count", True)):
            if len(columns := np.flatnonzero(model.integer == is_integer)):
                padded, index = np.append(columns, 0), {name + "_at": np.append(columns, -1)}
                lower, upper, mask = (
                    xarray.DataArray(each, index)
                    for each in (model.lower[padded], model.upper[padded], index[name + "_at"] >= 0)
                )
                added = native.add_variables(lower, upper, name=name, integer=is_integer, mask=mask)
                self.labels[columns] = added.labels.values[:-1]
        one = native.add_variables(1, 1, name="one")

        def expression(dense):
            dims = ("row", "_term")[2 - dense.ndim :]
            labels = np.where(dense != 0, self.labels, -1)
            index = {"row": np.arange(len(dense))} if dense.ndim == 2 else {}
            return linopy.LinearExpression(
                xarray.Dataset({"coeffs": (dims, dense), "vars": (dims, labels)}, index), native
            )

        index = {"row": np.arange(model.num_rows)}
        signs = np.select([model.row_lower == model.row_upper, np.isinf(model.row_lower)], ["=", "<="], ">=")
        sides = (xarray.DataArray(each, index) for each in (signs, _sides(model)))
        native.add_constraints(expression(model.matrix.toarray()), *sides, name="rows")
        native.add_objective(
            expression(model.cost) + model.offset * one, sense="max" if model.maximize else "min"
        )
        return native

    def row_name(self, row):
        return f"rows[{row}]"

    def change(self, model):
        self.model, rows = model, self.native.constraints["rows"]
        rows.update(rhs=rows.rhs.copy(data=_sides(model)))

    def held(self):
        native = self.native
        if native.status != "ok":
            return Held(native.termination_condition)
        by_label = np.concatenate([np.ravel(each.solution) for _, each in native.variables.items()])
        return Held(native.termination_condition, native.objective.value, by_label[self.labels])

    def duals(self):
        rows = self.native.constraints["rows"]
        return rows.dual.values if "dual" in rows.data and rows.dual.fillna(0).any() else None


_COMPARE = {"=": lambda a, b: a == b, "<=": lambda a, b: a <= b, ">=": lambda a, b: a >= b}


def _groups(model):
    is_equal = model.row_lower == model.row_upper
    masks = {"=": is_equal, "<=": np.isinf(model.row_lower), ">=": np.isinf(model.row_upper)}
    return {sign: np.flatnonzero(mask) for sign, mask in masks.items() if mask.any()}


def _compared(body, model, row):
    (sign,) = (sign for sign, rows in _groups(model).items() if row in rows)
    return _COMPARE[sign](body, _sides(model)[row])


_LIBRARIES = {Highs: "highspy", Scip: "pyscipopt", Mip: "mip", Pyomo: "pyomo", Pulp: "pulp", Scipy: "scipy"}
_LIBRARIES |= {Cvxpy: "cvxpy", Linopy: "linopy"}
USERS = {user.__name__.lower(): user for user, library in _LIBRARIES.items() if find_spec(library)}
