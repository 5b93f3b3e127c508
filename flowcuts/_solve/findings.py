"""What the pipeline has found, as plain data: cuts, a solution, a dual bound and a report."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flowcuts._gap import SMALL_GAP, is_near, relative_gap
from flowcuts._listing import Listing
from flowcuts._root.cutter import Cutter
from flowcuts._root.loop import RootLoop
from flowcuts._solve.methods import first_lp
from flowcuts._solve.state import State
from flowcuts._structure.big_m import BigM
from flowcuts._structure.network.reasons import empty_network
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report


@dataclass(frozen=True)
class Findings:
    """Objectives and bounds are in the user's sense."""

    cuts: Cuts
    repairs: Cuts  # the first of `cuts`. They hold a big M, and always pay
    report: Report
    start: Floats | None  # the incumbent
    bound: float | None  # the best that any method has proved
    separated_bound: float | None  # of the LP with the root loop's cuts alone
    lp_work: float  # of the first LP
    big_m: BigM
    is_sealed: bool  # no leak under a big M can pay
    cutter: Cutter  # to go on in a solver's tree
    values: Floats | None  # the relaxation's last optimum
    is_left_out: bool = False  # cuts would not pay in the solver that they are for

    def __post_init__(self) -> None:
        self.report._listing = Listing.of(self.cutter.network, self.cuts) if len(self.cuts) else None

    @property
    def model(self) -> LinearModel:
        return self.cutter.network.model

    @property
    def objective(self) -> float | None:
        return None if self.start is None else self.model.objective(self.start)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def findings_of(state: State, ended_by: str) -> Findings:
    """As things stand, from any thread. `ended_by` is the limit to name if the root loop has not ended."""
    loop = state.root or _idle_loop(state, ended_by)
    report = replace(loop.report, history=list(loop.report.history))
    separated_bound = report.bound
    repairs = loop.repairs()
    cuts = Cuts.join([repairs, _methods_cuts(state, loop.cutter, report), loop.cuts])
    is_settled = state.is_optimal and is_near(report.bound, state.objective)
    loop.cutter.is_settled = is_settled and not len(loop.big_m.leaking_rows)
    loop.describe(report, cuts, ended_by)
    if state.failures and not len(cuts):
        report.status = "failed"
        report.message = f"no cuts were added, as {state.failures[0]}"
    report.seconds = state.seconds
    lp_account = state.accounts.get(first_lp.NAME)
    return Findings(
        cuts,
        repairs,
        report,
        state.values if state.is_whole else None,
        state.bound,
        separated_bound,
        lp_account.work if lp_account and state.has_lp else math.inf,
        loop.big_m,
        loop.is_sealed,
        loop.cutter,
        loop.values,
    )


def _methods_cuts(state: State, cutter: Cutter, report: Report) -> Cuts:
    """The cuts of the methods that get further than the root loop. Their bound goes into the report."""
    if state.lp is not None and state.lp.status == "infeasible":
        return Cuts()
    batches = []
    for account in state.accounts.copy().values():
        if not len(account.cuts) or math.isinf(account.cuts_bound):
            continue
        bound = state.sign * account.cuts_bound
        if report.bound is not None and account.cuts_bound <= state.sign * report.bound:
            continue
        if state.options.is_frugal and is_near(report.bound, bound):
            continue
        batches.append(cutter.made_safe(account.cuts))
        if len(batches[-1]) == len(account.cuts):
            report.bound = bound
            report.rounds += 1
            report.history.append(bound)
    return Cuts.join(batches)


def _idle_loop(state: State, ended_by: str) -> RootLoop:
    """In place of a root loop that has not begun."""
    network = state.structure.known_network
    if network is None:
        reason = (
            state.failures[0] if state.failures else f"{ended_by} came before the search for a network ended"
        )
        network = empty_network(state.model, {}, reason, is_cut_short=True)
    loop = RootLoop(Cutter(network, state.options), state.limit)
    if state.lp is not None:
        loop.begin(state.lp)
    elif state.items is not None and state.items.gap <= SMALL_GAP:
        loop.has_ended = True  # the decomposition by item has made it needless
    return loop
