"""The cut generator: the root's cuts as rows for each solve, and new ones in CBC's tree."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Unpack

import mip
import numpy as np

from flowcuts._options import Options
from flowcuts._root.tree import Tree
from flowcuts._solve.findings import Findings
from flowcuts._solve.handover import Handover, hand_over, report_of
from flowcuts._solve.settings import ROOT_SHARE
from flowcuts._tightening import is_within
from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint
from .._shared.root import run_pipeline
from .._solvers import TRAITS, cbc_api
from ._callback import Callback
from ._handover import Offer, can_separate
from ._hook import Hook, Optimize
from ._model import add_cuts, check_model, name_later, own_rows, read
from ._search import (
    NO_LIMIT,
    is_preprocessed,
    may_skip_preprocessing,
    search,
    without_preprocessing,
)
from ._signals import raised_afterwards

_CHANGED = (
    "the model has changed since its PathCutGenerator was made, and is not just tighter: make a new one"
)
_FOREIGN = "this PathCutGenerator was made for another model, or before clear() or read(): make a new one"


class PathCutGenerator(mip.ConstrsGenerator):
    """Path cuts inside branch-and-cut: `model.cuts_generator = PathCutGenerator(model)`.

    Make it once the model is complete. It runs the root loop at once, and hands the cuts to each solve: no
    row or setting stays in the model. `report` is kept current during the search.
    The keywords are those of `tighten`; `time_limit` bounds the time spent on cuts. If `model.max_seconds`
    is set, the constructor and the first `optimize` share it.
    """

    @spelled_out()
    def __init__(
        self,
        model: mip.Model,
        **keywords: Unpack[CutKeywords],
    ) -> None:
        check_model(model)
        options = options_of(keywords)
        self._limit = model.max_seconds
        if keywords.get("time_limit") is None and 0 <= self._limit < NO_LIMIT:
            options = replace(options, time_limit=ROOT_SHARE * self._limit)
        found = _findings(model, options, keywords.get("check_solution"))
        self._offer = Offer(Handover(found.cuts))
        self.report: Report = found.report
        if cbc_api.is_cbc(model):
            handover = _handover(found, options)
            self._offer = Offer.of(found, handover)
            self.report = report_of(found, handover, TRAITS["cbc"])
        pool = self._offer.handover.rows
        self._model = model
        self._seconds = self.report.seconds
        self._tree = Tree(found.cutter, self.report, pool)
        self._tree.listing.batches = [pool]
        name_later(self.report, model)
        self._can_separate = can_separate(found)
        self._callback: Callback | None = None  # during a search
        self._has_warned = False
        if cbc_api.is_cbc(model) and not cbc_api.has_c_api(model):
            reason = f"this python-mip hides CBC's callback ({cbc_api.LACKING or 'it has no C model'})"
            warnings.warn(f"flowcuts: only the root's cuts are added, as {reason}", FlowcutsWarning, 2)
            self._can_separate = False
        Hook.on(model).add(self, self._optimize)

    def generate_constrs(self, model: mip.Model, depth: int = 0, npass: int = 0) -> None:
        """Add the cuts that the LP point of `model` violates.

        The solver calls this. You may too, with your own model after `optimize(relax=True)`.
        """
        if callback := self._callback:
            callback.cut(model)
        elif model is self._model:
            self._cut_relaxation()
        elif self._can_separate and not self._has_warned:
            self._warn(_FOREIGN)

    @staticmethod
    def _optimize(generators: list[PathCutGenerator], optimize: Optimize) -> mip.OptimizationStatus:
        if not generators or not (generators := taking_part(generators[0]._model, generators)):
            return optimize()
        newest = generators[-1]
        model = newest._model
        arrays = read(model)
        is_current = is_within(arrays, newest._tree.model)
        offer = newest._offer.after(newest._tree.model, arrays) if is_current else Offer()
        with raised_afterwards() as errors, ExitStack() as stack:
            stack.enter_context(newest._sharing_the_limit())
            if newest._turns_preprocessing_off(offer):
                stack.enter_context(without_preprocessing(model))
            for generator in generators:
                stack.enter_context(generator._searching(arrays, errors))
            return search(model, arrays, optimize, offer, errors)

    @contextmanager
    def _sharing_the_limit(self) -> Iterator[None]:
        model = self._model
        limit = self._limit
        used = self._seconds
        self._seconds = 0.0
        if model.max_seconds != limit or limit >= NO_LIMIT:
            yield
            return
        model.max_seconds = max(limit - used, ROOT_SHARE * limit)
        try:
            yield
        finally:
            model.max_seconds = limit

    def _turns_preprocessing_off(self, offer: Offer) -> bool:
        model = self._model
        if not may_skip_preprocessing(model) or not self._can_separate:
            return False
        if model.cuts_generator is not self:  # the generator around this one may go by index
            return True
        would_lose_start = model.sense == mip.MAXIMIZE and bool(model.start)
        is_needed = not offer.is_empty and cbc_api.has_sos(model)  # see `cbc_api.minding_sos`
        return is_needed or (offer.wants_columns and not would_lose_start)

    @contextmanager
    def _searching(self, arrays: LinearModel, errors: list[BaseException]) -> Iterator[None]:
        """With no cuts to give, it steps aside: even an idle callback makes CBC's root take longer."""
        model = self._model
        attached = model.cuts_generator
        is_wanted = self._can_separate and cbc_api.has_c_api(model) and not is_preprocessed(model)
        callback = Callback(self._tree, cbc_api.Nodes(self._tree.model) if is_wanted else None, errors)
        self._tree.resume()
        if self._can_separate and not is_within(arrays, self._tree.model):
            callback.failure = _CHANGED
        if attached is self and (callback.failure or not is_wanted):
            model.cuts_generator = None
        self._callback = callback
        try:
            yield
        finally:
            self._callback = None
            model.cuts_generator = attached
        if callback.failure and (attached is self or callback.was_called):
            self._warn(callback.failure)

    def _cut_relaxation(self) -> None:
        model = self._model
        if not self._can_separate:
            return
        if not is_within(read(model), self._tree.model):
            self._warn(_CHANGED)
            return
        values = np.array([var.x for var in model.vars], np.float64)
        if np.isnan(values).any():
            raise FlowcutsError("there is no point to cut off: call model.optimize(relax=True) first")
        add_cuts(model, self._tree.cuts_at(values))

    def _warn(self, reason: str) -> None:
        self._has_warned = True
        self._tree.warn_idle(reason)


def _findings(model: mip.Model, options: Options, check_solution: KnownPoint) -> Findings:
    started = perf_counter()
    arrays, options = own_rows(model, options, check_solution)
    is_cbc = cbc_api.is_cbc(model)
    return run_pipeline(arrays, replace(options, solver="cbc" if is_cbc else None), started, is_cbc)


def _handover(found: Findings, options: Options) -> Handover:
    """CBC gets every cut of a family that the user has named, unless the user has named a solver too."""
    handover = hand_over(found, TRAITS["cbc"], shows_bound=options.is_frugal)
    return handover if options.is_frugal or options.solver else replace(handover, rows=found.cuts)


def taking_part(model: mip.Model, generators: list[PathCutGenerator]) -> list[PathCutGenerator]:
    """The one that is attached to the model, or all if a user's is: that one may call any of them."""
    attached = model.cuts_generator
    if attached is None or isinstance(attached, PathCutGenerator):
        return [generator for generator in generators if generator is attached]
    return generators
