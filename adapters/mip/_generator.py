"""The cut generator that CBC calls at its root and in its tree."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, Unpack

import mip
import numpy as np

from flowcuts._root.tree import Tree, has_same_points
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError, FlowcutsWarning, InvalidCutError
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._solvers import cbc_api
from ._model import check_model, cut_model, inequalities, read

_CHANGED = "the model has changed since its PathCutGenerator was made: make a new one"
_PREPROCESSED = (
    "CBC's preprocessing hides columns from callbacks: leave model.preprocess at 0, or use tighten"
)
_FOREIGN = "this PathCutGenerator was made for another model: make one for each"
_START_DROPPED = (
    "flowcuts: model.start is not used, because CBC can stop at a wrong optimum when it maximises from a "
    "start without preprocessing: minimise the negated objective, or use tighten"
)


class PathCutGenerator(mip.ConstrsGenerator):
    """Path cuts inside branch-and-cut: `model.cuts_generator = PathCutGenerator(model)`.

    Make it once the model is complete. It runs the root loop at once and, if it found a network, sets
    `model.preprocess = 0`. It leaves no rows in the model. `report` is kept current during the search.
    The keywords are those of `tighten`; `time_limit` bounds the time spent on cuts.
    """

    @spelled_out()
    def __init__(
        self,
        model: mip.Model,
        **keywords: Unpack[CutKeywords],
    ) -> None:
        check_model(model)
        if type(model.solver).__name__ == "SolverHighs":
            raise FlowcutsError("python-mip's HiGHS back end has no cut callback: use tighten(model)")
        options = options_of(keywords)
        root = cut_model(model, options, keywords.get("check_solution"))
        self.report: Report = root.report
        self._model, self._tree = model, Tree(root, pool=root.cuts)
        self._expected, self._nodes = self._tree.model, cbc_api.Nodes(self._tree.model)
        self._has_work = bool(options.separators) and root.report.status != "no_network"
        self._is_solving = self._was_called = self._has_warned = False
        self._idle_reason = ""  # why this solve gets no more cuts
        self._stop: BaseException | None = None  # ends the solve, and is raised from `optimize`
        if self._has_work:
            model.preprocess = 0
        # python-mip does not say when a solve starts, and swallows what a callback raises.
        model.solver.optimize = partial(self._optimize, model.solver.optimize)

    def generate_constrs(self, model: mip.Model, depth: int = 0, npass: int = 0) -> None:
        """Add the cuts that the LP point of `model` violates.

        The solver calls this. You may too, with your own model after `optimize(relax=True)`.
        """
        if not self._has_work:
            return
        if self._is_solving:
            self._call_back(model)
        elif model is self._model:
            self._cut_relaxation()
        elif not self._has_warned:
            self._warn(_FOREIGN)

    def _optimize(self, optimize: Any, relax: bool = False, *args: Any, **keywords: Any) -> Any:
        if relax or not self._has_work:
            return optimize(relax, *args, **keywords)
        self._begin()
        try:
            with self._in_cbc() if cbc_api.is_behind(self._model) else nullcontext():
                status = optimize(relax, *args, **keywords)
        finally:
            self._is_solving = False
        if stop := self._stop:
            self._stop = None
            raise stop
        if self._idle_reason and self._was_called and not self._has_warned:
            self._warn(self._idle_reason)
        return status

    def _begin(self) -> None:
        self._was_called = self._has_warned = False
        # Even if another generator is attached, for that one may pass its calls on to this one.
        self._idle_reason = self._obstacle()
        if not self._idle_reason:
            self._tree.resume()
        elif self._model.cuts_generator is self:
            self._warn(self._idle_reason)
        self._is_solving = True

    @contextmanager
    def _in_cbc(self) -> Iterator[None]:
        # CBC runs its heuristics before any callback. With the root's cuts as rows they take far less time.
        model = self._model
        rows = self._tree.pool if model.cuts_generator is self and not self._idle_reason else Cuts()
        self._avoid_start_when_maximising()
        with cbc_api.extra_rows(model, rows), cbc_api.stoppable(model, lambda: self._stop is not None):
            yield

    def _avoid_start_when_maximising(self) -> None:
        """Without preprocessing, CBC gives a start's value the wrong sign, and may call the start optimal."""
        model = self._model
        if model.sense == mip.MAXIMIZE and model.preprocess != 1:
            cbc_api.drop_start(model)
            if model.start:
                warnings.warn(_START_DROPPED, FlowcutsWarning, stacklevel=2)

    def _obstacle(self) -> str:
        model = self._model
        if not has_same_points(read(model), self._expected):
            return _CHANGED
        is_preprocessed = model.preprocess != 0 and model.lazy_constrs_generator is None
        return _PREPROCESSED if is_preprocessed else ""

    def _call_back(self, node: mip.Model) -> None:
        self._was_called = True
        if self._idle_reason or self._stop:
            return
        try:
            if not isinstance(node, mip.cbc.ModelOsi):
                self._cut_through_python_mip(node)
            elif (values := self._nodes.values(node)) is not None:
                self._nodes.add(node, self._tree.cuts_at(values))
        except (InvalidCutError, KeyboardInterrupt) as error:
            self._stop = error
        except Exception as error:
            self._idle_reason = f"the callback failed with {type(error).__name__}: {error}"

    def _cut_through_python_mip(self, node: mip.Model) -> None:
        """For Gurobi's callback, whose variables keep their indices."""
        values = np.array([node.vars[column].x for column in range(self._expected.num_columns)], np.float64)
        for row in inequalities(node, self._tree.cuts_at(values)):
            node.add_cut(row)

    def _cut_relaxation(self) -> None:
        model = self._model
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
