"""Solve one model through each adapter, and print the results as JSON: `python installed_use.py MODEL`."""

import json
import sys
from importlib import import_module

import cvxpy as cp
import highspy
import mip
import numpy as np
import pulp
import pyomo.environ as pyo
import pyscipopt
from scipy.optimize import Bounds, LinearConstraint

import flowcuts
from flowcuts import adapters
from flowcuts.adapters.files import read_model


def with_cvxpy(solve, path):
    model = read_model(path)
    x = cp.Variable(model.num_columns, integer=np.nonzero(model.integer))
    rows = [model.matrix @ x >= np.maximum(model.row_lower, -1e6), model.matrix @ x <= model.row_upper]
    bounds = [x >= model.lower, x <= np.minimum(model.upper, 1e4)]
    problem = cp.Problem(cp.Minimize(model.cost @ x), rows + bounds)
    return solve(problem, cuts="path").report, problem.value


def with_scipy(solve, path):
    model = read_model(path)
    columns = {"integrality": model.integer, "bounds": Bounds(model.lower, model.upper)}
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    found = solve(model.cost, constraints=rows, **columns, cuts="path")
    return found.report, found.fun


def with_highs(solve, path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    return solve(highs, cuts="path").report, highs.getObjectiveValue()


def with_mip(solve, path):
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.read(path)
    return solve(model, cuts="path").report, model.objective_value


def with_scip(solve, path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    return solve(model, cuts="path").report, model.getObjVal()


def with_pulp(solve, path):
    problem = pulp.LpProblem.fromMPS(path)[1]
    return solve(problem, cuts="path").report, problem.objective.value()


def with_pyomo(solve, path):
    arrays, model = read_model(path), pyo.ConcreteModel()
    model.x = pyo.Var(
        range(arrays.num_columns),
        domain=lambda _, j: pyo.Integers if arrays.integer[j] else pyo.Reals,
        bounds=lambda _, j: (arrays.lower[j], arrays.upper[j]),
    )

    def total(coefficients):
        return sum(value * model.x[j] for j, value in enumerate(coefficients.tolist()) if value)

    rows = arrays.matrix.toarray()
    model.rows = pyo.Constraint(
        range(len(rows)), rule=lambda _, i: (arrays.row_lower[i], total(rows[i]), arrays.row_upper[i])
    )
    model.cost = pyo.Objective(expr=total(arrays.cost))
    return solve(model, cuts="path").report, pyo.value(model.cost)


if __name__ == "__main__":
    results = {
        name: globals()[f"with_{name}"](import_module(f"flowcuts.adapters.{name}").solve, sys.argv[1])
        for name in ("cvxpy", "scipy", "highs", "mip", "scip", "pulp", "pyomo")
    }
    summary = {
        "homes": [flowcuts.__file__, adapters.__file__],
        "bounds": {name: [report.lp_bound, report.bound] for name, (report, _) in results.items()},
        "optima": {name: float(optimum) for name, (_, optimum) in results.items()},
    }
    print("\n" + json.dumps(summary))
