"""The tightened problem. Its MIP solve gets our start, and only the cuts that pay in the solver at hand."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import highspy
import numpy as np
from cvxpy.reductions.solution import Solution

from .._solvers.highs_api import ROOT_HEURISTICS, silent
from ._private import cache_highs_solution, has_empty_cache, set_compilation_time, set_solver_stats

_BACK_ENDS = {cp.HIGHS: "highs", cp.SCIPY: "highs", cp.SCIP: "scip", cp.CBC: "cbc"}
_PREFERRED = {cp.GUROBI, cp.CPLEX, cp.MOSEK, cp.XPRESS, cp.COPT}  # by CVXPY, where they are installed


class StartedProblem(cp.Problem):
    """`start` has values by variable id. HiGHS keeps their integers, and finds the other columns by an LP.

    CVXPY's interface to HiGHS takes a start only from the cache of the last solve.
    """

    start: dict[int, Any] | None = None
    is_start_good = False  # enough to stand in for the heuristics of HiGHS's root
    bound: float | None = None  # our own dual bound, if no parameter can change it

    def solve(self, *args: Any, **keywords: Any) -> Any:
        self.start = self.start if keywords.get("warm_start", True) else None
        value = super().solve(*args, **keywords)
        self._show_bound()
        return value

    def _show_bound(self) -> None:
        """HiGHS's statistics are where CVXPY has a dual bound. They minimise, and lack the constant."""
        info = self.solver_stats.extra_stats if self.solver_stats else None
        if self.bound is None or self.status != cp.USER_LIMIT or not isinstance(info, highspy.HighsInfo):
            return
        if self.value is not None and np.isfinite(info.objective_function_value):
            distance = abs(float(self.value) - self.bound)
            info.mip_dual_bound = max(info.mip_dual_bound, info.objective_function_value - distance)

    def get_problem_data(self, *args: Any, **keywords: Any) -> Any:
        data, chain, inverse = super().get_problem_data(*args, **keywords)
        if self.start and chain.solver.name() == cp.HIGHS and has_empty_cache(self):
            solution = highspy.HighsSolution()
            solution.col_value = _in_columns(self.start, data[cp.settings.PARAM_PROB], chain)
            solution.value_valid = True
            cache_highs_solution(self, solution)
            if self.is_start_good and args and isinstance(args[-1], dict):  # the options of a solve
                _skip_root_heuristics(args[-1])
        return data, chain, inverse


class TightenedProblem(StartedProblem):
    """It has every cut. `leaner` has the same problem without them, for the solvers that they would slow."""

    leaner: dict[str, StartedProblem]

    def solve(self, *args: Any, **keywords: Any) -> Any:
        is_plain = "method" not in keywords and "solver_path" not in keywords
        solver = _back_end(args[0] if args else keywords.get("solver"))
        lean = getattr(self, "leaner", {}).get(solver) if is_plain else None
        if lean is None:
            return super().solve(*args, **keywords)
        lean.solve(*args, **keywords)
        found = lean.solution
        unused = {variable.id: np.zeros(variable.shape) for variable in self.variables()}
        values = unused | found.primal_vars if found.primal_vars else {}
        self.unpack(Solution(found.status, found.opt_val, values, found.dual_vars, found.attr))
        set_solver_stats(self, lean.solver_stats)
        set_compilation_time(self, lean.compilation_time)
        return self.value


def _back_end(solver: object) -> str | None:
    """Our name for the solver that CVXPY will call; None for one that we know nothing about."""
    if solver is None:
        return None if _PREFERRED & set(cp.installed_solvers()) else "highs"
    return _BACK_ENDS.get(solver.upper()) if isinstance(solver, str) else None


def _skip_root_heuristics(options: dict[str, Any]) -> None:
    """The user's own choice stands. An older HiGHS lacks some of them, which CVXPY would call an error."""
    known = silent({})
    chosen = options | options.get("highs_options", {})
    for name in ROOT_HEURISTICS:
        if name not in chosen and known.setOptionValue(name, False) == highspy.HighsStatus.kOk:
            options[name] = False


def _in_columns(values: dict[int, Any], compiled: Any, chain: Any) -> list[float]:
    point = np.zeros(compiled.x.size)
    renamed: dict[int, list[int]] = getattr(chain, "compose_var_id_map", dict)()  # older ones keep the ids
    for old, value in values.items():
        new, entries = renamed.get(old, [old])[0], np.ravel(value, order="F")
        if new in compiled.var_id_to_col and compiled.id_to_var[new].size == len(entries):
            point[compiled.var_id_to_col[new] + np.arange(len(entries))] = entries.real
    return point.tolist()
