"""A MIP start for CVXPY's HiGHS interface, which takes one only from the cache of the last solve."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from .._solvers.highs_api import ROOT_HEURISTICS, silent


class StartedProblem(cp.Problem):
    """`start` has values by variable id. HiGHS keeps their integers, and finds the other columns by an LP."""

    start: dict[int, Any] | None = None
    is_start_good = False  # enough to stand in for the heuristics of HiGHS's root

    def solve(self, *args: Any, **keywords: Any) -> Any:
        self.start = self.start if keywords.get("warm_start", True) else None
        return super().solve(*args, **keywords)

    def get_problem_data(self, *args: Any, **keywords: Any) -> Any:
        data, chain, inverse = super().get_problem_data(*args, **keywords)
        cache = getattr(self, "_solver_cache", None)
        if self.start and chain.solver.name() == cp.HIGHS and cache == {}:
            compiled = data[cp.settings.PARAM_PROB]
            solution = highspy.HighsSolution()
            solution.col_value, solution.value_valid = _in_columns(self.start, compiled, chain), True
            cache[cp.HIGHS] = None, None, {"model_status": "kOptimal", "solution": solution}
            if self.is_start_good and args and isinstance(args[-1], dict):  # the options of a solve
                _skip_root_heuristics(args[-1])
        return data, chain, inverse


def _skip_root_heuristics(options: dict[str, Any]) -> None:
    """The user's own choice stands. An older HiGHS lacks some of them, which CVXPY would call an error."""
    known, chosen = silent({}), options | options.get("highs_options", {})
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
