"""The root loop on a HiGHS relaxation: the one step that every linear adapter shares."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

from flowcuts._feasibility import is_integral, rounded
from flowcuts._options import Options
from flowcuts._root.loop import Root, cut_root
from flowcuts._root.sealing import seal, without_rows
from flowcuts._warmup import load_kernels
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .._backends.payoff import paying_cuts
from .._lp.blocks import BlockRelaxation
from .._lp.highs import HighsRelaxation

_SEALING_NODES = 500  # for each plan; a harder model is left with a warning in its report


def run_root(model: LinearModel, options: Options, started: float | None = None) -> Root:
    """`started` is the `perf_counter` from which the time limit and `Report.seconds` count."""
    if started is None:
        load_kernels()
        started = perf_counter()
    with HighsRelaxation(model) as whole, BlockRelaxation(model, whole) as relaxation:
        root = cut_root(model, relaxation, options, started)
    return for_a_solver(root, started)


def for_a_solver(root: Root, started: float) -> Root:
    """The loop's result as it should be handed over."""
    options = root.cutter.options
    root = sealed(root, started + options.time_limit)
    if options.solver:
        root = _paying(root, options.solver, started + options.time_limit)
    report = root.report
    report.cuts, report.by_family = len(root.cuts), root.cuts.by_family()
    report.seconds = perf_counter() - started
    return root


def _paying(root: Root, solver: str, deadline: float) -> Root:
    cuts, remark = paying_cuts(root, solver, deadline)
    if not remark:
        return root
    report = root.report
    report.message = "; ".join(filter(None, [remark, root.big_m.remark]))
    if not len(cuts):
        report.status, report.bound = "no_cuts", report.lp_bound
    return replace(root, cuts=cuts, is_left_out=True)


def sealed(root: Root, deadline: float) -> Root:
    """With the cuts that stop a big M from leaking, and a start: a solver's own simplex can trip over it."""
    model, rows = root.cutter.network.model, root.big_m.leaking_rows
    if not len(rows) or not len(root.repairs) or root.values is None:
        return root
    if is_integral(model, root.values):
        return replace(root, start=rounded(model, root.values))
    with HighsRelaxation(without_rows(model, rows), _SEALING_NODES) as leaking:
        leaking.add(root.cuts)
        more, start = seal(root.cutter, leaking, deadline)
    if start is None:
        root.report.message += ", which the cuts may not prevent"
    cuts = Cuts.join([root.cuts, more])
    return replace(root, cuts=cuts, repairs=cuts, start=start)
