"""What a generator does during one search, and whether CBC's preprocessing should give way to it."""

from __future__ import annotations

from dataclasses import dataclass

import mip
import numpy as np

from flowcuts._root.loop import Root
from flowcuts._root.tree import Tree
from flowcuts.errors import InvalidCutError

from .._solvers import cbc_api
from ._model import inequalities

_STILL_CLIMBING = 0.05  # the last round's share of the loop's gain


def leaves_much_to_the_tree(root: Root) -> bool:
    """Whether `max_rounds` ended the loop early. Otherwise its rows and preprocessing beat further cuts."""
    history, most = root.report.history, root.cutter.options.max_rounds
    if most is None or not history or root.report.rounds < most:
        return False
    return not most or abs(history[-1] - history[-2]) > _STILL_CLIMBING * abs(history[-1] - history[0])


@dataclass
class Callback:
    """The calls of one search of `model`."""

    model: mip.Model
    tree: Tree
    nodes: cbc_api.Nodes
    errors: list[BaseException]  # an entry ends the search, and is raised from `optimize`
    is_preprocessed: bool
    failure: str = ""  # why this search gets no more cuts
    sees_columns: bool = True
    was_called: bool = False

    def cut(self, node: mip.Model) -> None:
        self.was_called = True
        if self.failure or self.errors or not self.sees_columns:
            return
        try:
            if cbc_api.is_cbc(self.model):
                self._cut_in_cbc(node)
            else:
                self._cut_through_python_mip(node)
        except BaseException as error:
            if isinstance(error, InvalidCutError) or not isinstance(error, Exception):
                self.errors.append(error)
            else:
                self.failure = f"the callback failed with {type(error).__name__}: {error}"

    def _cut_in_cbc(self, node: mip.Model) -> None:
        if self.is_preprocessed:  # the first call shows what is left of the model
            self.is_preprocessed, self.sees_columns = False, self._has_all_columns(node)
        if self.sees_columns and (values := self.nodes.values(node)) is not None:
            self.nodes.add(node, self.tree.cuts_at(values))

    def _has_all_columns(self, node: mip.Model) -> bool:
        """Once preprocessing has removed a column, a name that is left may stand for a sum of several."""
        columns = range(self.tree.model.num_columns)
        if node.solver.num_cols() != len(columns):
            return False
        names = [self.model.solver.var_get_name(column) for column in columns]
        return len(set(names)) == len(names) and names == [*map(node.solver.var_get_name, columns)]

    def _cut_through_python_mip(self, node: mip.Model) -> None:
        """For Gurobi's callback, whose variables keep their indices."""
        values = np.array([node.vars[column].x for column in range(self.tree.model.num_columns)], np.float64)
        for row in inequalities(node, self.tree.cuts_at(values)):
            node.add_cut(row)
