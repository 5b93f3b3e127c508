"""The root loop on a HiGHS relaxation: the one step that every linear adapter shares."""

from __future__ import annotations

from time import perf_counter

from flowcuts._options import Options
from flowcuts._root.loop import Root, cut_root
from flowcuts._warmup import load_kernels
from flowcuts.model import LinearModel

from .._lp.blocks import BlockRelaxation
from .._lp.highs import HighsRelaxation


def run_root(model: LinearModel, options: Options, started: float | None = None) -> Root:
    """`started` is the `perf_counter` from which the time limit and `Report.seconds` count."""
    if started is None:
        load_kernels()
        started = perf_counter()
    with HighsRelaxation(model) as whole, BlockRelaxation(model, whole) as relaxation:
        return cut_root(model, relaxation, options, started)
