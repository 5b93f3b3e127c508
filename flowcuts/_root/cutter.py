"""One round of cuts at a point: separate, clean, check, select. Every cut passes through here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._effort import Effort
from flowcuts._options import Options
from flowcuts._root.checking import check_cuts, check_known_point
from flowcuts._root.cleaning import clean
from flowcuts._root.selection import select
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.network import Network, Point
from flowcuts.separators import Separator

_TREE_CUTS = 50  # most from one look in a tree
_TERM_WORK = 0.3  # to clean and select one term of a cut
_FEW = 5  # a look that finds fewer doubles the pause


class Cutter:
    """The separators of one run, with their memory. The root loop and a solver's callback share one."""

    def __init__(self, network: Network, options: Options, effort: Effort | None = None) -> None:
        self.network, self.options = network, options
        self.effort = effort or Effort()
        self.dropped = 0
        self.is_settled = False  # the cuts so far prove the optimum
        self.is_cut_short = False  # the root loop ran out of its budget
        self._pause = self._rest = 0  # chances in the tree to let pass, and how many of them are left
        if options.check_solution is not None:
            check_known_point(network.model, options.check_solution)

    def separate(self, values: Floats, duals: Floats | None = None) -> Cuts:
        """Safe cuts, valid for the whole model, that `values` violates."""
        self.effort.turn += 1
        point = Point(self.network, values, self.options.max_path_length, self.effort, duals)
        found = Cuts.join([self._run(separator, point) for separator in self.options.separators])
        return select(self.made_safe(found), point)

    def opening_cuts(self) -> Cuts:
        """Safe cuts that need no point."""
        return self.made_safe(
            Cuts.join([each._opening_cuts(self.network) for each in self.options.separators])
        )

    def made_safe(self, found: Cuts) -> Cuts:
        self.effort.work += _TERM_WORK * len(found.columns)
        cuts, dropped = clean(found, self.network)
        self.dropped += dropped
        if self.options.check_solution is not None:
            check_cuts(cuts, self.network, self.options.check_solution)
        return cuts

    def separate_in_tree(self, values: Floats) -> Cuts:
        """As `separate`, but it looks less and less often while it finds little. Call it at every chance."""
        if self.is_settled:
            return Cuts()
        if self._rest:
            self._rest -= 1
            return Cuts()
        self.effort.is_deep = False
        self.effort.budget = Budget()
        self.effort.wake()
        cuts = self.separate(values)
        cuts = cuts[np.arange(min(len(cuts), _TREE_CUTS))]
        self._pause = self._pause + 1 if len(cuts) >= _FEW else 2 * self._pause + 1
        self._rest = self._pause
        return cuts

    def _run(self, separator: Separator, point: Point) -> Cuts:
        cuts = separator.separate(point)
        if not isinstance(cuts, Cuts):
            raise FlowcutsError(f"{separator.name}.separate returned {type(cuts).__name__}, not Cuts")
        if len(cuts.columns) and not 0 <= cuts.columns.min() <= cuts.columns.max() < len(point.values):
            raise FlowcutsError(f"{separator.name} made a cut in a column that the model does not have")
        return replace(cuts, family=np.where(cuts.family == "", separator.name, cuts.family))
