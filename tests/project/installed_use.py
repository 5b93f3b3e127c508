"""Solve one model through each adapter, and print the results as JSON: `python installed_use.py MODEL`."""

import json
import sys

import cvxpy as cp
import highspy
import mip
import numpy as np
import pyscipopt
from scipy.optimize import Bounds, LinearConstraint, milp

import flowcuts
import flowcuts.adapters.cvxpy
import flowcuts.adapters.highs
import flowcuts.adapters.mip
import flowcuts.adapters.scip
import flowcuts.adapters.scipy
from flowcuts import adapters
from flowcuts.adapters.files import read_model


def with_cvxpy(path):
    model = read_model(path)
    x = cp.Variable(model.num_columns, integer=np.nonzero(model.integer), bounds=[model.lower, model.upper])
    rows = [model.matrix @ x >= model.row_lower, model.matrix @ x <= model.row_upper]
    result = adapters.cvxpy.tighten(cp.Problem(cp.Minimize(model.cost @ x), rows))
    return result.report, result.problem.solve(solver=cp.HIGHS)


def with_scipy(path):
    model = read_model(path)
    columns = {"integrality": model.integer, "bounds": Bounds(model.lower, model.upper)}
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    result = adapters.scipy.tighten(model.cost, constraints=rows, **columns)
    return result.report, milp(model.cost, constraints=result.constraints, **columns).fun


def with_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    report = adapters.highs.tighten(highs)
    highs.run()
    return report, highs.getObjectiveValue()


def with_mip(path):
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.read(path)
    model.cuts_generator = adapters.mip.PathCutGenerator(model)
    model.optimize()
    return model.cuts_generator.report, model.objective_value


def with_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    report = adapters.scip.tighten(model)
    model.optimize()
    return report, model.getObjVal()


if __name__ == "__main__":
    results = {
        use.__name__: use(sys.argv[1]) for use in (with_cvxpy, with_scipy, with_highs, with_mip, with_scip)
    }
    summary = {
        "homes": [flowcuts.__file__, adapters.__file__],
        "cuts": {name: report.cuts for name, (report, _) in results.items()},
        "optima": {name: float(optimum) for name, (_, optimum) in results.items()},
    }
    print("\n" + json.dumps(summary))
