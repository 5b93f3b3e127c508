"""Cuts for a solver's callback: the root loop's first, then new ones, with the report kept current."""

from __future__ import annotations

import warnings
from collections import Counter

import numpy as np

from flowcuts._budget import Clock
from flowcuts._listing import Listing
from flowcuts._root.cutter import Cutter
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsWarning
from flowcuts.report import Report

_LEAST_VIOLATION = 1e-5  # solvers drop a cut that is violated by less
_MOST_LISTED = 1000  # cuts from the search that are kept for `Report.show_cuts`


class Tree:
    """`pool` holds the root's cuts where the solver does not have them as rows."""

    def __init__(self, cutter: Cutter, report: Report, pool: Cuts) -> None:
        self.model, self.report = cutter.network.model, report
        self._cutter, self.pool = cutter, pool
        self._verdict = self.report.status, self.report.message
        self.listing = report._listing or Listing.of(cutter.network, Cuts())
        report._listing = self.listing
        self._pool_matrix = pool.matrix(self.model.num_columns)

    def cuts_at(self, values: Floats) -> Cuts:
        """Cuts that `values` violates. They hold for the whole model, whichever node asks."""
        violated = self._pool_matrix @ values - self.pool.upper > _LEAST_VIOLATION
        return self.pool[np.flatnonzero(violated)] if violated.any() else self._separate(values)

    def warn_idle(self, reason: str) -> None:
        """Tell the user that the callback adds nothing, and why."""
        self.report.status, self.report.message = "failed", f"no cuts are added, because {reason}"
        warnings.warn(f"flowcuts: {self.report.message}", FlowcutsWarning, stacklevel=2)

    def resume(self) -> None:
        """Take back the word of `warn_idle`, for a solve that nothing stands in the way of."""
        self.report.status, self.report.message = self._verdict

    def _separate(self, values: Floats) -> Cuts:
        report, cutter = self.report, self._cutter
        if report.seconds >= cutter.options.time_limit:
            return Cuts()
        clock = Clock()
        dropped = cutter.dropped
        cuts = cutter.separate_in_tree(values)
        report.dropped += cutter.dropped - dropped
        if len(cuts):
            if report.tree_cuts < _MOST_LISTED:
                self.listing.batches.append(cuts)
            report.cuts += len(cuts)
            report.tree_cuts += len(cuts)
            report.by_family = dict(sorted((Counter(report.by_family) + Counter(cuts.by_family())).items()))
            if report.status != "tightened":
                self._verdict = "tightened", "cuts were found in the solver's search only"
                self.resume()
        report.seconds += clock.seconds
        return cuts
