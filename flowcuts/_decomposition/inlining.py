"""Steps that are compiled into their callers."""

from __future__ import annotations

from typing import cast

from numba.extending import register_jitable

from flowcuts._jit import _FLAGS, _Function, _StepPipeline


def inlined_step(function: _Function) -> _Function:
    """A `step` of an inner loop that takes tuples of many arrays, which a call would copy word by word."""
    jitable = register_jitable(**_FLAGS, forceinline=True, pipeline_class=_StepPipeline)
    return cast(_Function, jitable(function))
