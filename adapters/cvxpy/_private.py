"""What we use of CVXPY that it does not promise, apart from its compiled matrices, which `_checked` tests."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.lin_ops import lin_utils
from cvxpy.reductions.matrix_stuffing import extract_mip_idx

from flowcuts._types import Ints


def discrete_entries(variable: cp.Variable) -> tuple[Ints, Ints]:
    """The flat places of the booleans and of the integers. Releases differ in how they read a list."""
    booleans, integers = extract_mip_idx([variable])
    return np.array(booleans, np.int64).ravel(), np.array(integers, np.int64).ravel()


def calling_problems() -> list[cp.Problem]:
    """The problems whose methods are under way, outermost first. CVXPY tells a constraint of none of them."""
    found = []
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__") == cp.Problem.__module__:
            found.append(frame.f_locals.get("self"))
        frame = frame.f_back
    return [each for each in reversed(found) if isinstance(each, cp.Problem)]


def set_solver_stats(problem: cp.Problem, stats: Any) -> None:
    problem._solver_stats = stats


def set_compilation_time(problem: cp.Problem, seconds: float | None) -> None:
    problem._compilation_time = seconds


def has_empty_cache(problem: cp.Problem) -> bool:
    """Whether the problem has a cache of its last solve, and nothing in it."""
    return getattr(problem, "_solver_cache", None) == {}


def cache_highs_solution(problem: cp.Problem, solution: Any) -> None:
    """The next solve by HiGHS takes it as its MIP start."""
    problem._solver_cache[cp.HIGHS] = None, None, {"model_status": "kOptimal", "solution": solution}


def reserve_ids(nodes: Iterable[Any]) -> None:
    """CVXPY tells variables apart by a counter that starts again in each process. Move it past these."""
    _skip_to(max((getattr(node, "id", 0) for node in nodes), default=0) + 1)


class IdsInUse:
    """Wherever it is unpickled, the ids that were drawn before it was pickled are not drawn again."""

    def __init__(self, below: int = 0) -> None:
        _skip_to(below)

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return IdsInUse, (cp.Variable().id,)


def _skip_to(first_free: int) -> None:
    if counter := getattr(lin_utils, "ID_COUNTER", None):
        counter.count = max(counter.count, first_free)
    while cp.Variable().id < first_free:  # the slow way, should CVXPY move its counter
        pass
