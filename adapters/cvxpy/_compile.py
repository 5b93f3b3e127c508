"""Compile a problem once, to matrices, keeping track of what each row and column is to the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from scipy import sparse

from flowcuts._types import Bools, Floats, Ints
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._affine import implied_by, is_affine
from ._totals import Total, Totals
from ._trees import flat, sparse_entries, substituting


@dataclass(frozen=True, eq=False)
class Block:
    """A run of columns, from `start`, that holds the entries of an expression in the user's variables."""

    expression: cp.Expression
    start: int

    @cached_property
    def name(self) -> str:
        if not self.expression.args:
            return " ".join(self.expression.name().split())
        variables = ", ".join(each.name() for each in self.expression.variables())
        return f"{type(self.expression).__name__}({variables})"  # its own text may spell out arrays of data


@dataclass(frozen=True, eq=False)
class Curved:
    """What is not linear: the cost `z @ quadratic @ z / 2`, minimised, and `limit - matrix @ z` in cones."""

    quadratic: sparse.csc_array
    matrix: sparse.csr_array
    limit: Floats
    dims: Any  # CVXPY's ConeDims


@dataclass(frozen=True, eq=False)
class Program:
    """The problem in the compiled columns z. Those outside `blocks` are CVXPY's auxiliaries."""

    linear: LinearModel
    curved: Curved | None
    blocks: list[Block]
    source: Ints  # for each row, the place in `problem.constraints` of its affine constraint, or -1
    entry: Ints  # and its place in that constraint
    defined_by: Ints  # for each column of a running total, the row that defines it; else -1
    previous: Ints  # and the column before it in the sum; else -1
    parameters: list[cp.Parameter]  # those in the affine constraints and in the variables' bounds
    values: Callable[[Floats], dict[int, Any]]  # of the variables by id, at z
    duals: Callable[[Floats], dict[int, Any]]  # of the constraints by id, from those of the linear rows
    place: Ints  # for each row, that of the constraint that it stands for, affine or not, or -1
    is_implied: Bools  # the rows that we drew from a constraint that is not affine

    def point(self, values: dict[int, Any]) -> Floats:
        """z, given values by variable id. It is NaN in the auxiliaries."""
        point, substitute = np.full(self.linear.num_columns, np.nan), substituting(values)
        for block in self.blocks:
            entries = np.ravel(substitute(block.expression).value, order="F")
            point[block.start : block.start + len(entries)] = entries
        return point

    @cached_property
    def total_defined_in(self) -> dict[int, int]:
        return {row: column for column, row in enumerate(self.defined_by.tolist()) if row >= 0}


class _Target(CLARABEL):
    """Asks CVXPY for Clarabel's matrices, but with integrality allowed and bounds kept as bounds."""

    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = CLARABEL.SUPPORTED_CONSTRAINTS
    BOUNDED_VARIABLES = True

    def name(self) -> str:
        # CVXPY wants a name that is not "CLARABEL", and `cp.perspective` one that it can look up.
        return "clarabel"

    def invert(self, solution: Solution, inverse_data: Any) -> Solution:
        return solution


def compile_problem(problem: cp.Problem) -> Program:
    totals, constraints = Totals(), []
    sources: dict[int, int] = {}
    for at, constraint in enumerate(problem.constraints):
        affine = [constraint] if is_affine(constraint) else implied_by(constraint)
        sources |= {part.id: at for part in affine}
        constraints += [constraint, *(part for part in affine if part is not constraint)]
    # Rewritten constraints keep their ids.
    objective = totals.rewrite(problem.objective)
    rewritten = [totals.rewrite(constraint) for constraint in constraints]
    own = cp.Problem(objective, rewritten + [total.definition for total in totals.found])
    data, chain, inverse = own.get_problem_data(_Target(), ignore_dpp=bool(own.parameters()))

    compiled = data[cp.settings.PARAM_PROB]
    renamed: dict[int, list[int]] = getattr(chain, "compose_var_id_map", dict)()  # older ones keep the ids
    starts = compiled.var_id_to_col | {
        old: compiled.var_id_to_col.get(new[0]) for old, new in renamed.items() if len(new) == 1
    }
    named = [(variable, _entries(variable)) for variable in problem.variables()]
    named += [(total.variable, total.expression) for total in totals.found]
    blocks = [
        Block(expression, start)
        for variable, expression in named
        if expression is not None and expression.size and (start := starts.get(variable.id)) is not None
    ]
    ids, entry = _row_origins(compiled.constraints, data["dims"].zero + data["dims"].nonneg)
    place = _looked_up({each.id: at for at, each in enumerate(problem.constraints)} | sources, ids)
    is_maximised = isinstance(problem.objective, cp.Maximize)
    linear = _linear_part(
        data, inverse[-1][cp.settings.OFFSET], is_maximised, partial(stated_row_name, place, entry)
    )
    return Program(
        linear,
        _curved_part(data, linear.num_rows),
        sorted(blocks, key=lambda block: block.start),
        _looked_up(sources, ids),
        entry,
        *_total_columns(totals.found, starts, ids, linear.num_columns),
        _parameters(problem, [constraint for constraint in constraints if constraint.id in sources]),
        partial(_values, chain, inverse, compiled.x.id),
        partial(_duals, chain, inverse, compiled),
        place,
        np.isin(ids, [*sources.keys() - {constraint.id for constraint in problem.constraints}]),
    )


def stated_row_name(place: Ints, entry: Ints, row: int) -> str:
    return f"constraints[{place[row]}][{entry[row]}]" if place[row] >= 0 else f"auxiliary row {row}"


def _values(chain: Any, inverse: list[Any], stacked: int, point: Floats) -> dict[int, Any]:
    return chain.invert(Solution(cp.OPTIMAL, 0.0, {stacked: point}, None, {}), inverse).primal_vars


def _duals(chain: Any, inverse: list[Any], compiled: Any, rows: Floats) -> dict[int, Any]:
    duals = get_dual_values(rows, extract_dual_value, compiled.constraints)
    point = {compiled.x.id: np.zeros(compiled.x.size)}
    return chain.invert(Solution(cp.OPTIMAL, 0.0, point, duals, {}), inverse).dual_vars


def _entries(variable: cp.Variable) -> cp.Expression | None:
    """What the variable's columns hold. CVXPY gives none to entries that structure already settles."""
    if variable.is_complex():
        return None
    if pattern := sparse_entries(variable):
        return flat(variable)[np.ravel_multi_index(pattern, variable.shape, order="F")]
    if variable.attributes["diag"]:
        return cp.diag(variable)
    if any(variable.attributes[key] for key in ("symmetric", "PSD", "NSD")):
        return variable[np.triu_indices(variable.shape[0])] if variable.ndim == 2 else None
    return variable


def _linear_part(
    data: dict[str, Any], offset: Floats, maximize: bool, name: Callable[[int], str]
) -> LinearModel:
    compiled, dims, cost = data[cp.settings.PARAM_PROB], data["dims"], data["c"]
    _check_numbers(data)
    rows, size = dims.zero + dims.nonneg, len(cost)
    limit = data["b"][:rows]
    for row in np.flatnonzero(np.isneginf(limit) | (np.isinf(limit) & (np.arange(rows) < dims.zero)))[:1]:
        raise FlowcutsError(f"{name(row)} must be infinite: check its data")
    lower, upper = (
        np.full(size, default) if bounds is None else bounds
        for bounds, default in ((compiled.lower_bounds, -np.inf), (compiled.upper_bounds, np.inf))
    )
    is_boolean = _marked(compiled.x.boolean_idx, size)
    sign = -1 if maximize else 1  # CVXPY has turned the problem into a minimisation
    return LinearModel(
        matrix=sparse.csr_array(data["A"])[:rows],
        row_lower=np.where(np.arange(rows) < dims.zero, limit, -np.inf),
        row_upper=limit,
        lower=np.where(is_boolean, np.maximum(lower, 0), lower),
        upper=np.where(is_boolean, np.minimum(upper, 1), upper),
        integer=is_boolean | _marked(compiled.x.integer_idx, size),
        cost=sign * cost,
        offset=sign * np.asarray(offset).item(),
        maximize=maximize,
    )


def _check_numbers(data: dict[str, Any]) -> None:
    if not (np.isfinite(data["c"]).all() and ("P" not in data or np.isfinite(data["P"].data).all())):
        raise FlowcutsError("the objective holds NaN or an infinite coefficient: check its data")
    if not np.isfinite(data["A"].data).all() or np.isnan(data["b"]).any():
        raise FlowcutsError("a constraint or a cost holds NaN or an infinite coefficient: check its data")


def _marked(indices: list[tuple[int]], size: int) -> Bools:
    marked = np.zeros(size, bool)
    marked[[index for (index,) in indices]] = True
    return marked


def _curved_part(data: dict[str, Any], rows: int) -> Curved | None:
    height, size = data["A"].shape
    quadratic = sparse.csc_array(data.get("P", (size, size)))
    if height == rows and not quadratic.count_nonzero():
        return None
    return Curved(quadratic, sparse.csr_array(data["A"])[rows:], data["b"][rows:], data["dims"])


def _row_origins(constraints: list[cp.Constraint], rows: int) -> tuple[Ints, Ints]:
    """The id of each linear row's constraint, and the row's place in it."""
    sizes = np.array([constraint.size for constraint in constraints], np.int64)
    owner = np.repeat(np.arange(len(sizes)), sizes)[:rows]
    ids = np.array([constraint.id for constraint in constraints], np.int64)
    return ids[owner], np.arange(rows) - (np.cumsum(sizes) - sizes)[owner]


def _looked_up(table: dict[int, int], keys: Ints) -> Ints:
    distinct, where = np.unique(keys, return_inverse=True)
    return np.array([table.get(key, -1) for key in distinct.tolist()], np.int64)[where]


def _total_columns(totals: list[Total], starts: dict[int, int], ids: Ints, size: int) -> tuple[Ints, Ints]:
    defined_by, previous = np.full(size, -1), np.full(size, -1)
    first_row = dict(zip(*np.unique(ids, return_index=True), strict=True)) if totals else {}
    for total in totals:
        start, entries = starts[total.variable.id], np.arange(len(total.previous))
        defined_by[start + entries] = first_row[total.definition.id] + entries
        previous[start + entries] = np.where(total.previous >= 0, start + total.previous, -1)
    return defined_by, previous


def _parameters(problem: cp.Problem, affine: list[cp.Constraint]) -> list[cp.Parameter]:
    if not problem.parameters():
        return []
    holders = [*affine, *problem.variables()]
    return list({each.id: each for holder in holders for each in holder.parameters()}.values())
