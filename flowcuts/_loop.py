"""The root loop: solve the relaxation, add cuts, and again, until the bound stalls."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from flowcuts._cutter import Cutter
from flowcuts._detect import detect
from flowcuts._options import Options
from flowcuts._relaxation import Relaxation
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report


@dataclass(frozen=True)
class Root:
    """What the loop leaves: the cuts worth keeping, and what is needed to go on in a tree."""

    cuts: Cuts
    report: Report
    values: Floats | None  # the relaxation's last optimum
    cutter: Cutter


def cut_root(
    model: LinearModel, relaxation: Relaxation, options: Options, started: float | None = None
) -> Root:
    """`started` is the `perf_counter` from which the time limit and `Report.seconds` count."""
    started = perf_counter() if started is None else started
    network = detect(model)
    cutter, cuts = Cutter(network, options), Cuts()
    report = Report(detected=network.summary())
    solution = relaxation.solve(options.time_limit)
    if solution.status != "optimal":
        report.status, report.message = solution.status, f"the relaxation is {solution.status}"
        return Root(cuts, report, None, cutter)
    report.lp_bound = solution.objective
    report.history.append(solution.objective)
    while report.rounds < (30 if options.max_rounds is None else options.max_rounds):
        new = cutter.separate(solution.values)
        if not len(new):
            break
        relaxation.add(new)
        cuts, solution = Cuts.join([cuts, new]), relaxation.solve(np.inf)
        report.rounds += 1
        if solution.status != "optimal":
            report.status, report.message = solution.status, f"the relaxation is {solution.status}"
            return Root(cuts, report, None, cutter)
        report.history.append(solution.objective)
    cuts = cuts[solution.is_binding]
    report.bound, report.cuts, report.by_family = solution.objective, len(cuts), cuts.by_family()
    report.status = "tightened" if len(cuts) else "no_cuts" if network.num_nodes else "no_network"
    report.message, report.seconds = report.status, perf_counter() - started
    return Root(cuts, report, solution.values, cutter)
