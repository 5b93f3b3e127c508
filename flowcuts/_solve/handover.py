"""The one place that chooses the cuts and the MIP start for a solver.

Our cuts are model rows to a solver, so it cannot age them out. Where its own cuts do as well, they slow it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._gap import NARROW_GAP, RELATIVE_GAP, SMALL_GAP, closed_share, is_near, relative_gap
from flowcuts._solve.findings import Findings
from flowcuts._solve.protocols import Traits
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.report import Report

_DENSE_FAMILIES = ["hull", "decomposition"]  # a cut of these spans a store, an item or the whole model
_LEAST_CLOSED = 0.1  # of the LP's gap, for cuts to be worth rows to a solver with no flow cuts of its own
_NEARLY_ALL = 0.985  # to one that has such cuts, they must close this much of it,
_MOST = 0.5  # or this much, if they leave a narrow gap or are of a kind that the solver lacks
SLOW_LP = 0.05 * SECOND  # work of the first LP


@dataclass(frozen=True)
class Handover:
    rows: Cuts = field(default_factory=Cuts)
    start: Floats | None = None
    is_start_good: bool = False  # enough to stand in for the solver's costly heuristics
    reason: str = ""  # why cuts were left out


def hand_over(
    found: Findings, solver: Traits, shows_bound: bool = False, solvers_bound: float = -math.inf
) -> Handover:
    """`shows_bound` is for a caller that reports our bound itself, and so needs no row to carry it.

    `solvers_bound` is what the solver has reached alone in its tree, as if the model were minimised.
    """
    rows = found.cuts
    bound = found.report.bound
    is_dense = np.isin(rows.family, _DENSE_FAMILIES)
    reason = ""
    if is_dense.any() and found.start is not None and found.gap > _gap_for_dense_rows(rows, shows_bound):
        rows = rows[~is_dense]
        bound = found.separated_bound
        reason = "their dense rows would slow every node"
    if len(rows) and (veto := _why_rows_do_not_pay(found, bound, solver, solvers_bound)):
        rows = found.repairs
        reason = veto
    is_start_good = found.gap <= SMALL_GAP
    # A start ends CBC's feasibility pump, so a poor one is passed only where our rows would hinder that.
    # And only where LPs are quick, as CBC checks a start by LPs from scratch that ignore its time limit.
    takes_any_start = not solver.is_fragile or (len(rows) > 0 and found.lp_work < SLOW_LP)
    start = found.start if is_start_good or takes_any_start else None
    return Handover(rows, start, is_start_good, reason)


def _gap_for_dense_rows(rows: Cuts, shows_bound: bool) -> float:
    """Under a wider gap they cost more than they gain. A decomposition's can even stall the first LP."""
    if shows_bound:
        return 2 * RELATIVE_GAP
    return NARROW_GAP if "decomposition" in rows.family else math.inf


def _why_rows_do_not_pay(found: Findings, bound: float | None, solver: Traits, solvers_bound: float) -> str:
    """Empty if cuts that give the LP this bound should speed the solver up."""
    sign = -1 if found.model.maximize else 1
    lp_bound = found.report.lp_bound
    if bound is None or (
        lp_bound is not None and (sign * bound <= sign * lp_bound or is_near(lp_bound, bound))
    ):
        return "they raise the bound by less than 0.01%"
    if solvers_bound >= sign * bound:
        return "it has reached their bound alone"
    if found.objective is None:
        return "they would slow its search for a first solution" if found.cutter.options.is_frugal else ""
    if solver.is_fragile and found.lp_work >= SLOW_LP and found.gap > SMALL_GAP and _was_cut_short(found):
        return "it would overrun its time limit with them"

    def closed_beyond(other: float | None) -> float:
        return closed_share(-math.inf if other is None else sign * other, sign * bound, sign * objective)

    objective = found.objective
    closed = closed_beyond(lp_bound)
    if not solver.has_flow_cuts:
        return "" if closed > _LEAST_CLOSED else "they close little of the gap"
    if closed >= _NEARLY_ALL:
        return ""
    if math.isfinite(solvers_bound):
        is_worth = closed_beyond(sign * solvers_bound) > _MOST
    else:
        is_new_to_it = closed_beyond(found.separated_bound) > _MOST or "directed" in found.cuts.family
        is_worth = closed > _MOST and (relative_gap(objective, bound) <= NARROW_GAP or is_new_to_it)
    return "" if is_worth else "its own cuts should do as well"


def _was_cut_short(found: Findings) -> bool:
    """Whether the root loop ran out of a budget that a time limit had set."""
    return found.cutter.is_cut_short and math.isfinite(found.cutter.options.time_limit)


def report_of(found: Findings, handover: Handover, solver: Traits) -> Report:
    """The report for a solver that gets only the handover's rows. It says what was left out, and why."""
    count = len(found.cuts) - len(handover.rows)
    if not count:
        return found.report
    remark = f"{count} cut{'s' * (count > 1)} left out for {solver.name}, as {handover.reason}"
    report = replace(
        found.report,
        message="; ".join([remark, *found.report.message.split("; ")[1:]]),
        cuts=len(handover.rows),
        by_family=handover.rows.by_family(),
        bound=found.separated_bound if len(handover.rows) > len(found.repairs) else found.report.lp_bound,
    )
    if not report.cuts:
        report.status = "no_cuts"
    return report
