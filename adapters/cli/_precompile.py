"""`flowcuts precompile`: every kernel compiled and cached, so that no later run waits for the compiler."""

from __future__ import annotations

from argparse import Namespace

from flowcuts._jit import KERNELS, compile_seconds
from flowcuts._warmup import precompile

from ._answer import Answer, Exit
from ._inputs import Tell
from ._process import interruptibly


def run(args: Namespace, tell: Tell) -> Answer:
    tell("compiling the kernels")
    interruptibly(precompile)
    data = {"kernels": len(KERNELS), "seconds": compile_seconds()}
    if all(kernel.dispatcher.stats.cache_path for kernel in KERNELS):
        return Answer(f"{len(KERNELS)} kernels are ready, after {data['seconds']:.1f} s", data)
    return Answer("", data, ["no kernel was kept: no cache folder is writable"], Exit.FAILED)
