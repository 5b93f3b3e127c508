"""One measurement of the paper's study."""

from __future__ import annotations

import io
import json
import math
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.families import Cell
from benchmarks.optimum import optimum
from benchmarks.records import Result
from benchmarks.routes import GAP, Cbc, Highs, Scip, as_file
from benchmarks.runner import isolated
from flowcuts import LinearModel
from flowcuts.adapters.cli import main
from flowcuts.adapters.files import read_model

LIBRARIES = {"cbc": Cbc, "highs": Highs, "scip": Scip}
_HIGHS_HEURISTICS = "feasibility_jump", "rins", "rens", "root_reduced_cost"


@dataclass(frozen=True)
class Run:
    """The root loop alone or, given a `solver`, a solve without heuristics and presolve, as in the paper."""

    cuts: str
    separation: str = "default"
    longest: int | None = None
    solver: str | None = None
    own_cuts: bool = False  # only CBC's and SCIP's can be switched off
    root_only: bool = False
    time_limit: float | None = None


def tightened(model: LinearModel, run: Run) -> tuple[LinearModel, Result]:
    """The model with its cuts as last rows, and the report."""
    options = {"--cuts": run.cuts, "--separation": run.separation, "--max-path-length": run.longest}
    words = [str(word) for option in options.items() if option[1] for word in option]
    with as_file(model) as path, redirect_stdout(io.StringIO()) as printed:
        main(["tighten", path, "-o", f"{path}.mps", "--json", *words])
        return read_model(f"{path}.mps"), json.loads(printed.getvalue())


@cache
def _prepared(cell: Cell) -> tuple[LinearModel, float]:
    instance = cell.instance()
    return instance.model(), optimum(instance)


def measure(cell: Cell, run: Run) -> Result:
    """Figures by name. Those that a crashed or stopped solver did not give are missing."""
    model, best = _prepared(cell)
    model, report = tightened(model, run)
    lp_bound = report["lp_bound"]
    result = {"initial gap": 100 * (best - lp_bound) / best}
    if run.solver is None:
        result |= {"bound": report["bound"], "cuts": report["cuts"]}
    elif solved := isolated(bare_solve, model, run, seconds=run.time_limit):
        result |= solved | {"seconds": solved["seconds"] + report["seconds"] * (run.cuts != "none")}
    else:
        return result | {"unsolved": 1, "crashed": 1}
    bound = max(result["bound"] or lp_bound, lp_bound)
    result["wrong"] = bound > best * (1 + GAP) or result.get("objective", math.inf) < best * (1 - GAP)
    if best > lp_bound:
        result["gap closed"] = 100 * (bound - lp_bound) / (best - lp_bound)
    return result


def bare_solve(model: LinearModel, run: Run) -> Result:
    library: Any = LIBRARIES[run.solver](model, threads=1)
    library.load()
    nodes = {"cbc": _bare_cbc, "highs": _bare_highs, "scip": _bare_scip}[run.solver](library.native, run)
    started = perf_counter()
    answer = library.alone(run.time_limit)
    result = {"seconds": perf_counter() - started, "unsolved": not answer.is_proved, "bound": answer.bound}
    if (values := library.values()) is not None:
        result["objective"] = model.objective(np.array(values))
    return result | {"nodes": nodes()}


def _bare_cbc(model: Any, run: Run) -> Any:
    from cffi import FFI
    from mip import cbc

    model.preprocess, model.cuts = 0, -1 if run.own_cuts else 0
    cbc.cbc_set_parameter(model.solver, "heuristicsOnOff", "off")
    if run.root_only:
        model.max_nodes = 0
    ffi = FFI()
    ffi.cdef("int Cbc_getNodeCount(void *);")  # python-mip does not declare it
    return lambda: ffi.dlopen(cbc.libfile).Cbc_getNodeCount(model.solver._model)


def _bare_highs(highs: Any, run: Run) -> Any:
    options = {f"mip_heuristic_run_{name}": False for name in _HIGHS_HEURISTICS}
    options |= {"presolve": "off", "mip_heuristic_effort": 0.0} | (
        {"mip_max_nodes": 1} if run.root_only else {}
    )
    for key, value in options.items():
        highs.setOptionValue(key, value)
    return lambda: highs.getInfo().mip_node_count


def _bare_scip(scip: Any, run: Run) -> Any:
    from pyscipopt import SCIP_PARAMSETTING

    for choose in (scip.setHeuristics, scip.setPresolve, *([] if run.own_cuts else [scip.setSeparating])):
        choose(SCIP_PARAMSETTING.OFF)
    scip.setParam("limits/nodes", 1 if run.root_only else -1)
    return scip.getNNodes
