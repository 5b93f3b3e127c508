"""`solve` and `tighten` for the arguments of `scipy.optimize.milp`."""

from __future__ import annotations

import inspect
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from flowcuts._feasibility import TOLERANCE
from flowcuts._tightening import is_within
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from ._shared.keywords import CutKeywords, options_of, spelled_out
from ._shared.known import with_known_point
from ._shared.leaks import refuse_leaks, trips_the_simplex
from ._shared.lifetime import warn_stale
from ._shared.request import Request, SolveKeywords, request_of, solve_signature
from ._shared.root import run_root
from ._shared.solving import Answer, completed, root_options, solving

__all__ = ["Tightened", "solve", "tighten"]

_KEYWORD_OF = {"time_limit": "time_limit", "mip_rel_gap": "gap", "disp": "verbose"}  # for milp's options
_STATUSES = {"optimal": 0, "time_limit": 1, "interrupted": 1, "infeasible": 2, "unbounded": 3}


@dataclass(frozen=True)
class Tightened:
    """`constraints` goes to `milp`: those that were given, then one for the cuts if there are any."""

    constraints: list[LinearConstraint]
    report: Report


class _CutBlock(LinearConstraint):
    """Cuts that have limits only while the model is no looser than the one that they came from."""

    def __init__(self, cuts: Cuts, source: LinearModel, arguments: dict[str, Any]) -> None:
        self._source: LinearModel | None = None
        super().__init__(_matrix(cuts, source), ub=cuts.upper)
        self._source = source
        self._arguments = arguments

    @property
    def ub(self) -> Floats:
        if self._source is None or self._holds(self._source):
            return self._upper
        warn_stale()
        return np.full_like(self._upper, np.inf)

    @ub.setter
    def ub(self, upper: Floats) -> None:
        self._upper = upper

    def _holds(self, source: LinearModel) -> bool:
        given = _arguments_of_milp() or self._arguments
        try:
            rows = _linear_constraints(given["constraints"])
            return is_within(_read(source.cost, given["integrality"], given["bounds"], rows), source)
        except FlowcutsError:
            return False


def _arguments_of_milp() -> dict[str, Any] | None:
    """Those of the call to `milp` that is under way. It has no model object, so only the stack shows them."""
    frame, code = inspect.currentframe(), inspect.unwrap(milp).__code__
    while frame is not None and frame.f_code is not code:
        frame = frame.f_back
    return None if frame is None else dict(frame.f_locals)


@solve_signature()
def solve(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Any = None,
    **keywords: Unpack[SolveKeywords],
) -> OptimizeResult:
    """Solve in place of `milp`, with its arguments and its result, which also has `report`.

    An infeasible model's has `conflict` too, in which row 3 is `r3` and column 3 is `c3`.

    The options `time_limit`, `mip_rel_gap` and `disp` serve where the keywords are not given. With any other
    option the model is tightened and goes to `milp`.
    """
    given = {key: value for key, value in (options or {}).items() if value is not None}
    own = {_KEYWORD_OF[key]: given.pop(key) for key in given.keys() & _KEYWORD_OF}
    request, rows = request_of(own | keywords), _linear_constraints(constraints)
    if request.duals:
        raise FlowcutsError("milp keeps no duals: fix the integers, and call scipy.optimize.linprog")
    model = _read(c, integrality, bounds, rows)
    if given:
        found = _own_solve(
            partial(milp, c, integrality=integrality, bounds=bounds), model, rows, request, given
        )
        found.message += f" (milp solved the model, as it sets {', '.join(given)})"
        return found
    with solving(model, request, None, _column_of) as answer:
        result = answer.result
        found = OptimizeResult(
            status=_STATUSES.get(result.status, 4),
            success=result.status == "optimal",
            message=result.lines()[0][1],
            x=answer.values,
            fun=result.objective,
            mip_node_count=result.nodes,
            mip_dual_bound=result.bound,
            mip_gap=result.relative_gap,
            report=result.report,
        )
    return _explained(found, result)


def _own_solve(
    run: Any, model: LinearModel, rows: list[LinearConstraint], request: Request, given: dict[str, Any]
) -> OptimizeResult:
    report = None
    # A cut may remove a point that a loose tolerance accepts.
    if not any("tolerance" in key and value > TOLERANCE for key, value in given.items()):
        ours = with_known_point(root_options(request), request.check_solution, model, _column_of)
        root = run_root(model, ours, request.started)
        report = root.report
        if len(root.cuts):
            rows = [*rows, LinearConstraint(_matrix(root.cuts, model), ub=root.cuts.upper)]
    limits = {"time_limit": request.seconds_left(), "mip_rel_gap": request.gap, "disp": request.verbose}
    limits |= request.absolute_gap_as("mip_abs_gap")
    found = OptimizeResult(run(constraints=rows, options=given | limits), report=report)
    if found.status != _STATUSES["infeasible"]:
        return found
    return _explained(found, completed(Answer(Result("infeasible", solver="highs")), model, request).result)


def _explained(found: OptimizeResult, result: Result) -> OptimizeResult:
    return OptimizeResult(found, conflict=result.conflict) if result.status == "infeasible" else found


@spelled_out()
def tighten(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Any = None,
    **keywords: Unpack[CutKeywords],
) -> Tightened:
    """Find root cuts for `milp(c, integrality=..., bounds=..., constraints=...)`. No argument is changed.

    Earlier cuts among the constraints are replaced. The new ones lose their limits in a looser model.
    `options` is milp's own and is ignored, so that one dictionary of arguments serves both calls.
    `check_solution` is a feasible point, as an array or as a mapping from column indices.
    """
    ours = options_of(keywords)
    started = perf_counter()
    rows = _linear_constraints(constraints)
    model = _read(c, integrality, bounds, rows)
    ours = with_known_point(ours, keywords.get("check_solution"), model, _column_of)
    root = run_root(model, ours, started)
    refuse_leaks(root, copes_with_cycles=True)
    if trips_the_simplex(root):
        rows = _scaled_down(rows, root.big_m.leaking_rows)
        model = _read(c, integrality, bounds, rows)
    if len(root.cuts):
        arguments = {"integrality": integrality, "bounds": bounds, "constraints": rows}
        rows.append(_CutBlock(root.cuts, model, arguments))
    return Tightened(rows, root.report)


def _scaled_down(blocks: list[LinearConstraint], rows: Ints) -> list[LinearConstraint]:
    """With these rows divided by their M, so that their duals are not lost in the solver's tolerance."""
    scaled = []
    first = 0
    for block in blocks:
        matrix = sparse.csr_array(block.A)
        is_scaled = np.isin(first + np.arange(matrix.shape[0]), rows)
        first += matrix.shape[0]
        if is_scaled.any():
            factor = 1 / np.where(is_scaled, abs(matrix).max(axis=1).toarray().ravel(), 1)
            matrix = sparse.csr_array(matrix.multiply(factor[:, None]))
            block = LinearConstraint(matrix, block.lb * factor, block.ub * factor)
        scaled.append(block)
    return scaled


def _matrix(cuts: Cuts, model: LinearModel) -> sparse.csr_array:
    matrix = cuts.matrix(model.num_columns)
    matrix.indices = matrix.indices.astype(np.int32)  # SciPy 1.13 takes no others
    matrix.indptr = matrix.indptr.astype(np.int32)
    return matrix


def _column_of(key: Any) -> int | None:
    return int(key) if isinstance(key, Integral) else None


def _linear_constraints(given: Any) -> list[LinearConstraint]:
    """The user's own, without the cuts of an earlier `tighten`."""
    return [block for block in _as_list(given) if not isinstance(block, _CutBlock)]


def _as_list(given: Any) -> list[LinearConstraint]:
    """milp takes a LinearConstraint, a tuple of its arguments, or a sequence of either."""
    if given is None or isinstance(given, LinearConstraint):
        return [] if given is None else [given]
    with suppress(TypeError, ValueError):
        if len(given) == 3:
            return [LinearConstraint(*given)]
    try:
        return [one if isinstance(one, LinearConstraint) else LinearConstraint(*one) for one in given]
    except (TypeError, ValueError):
        raise FlowcutsError(
            "constraints takes a LinearConstraint, a tuple (A, lb, ub), or a list of them"
        ) from None


def _read(c: Any, integrality: Any, bounds: Any, rows: list[LinearConstraint]) -> LinearModel:
    cost = _numbers("c", c)
    size = len(cost)
    kinds = _numbers("integrality", 0 if integrality is None else integrality, size)
    if not np.isin(kinds, range(4)).all():
        raise FlowcutsError("integrality takes 0, 1, 2 or 3 for each column, as in scipy.optimize.milp")
    for block in rows:
        if block.A.shape[1] != size:
            raise FlowcutsError(f"a constraint has {block.A.shape[1]} columns, but c has {size}")
    bounds = _bounds(bounds)
    blocks = [sparse.csr_array((0, size)), *(sparse.csr_array(block.A) for block in rows)]
    return LinearModel(
        matrix=sparse.vstack(blocks),
        row_lower=np.concatenate([[], *(block.lb for block in rows)]),
        row_upper=np.concatenate([[], *(block.ub for block in rows)]),
        lower=_numbers("bounds", bounds.lb, size),
        upper=_numbers("bounds", bounds.ub, size),
        integer=kinds % 2 == 1,
        cost=cost,
        semicontinuous=kinds >= 2,
    )


def _bounds(given: Any) -> Bounds:
    if given is None or isinstance(given, Bounds):
        return Bounds(0, np.inf) if given is None else given
    try:
        return Bounds(*given)
    except (TypeError, ValueError):
        raise FlowcutsError("bounds takes a scipy.optimize.Bounds, or a pair (lb, ub)") from None


def _numbers(name: str, given: Any, size: int | None = None) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(given, np.float64))
        return np.broadcast_to(array, len(array) if size is None else size)
    except (TypeError, ValueError):
        raise FlowcutsError(f"{name} must be a dense vector with a number for each column") from None
