"""What a generator does when the solver calls it, during one search."""

from __future__ import annotations

from dataclasses import dataclass, field
from threading import Lock

import mip
import numpy as np

from flowcuts._root.tree import Tree
from flowcuts.errors import InvalidCutError

from .._solvers import cbc_api
from ._model import inequalities


@dataclass
class Callback:
    tree: Tree
    nodes: cbc_api.Nodes | None  # None in Gurobi
    errors: list[BaseException]  # an entry ends the search, and is raised from `optimize`
    is_wanted: bool  # the solver shows the model's own columns, and there are cuts to look for
    failure: str = ""  # why this search gets no more cuts
    was_called: bool = False
    _busy: Lock = field(default_factory=Lock)

    def cut(self, node: mip.Model) -> None:
        """A solver's threads call at the same time. One is served, and the others need not wait."""
        self.was_called = True
        if not self.is_wanted or self.failure or self.errors or not self._busy.acquire(blocking=False):
            return
        try:
            if self.nodes is None:
                self._cut_through_python_mip(node)
            elif (values := self.nodes.values(node)) is not None:
                self.nodes.add(node, self.tree.cuts_at(values))
        except BaseException as error:
            if isinstance(error, InvalidCutError) or not isinstance(error, Exception):
                self.errors.append(error)
            else:
                self.failure = f"the callback failed with {type(error).__name__}: {error}"
        finally:
            self._busy.release()

    def _cut_through_python_mip(self, node: mip.Model) -> None:
        """For Gurobi's callback, whose variables keep their indices."""
        values = np.array([node.vars[column].x for column in range(self.tree.model.num_columns)], np.float64)
        for row in inequalities(node, self.tree.cuts_at(values)):
            node.add_cut(row)
