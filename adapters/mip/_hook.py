"""The one thing that we attach to a model. python-mip does not say when a solve starts or ends."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import mip

Optimize = Callable[[], mip.OptimizationStatus]
Around = Callable[[list[Any], Optimize], mip.OptimizationStatus]


class Hook:
    """Stands in for the solver's `optimize` while there is a generator, a watch on cuts or a shown answer.

    A solver has one at most. `clear()` and `read()` replace the solver, and the hook goes with it.
    """

    def __init__(self, solver: mip.Solver) -> None:
        self._solver, self._optimize = solver, solver.optimize
        self._was_patched = "optimize" in vars(solver)
        self._generators: list[weakref.ref[Any]] = []
        self._around: Around | None = None
        self._watch: Callable[[], AbstractContextManager[None]] | None = None
        self._shown: list[str] = []
        self._instead: Callable[[Optimize], mip.OptimizationStatus] | None = None
        solver.optimize = self

    @classmethod
    def on(cls, model: mip.Model) -> Hook:
        found = model.solver.optimize
        return found if isinstance(found, cls) else cls(model.solver)

    @property
    def generators(self) -> list[Any]:
        """Those that are alive, oldest first."""
        return [generator for ref in self._generators if (generator := ref()) is not None]

    def add(self, generator: Any, around: Around) -> None:
        """From now on a solve is `around(generators, optimize)`. The hook keeps no generator alive."""
        self._generators.append(weakref.ref(generator, self._drop))
        self._around = around

    def watch(self, watch: Callable[[], AbstractContextManager[None]] | None) -> None:
        """From now on each solve runs inside `watch()`. None ends that."""
        self._watch = watch
        self._leave_if_idle()

    def optimize_by(
        self, model: mip.Model, instead: Callable[[Optimize], mip.OptimizationStatus]
    ) -> mip.OptimizationStatus:
        """Run `instead` as the solver of one `model.optimize()`, which then sets the status and the gap."""
        self._instead = instead
        try:
            return model.optimize()
        finally:
            self._instead = None
            self._leave_if_idle()

    def show(self, getters: Mapping[str, Callable[..., Any]]) -> None:
        """Answer for these methods of the solver until its next solve or `reset`."""
        methods = {**getters, "reset": self._reset}
        vars(self._solver).update(methods)
        self._shown = list({*self._shown, *methods})

    def __call__(self, relax: bool = False, *args: Any, **keywords: Any) -> mip.OptimizationStatus:
        self._hide()
        optimize, generators = partial(self._optimize, relax, *args, **keywords), self.generators
        try:
            with self._watch() if self._watch else nullcontext():
                if self._instead:
                    return self._instead(optimize)
                return self._around(generators, optimize) if self._around and not relax else optimize()
        finally:
            self._leave_if_idle()

    def _reset(self) -> None:
        self._hide()
        self._leave_if_idle()
        self._solver.reset()

    def _hide(self) -> None:
        while self._shown:
            delattr(self._solver, self._shown.pop())

    def _drop(self, ref: weakref.ref[Any]) -> None:
        self._generators = [other for other in self._generators if other is not ref]
        self._leave_if_idle()

    def _leave_if_idle(self) -> None:
        is_needed = self._generators or self._shown or self._instead or self._watch
        if is_needed or self._solver.optimize is not self:
            return
        if self._was_patched:
            self._solver.optimize = self._optimize
        else:
            del self._solver.optimize
