"""Cuts as a block of the model. They are active only while the model is no looser than it was."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from operator import is_
from time import perf_counter
from typing import Any, Unpack

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.expr import LinearExpression

from flowcuts._tightening import is_within
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import warn_stale
from .._shared.root import run_root
from ._model import MARK, Arrays, active, is_kernel, leaves, own_blocks, read
from ._persistent import watch
from ._private import reading_solver


@spelled_out()
def tighten(model: BlockData, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `model` as the block `model.flowcuts`, in place of those of an earlier call.

    They are inactive while the model is looser than now. `check_solution` is a `ComponentMap`, or a mapping
    from names.
    """
    options = options_of(keywords)
    if is_kernel(model):
        raise FlowcutsError("tighten takes a ConcreteModel: give a pyomo.kernel block to solve")
    started = perf_counter()
    arrays = Arrays(model)
    options = with_known_point(options, keywords.get("check_solution"), arrays.model, arrays.column_of)
    root = run_root(arrays.model, options, started)
    refuse_leaks(root)
    for block in [block for block in model.component_objects(pyo.Block) if block.doc == MARK]:
        block.parent_block().del_component(block)
    if len(root.cuts):
        block = pyo.Block(doc=MARK)
        model.add_component(unique_component_name(model, "flowcuts"), block)
        block.cuts = _CutList()
        for cut, upper in enumerate(root.cuts.upper.tolist()):
            terms = zip(*root.cuts.terms(cut), strict=True)
            block.cuts.add(
                LinearExpression([value * arrays.variables[column] for column, value in terms]) <= upper
            )
        block.cuts.source = _Source(arrays)
    return root.report


class _CutList(pyo.ConstraintList):
    """Every writer and solver interface asks a component whether it is active, before it reads it."""

    source: _Source | None = None

    @property
    def active(self) -> bool:
        if not super().active:
            return False
        model = None if self.parent_block() is None else self.parent_block().parent_block()
        if self.source is None:
            return True
        if model is None or not self.source.holds(model):
            return False
        if (solver := reading_solver()) is not None:
            watch(solver, self)
        return True


class _Source:
    """The constraints and variables that the cuts came from. A clone or a pickle gets its own with it."""

    def __init__(self, arrays: Arrays) -> None:
        self._constraints = arrays.constraints
        self._variables = arrays.variables
        self._then = replace(arrays.model, row_names=(), column_names=())
        self._holds = True
        self._seen: _Glance | None = _Glance(self._constraints, self._variables)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_seen": None}

    def binding_rows(self) -> list[Any]:
        """Those with a limit and a term. A solver need not hold the others."""
        then = self._then
        has_limit = np.isfinite(then.row_lower) | np.isfinite(then.row_upper)
        return list(compress(self._constraints, has_limit & (np.diff(then.matrix.indptr) > 0)))

    def holds(self, model: BlockData) -> bool:
        """One solve asks several times, so the rows are read again only after a change."""
        with PauseGC():
            present = set(map(id, active(own_blocks(model), pyo.Constraint)))
            if not present.issuperset(map(id, self._constraints)):
                self._seen = None
                self._conclude(False)
            elif self._seen is None or self._seen.has_changed():
                self._seen = _Glance(self._constraints, self._variables)
                self._conclude(self._is_no_looser())
        return self._holds

    def _conclude(self, holds: bool) -> None:
        has_ended = self._holds and not holds
        self._holds = holds
        if has_ended:
            warn_stale()

    def _is_no_looser(self) -> bool:
        try:
            return is_within(self._now(), self._then)
        except (KeyError, FlowcutsError):  # a new variable in an old row, or a row that cannot be read
            return False

    def _now(self) -> LinearModel:
        """A variable that has been fixed since then keeps its column, with its value as both bounds."""
        fixed = {column: variable for column, variable in enumerate(self._variables) if variable.fixed}
        try:
            for variable in fixed.values():
                variable.unfix()
            now = read(self._constraints, self._variables)
        finally:
            for variable in fixed.values():
                variable.fixed = True
        values = np.full(now.num_columns, np.nan)
        values[list(fixed)] = [variable.value for variable in fixed.values()]
        is_free = np.isnan(values)
        return replace(
            now,
            lower=np.where(is_free, now.lower, values),
            upper=np.where(is_free, now.upper, values),
            integer=np.where(is_free, now.integer, values == np.round(values)),
        )


class _Glance:
    """All that the rows depend on. Pyomo's expression trees never change, but their leaves do."""

    def __init__(self, constraints: list[Any], variables: list[Any]) -> None:
        found = list(leaves([*variables, *(constraint.expr for constraint in constraints)]))
        self._variables = [leaf for leaf in found if leaf.is_variable_type()]
        self._parameters = [leaf for leaf in found if leaf.is_parameter_type()]
        self._holders = constraints + [leaf for leaf in found if leaf.is_named_expression_type()]
        self._trees = [holder.expr for holder in self._holders]
        self._numbers = self._numbers_now()

    def has_changed(self) -> bool:
        has_same_trees = all(map(is_, self._trees, (holder.expr for holder in self._holders)))
        return not has_same_trees or self._numbers != self._numbers_now()

    def _numbers_now(self) -> list[Any]:
        states = [
            (each.value,) if each.fixed else (each.bounds, each.is_integer()) for each in self._variables
        ]
        return states + [parameter(exception=False) for parameter in self._parameters]
