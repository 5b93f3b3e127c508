"""Our own work before a solver starts: the user's start, the hull program, the root loop and a dive."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._detect import detect
from flowcuts._feasibility import is_integral
from flowcuts._hull import hull_of, obstacle
from flowcuts._options import Options
from flowcuts._primal.cutoff import big_entries
from flowcuts._primal.distances import Distances
from flowcuts._primal.dive import dive
from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.prices import Prices
from flowcuts._primal.relax_and_fix import relax_and_fix
from flowcuts._primal.rounding import completed, repaired
from flowcuts._root.big_m import find_big_m
from flowcuts._root.loop import Root, cut_root
from flowcuts._types import Floats
from flowcuts.report import Report

from .._lp.blocks import BlockRelaxation
from .._lp.highs import HighsRelaxation
from .._lp.rounding import dive_on_the_rest, polished
from .job import RELATIVE_GAP, Tuning
from .payoff import is_telling
from .small_mips import solve_small

# Shares of the time that is left, at most.
_START_SHARE = 0.2  # to complete the user's start
_HULL_SHARE = 0.5
_HASTY_SHARE = 0.9
_ROOT_SHARE = 0.4
_SLOW_ROOT_SHARES = {"cbc": 0.2, "highs": 0.12, "scip": 0.15}  # less for a solver with good cuts of its own,
_SLOW_ROOT_SECONDS = 3.0  # once the loop has had this long
_DIVE_SHARE, _LEAST_DIVE_SECONDS = 0.25, 0.1
# Detection and the first LP take about a second for 60,000 nonzeros, so beyond this the loop may never start.
_NONZEROS_A_SECOND = 25_000
_WORTH_FLIPS = 0.03  # the gap that a dive leaves
_LONG_MODEL = 20_000  # columns
_SETTLED = "the hull program solved the model, so no cut was needed"


class Opening:
    def __init__(
        self, best: Incumbent, solver: str, options: Options, tuning: Tuning, started: float
    ) -> None:
        self._best, self._options, self._tuning, self._started = best, options, tuning, started
        self._model, self._deadline = best.model, started + options.time_limit
        self._solver = solver
        self.root: Root | None = None
        self.report: Report | None = None
        self.prices: Prices | None = None
        self.is_settled = False

    def run(self, start: Floats | None) -> None:
        if start is not None and not np.isnan(start).all():
            self._take_start(start)
        if not self._options.separators or self._is_settled_by_hull():
            return
        if self._best.values is None and self._is_short_of_time() and not self._tuning.cuts_only:
            order = Distances(self._model).in_time()
            for values in relax_and_fix(
                self._model, order, solve_small, self._until(_HASTY_SHARE), is_hasty=True
            ):
                self._best.offer(values)
        with HighsRelaxation(self._model) as relaxation, BlockRelaxation(self._model, relaxation) as blocks:
            self.root = root = cut_root(self._model, blocks, self._loop_options(), self._started)
            self.report = root.report
            self._best.raise_bound(root.report.bound)
            if self._tuning.heuristics and root.report.lp_bound is not None:
                self._round(root, relaxation)

    def _loop_options(self) -> Options:
        return replace(
            self._options,
            time_limit=self._root_deadline() - self._started,
            progress=self._on_round,
            needs_bound=not self._options.is_default,
        )

    def _until(self, share: float) -> float:
        now = perf_counter()
        return now + share * max(self._deadline - now, 0)

    def _root_deadline(self) -> float:
        if self._tuning.cuts_only or not self._options.is_auto:
            return self._until(_ROOT_SHARE)
        slow = max(self._until(_SLOW_ROOT_SHARES[self._solver]), perf_counter() + _SLOW_ROOT_SECONDS)
        return min(slow, self._until(_ROOT_SHARE))

    def _take_start(self, start: Floats) -> None:
        """One that is no solution and cannot be made into one is dropped, as solvers do."""
        start = np.where(np.isfinite(start), start, np.nan)
        if not np.isnan(start[self._model.integer]).all() or not np.isnan(start).any():
            self._best.offer(completed(self._model, start, solve_small, self._until(_START_SHARE)))

    def _is_settled_by_hull(self) -> bool:
        options, best, model = self._options, self._best, self._model
        if not options.has_hull or not model.integer.any() or obstacle(model):
            return False
        found = hull_of(model, self._until(_HULL_SHARE))
        if found.values is None or best.offer(found.values):
            return False
        known = options.check_solution
        if known is not None and best.is_beaten_by(model.objective(known), RELATIVE_GAP):
            return False  # the root loop names the cut that removes it
        best.raise_bound(found.bound)
        if best.is_refuted:
            best.forget_bound()
            return False
        remark = find_big_m(detect(model, self._deadline)).remark if len(big_entries(model)) else ""
        message = "; ".join(filter(None, [_SETTLED, remark]))
        self.report = Report("no_cuts", message, bound=found.bound, seconds=perf_counter() - self._started)
        self.is_settled = True
        return True

    def _is_short_of_time(self) -> bool:
        model = self._model
        is_long = model.num_columns >= _LONG_MODEL and model.integer.any()
        return bool(is_long and model.matrix.nnz > _NONZEROS_A_SECOND * self._options.time_limit)

    def _on_round(self, report: Report) -> None:
        self._best.raise_bound(report.bound)
        if self._options.progress:
            self._options.progress(report)

    def _dive_deadline(self, root: Root) -> float:
        """Where the network is not what makes the model hard, the solver's heuristics are as good as ours."""
        share, now = self._until(_DIVE_SHARE), perf_counter()
        brief = now + max(now - self._started, _LEAST_DIVE_SECONDS)
        return share if is_telling(root, self._best.objective) else min(share, brief)

    def _round(self, root: Root, relaxation: HighsRelaxation) -> None:
        best, deadline = self._best, self._dive_deadline(root)
        if root.values is not None and is_integral(self._model, root.values):
            best.offer(root.values)
        if best.is_optimal or not root.report.detected.nodes:
            return
        # This is at hand, unless the time limit stopped the loop within a round or among the blocks.
        last = relaxation.solve(deadline - perf_counter())
        if last.status == "optimal" and not root.big_m.remark:
            self.prices = Prices(last.objective, last.values, relaxation.reduced_costs())
        if (values := last.values if last.status == "optimal" else root.values) is None:
            return
        self._dive(root, values, relaxation, deadline)
        if best.values is not None and best.gap > _WORTH_FLIPS and not self._tuning.cuts_only:
            deadline = min(self._until(_DIVE_SHARE), 2 * perf_counter() - self._started)
            best.offer(polished(self._model, best.values, values, deadline))

    def _dive(self, root: Root, values: Floats, relaxation: HighsRelaxation, deadline: float) -> None:
        best, point = self._best, None
        if self._model.num_columns >= _LONG_MODEL:  # each step of a dive on the whole LP would be expensive
            point = dive_on_the_rest(self._model.with_cuts(root.cuts), values, deadline)
        if point is None:
            point = dive(self._model, relaxation, values, deadline)
        if point is not None:
            best.offer(completed(self._model, point, solve_small, deadline))
        if best.values is None and root.big_m.remark:
            best.offer(repaired(self._model, values, solve_small, deadline))
