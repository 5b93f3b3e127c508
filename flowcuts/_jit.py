"""How hot loops are compiled: each at its first call, and once for each install.

Kernels allocate nothing: callers hand them their scratch arrays. That lets numba leave out reference
counting, which would dominate both the short steps and the time to compile them.
"""

from __future__ import annotations

import atexit
import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from flowcuts._kernel_cache import cached_dispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}

EPSILON = float(np.finfo(np.float64).eps)
KERNELS: list[Kernel] = []


class _Compiler:
    """Times the compiles, which numba runs one after another."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._clock: tuple[float, float | None] = 0.0, None  # the seconds so far, and since when it runs
        self._abandoned: set[threading.Thread] = set()
        atexit.register(self._wait_at_exit)
        if hasattr(os, "register_at_fork"):
            # A child that is forked during a compile would inherit numba's locks without their thread.
            os.register_at_fork(
                before=lambda: self._lock.acquire(),
                after_in_parent=lambda: self._lock.release(),
                after_in_child=self._renew_lock,
            )

    def seconds(self) -> float:
        before, since = self._clock
        return before if since is None else before + perf_counter() - since

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            thread, is_exiting = threading.current_thread(), not threading.main_thread().is_alive()
            if thread in self._abandoned or (is_exiting and getattr(thread, "is_needless", False)):
                raise SystemExit
            outer, was_collecting = self._clock[1], gc.isenabled()
            self._clock = self.seconds(), perf_counter()
            gc.disable()  # numba makes many long-lived objects, which it would walk again and again
            try:
                yield
            finally:
                self._clock = self.seconds(), outer and perf_counter()
                if was_collecting:
                    gc.enable()

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()

    def _wait_at_exit(self) -> None:
        """A thread that is inside LLVM would crash the shutdown, and its work would be lost."""
        self._abandoned = set(threading.enumerate()) - {threading.current_thread()}
        with self._lock:
            return


class _StepPipeline(Compiler):
    """A step is optimised as part of its kernel. numba would do that alone too, and in each caller."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = library = self.state.targetctx.codegen().create_library("step")
        library._optimize_final_module = lambda: None


class _KernelPipeline(Compiler):
    """A kernel keeps its steps to itself. Otherwise the process that compiles it would call the copies that
    were never optimised, which are up to six times slower."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = library = self.state.targetctx.codegen().create_library("kernel")
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def optimise_with_own_steps() -> None:
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "internal"
            optimise()

        library._optimize_final_module = optimise_with_own_steps


_compiler = _Compiler()


def compile_seconds() -> float:
    """This process's time in compiling and loading kernels, up to now. It counts towards no time limit."""
    return _compiler.seconds()


class Kernel:
    """It goes to numba at its first call, as it may name steps that are defined after it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is None:
            self._prepare()
        return self.dispatcher(*arguments)

    def _prepare(self) -> None:
        with _compiler.running():
            if self.dispatcher is None:
                flags = _FLAGS | {"nogil": True, "pipeline_class": _KernelPipeline}
                dispatcher = cached_dispatcher(self.function, flags)
                dispatcher.compile = _timed_and_safe(dispatcher.compile)
                self.dispatcher = dispatcher


def _timed_and_safe(compile_: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def compile_for(signature: Any) -> Any:
        with _compiler.running():
            try:
                return compile_(signature)
            except OSError:  # the cache could not be written, as on a full disk, but the kernel is compiled
                return compile_(signature)

    return compile_for


def kernel(function: _Function) -> _Function:
    """An entry point from Python. Other threads run while it does. Only Python can call it."""
    if numba.config.DISABLE_JIT:
        return function
    KERNELS.append(Kernel(function))
    return cast(_Function, KERNELS[-1])


def step(function: _Function) -> _Function:
    """A part of a kernel. Called from Python, it runs as plain Python."""
    return cast(_Function, register_jitable(**_FLAGS, pipeline_class=_StepPipeline)(function))


def inlined_step(function: _Function) -> _Function:
    """A `step` of an inner loop that takes tuples of many arrays, which a call would copy word by word."""
    jitable = register_jitable(**_FLAGS, forceinline=True, pipeline_class=_StepPipeline)
    return cast(_Function, jitable(function))


def record(**fields: type) -> np.dtype:
    """A record type whose fields read as attributes, in kernels and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
