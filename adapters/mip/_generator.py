"""The cut generator: the root's cuts as rows for each solve, and new ones in CBC's tree."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Unpack

import mip
import numpy as np

from flowcuts._root.tree import Tree, has_same_points
from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._solvers import cbc_api
from . import _highs
from ._callback import Callback, leaves_much_to_the_tree
from ._hook import Hook, Optimize
from ._model import check_model, cut_model, inequalities, read
from ._search import Loan, is_preprocessed, search, without_preprocessing
from ._signals import raised_afterwards

_CHANGED = "the model has changed since its PathCutGenerator was made: make a new one"
_FOREIGN = "this PathCutGenerator was made for another model, or before clear() or read(): make a new one"


class PathCutGenerator(mip.ConstrsGenerator):
    """Path cuts inside branch-and-cut: `model.cuts_generator = PathCutGenerator(model)`.

    Make it once the model is complete. It runs the root loop at once, and lends the cuts to each solve: no
    row or setting stays in the model. `report` is kept current during the search.
    The keywords are those of `tighten`; `time_limit` bounds the time spent on cuts.
    """

    @spelled_out()
    def __init__(
        self,
        model: mip.Model,
        **keywords: Unpack[CutKeywords],
    ) -> None:
        check_model(model)
        if _highs.is_highs(model):
            raise FlowcutsError("python-mip's HiGHS back end has no cut callback: use tighten(model)")
        options = options_of(keywords)
        self._root = root = cut_model(model, options, keywords.get("check_solution"))
        self.report: Report = root.report
        self._model, self._tree = model, Tree(root, pool=root.cuts)
        self._expected, self._nodes = self._tree.model, cbc_api.Nodes(self._tree.model)
        self._can_separate = bool(options.separators) and root.report.status != "no_network"
        self._callback: Callback | None = None  # during a search
        self._has_warned = False
        if cbc_api.is_cbc(model) and not cbc_api.is_behind(model):
            reason = f"this python-mip hides CBC's callback ({cbc_api.LACKING or 'it has no C model'})"
            warnings.warn(f"flowcuts: only the root's cuts are added, as {reason}", FlowcutsWarning, 2)
            self._can_separate = False
        Hook.on(model).add(self, self._optimize)

    def generate_constrs(self, model: mip.Model, depth: int = 0, npass: int = 0) -> None:
        """Add the cuts that the LP point of `model` violates.

        The solver calls this. You may too, with your own model after `optimize(relax=True)`.
        """
        if callback := self._callback:
            if self._can_separate:
                callback.cut(model)
            if not callback.sees_columns and self._model.cuts_generator is self:
                self._model.cuts_generator = None  # spares python-mip's work at each node
        elif model is self._model:
            self._cut_relaxation()
        elif self._can_separate and not self._has_warned:
            self._warn(_FOREIGN)

    @staticmethod
    def _optimize(generators: list[PathCutGenerator], optimize: Optimize) -> mip.OptimizationStatus:
        if not generators or not (generators := taking_part(generators[0]._model, generators)):
            return optimize()
        newest = generators[-1]
        model, arrays = newest._model, read(newest._model)
        is_current = has_same_points(arrays, newest._expected)
        # Gurobi gets the root's cuts in its callback, and so keeps its pool of solutions.
        loan = Loan.of(newest._root, arrays) if is_current and cbc_api.is_cbc(model) else Loan()
        with raised_afterwards() as errors, ExitStack() as stack:
            if cbc_api.is_behind(model) and newest._needs_all_columns(is_current):
                stack.enter_context(without_preprocessing(model))
            for generator in generators:
                stack.enter_context(generator._searching(arrays, errors))
            return search(model, arrays, optimize, loan, errors)

    def _needs_all_columns(self, is_current: bool) -> bool:
        """Whether to switch preprocessing off. The user's own choice stands."""
        model = self._model
        if model.preprocess != -1 or not self._can_separate:
            return False
        if model.cuts_generator is not self:  # the generator around this one may go by index
            return True
        would_lose_start = model.sense == mip.MAXIMIZE and bool(model.start)
        return is_current and leaves_much_to_the_tree(self._root) and not would_lose_start

    @contextmanager
    def _searching(self, arrays: LinearModel, errors: list[BaseException]) -> Iterator[None]:
        model, attached = self._model, self._model.cuts_generator
        is_hidden = cbc_api.is_behind(model) and is_preprocessed(model)
        callback = Callback(model, self._tree, self._nodes, errors, is_hidden)
        has_offer = len(self._root.cuts) > 0 or leaves_much_to_the_tree(self._root)
        self._tree.resume()
        if self._can_separate and not has_same_points(arrays, self._expected):
            callback.failure = _CHANGED
        if attached is self and (callback.failure or not self._can_separate or not has_offer):
            model.cuts_generator = None
        self._callback = callback
        try:
            yield
        finally:
            self._callback, model.cuts_generator = None, attached
        if callback.failure and (attached is self or callback.was_called):
            self._warn(callback.failure)

    def _cut_relaxation(self) -> None:
        model = self._model
        if not self._can_separate:
            return
        if not has_same_points(read(model), self._expected):
            self._warn(_CHANGED)
            return
        values = np.array([var.x for var in model.vars], np.float64)
        if np.isnan(values).any():
            raise FlowcutsError("there is no point to cut off: call model.optimize(relax=True) first")
        for row in inequalities(model, self._tree.cuts_at(values)):
            model.add_constr(row)
        self._expected = read(model)

    def _warn(self, reason: str) -> None:
        self._has_warned = True
        self._tree.warn_idle(reason)


def taking_part(model: mip.Model, generators: list[PathCutGenerator]) -> list[PathCutGenerator]:
    """The one that is attached to the model, or all if a user's is: that one may call any of them."""
    attached = model.cuts_generator
    if attached is None or isinstance(attached, PathCutGenerator):
        return [generator for generator in generators if generator is attached]
    return generators
