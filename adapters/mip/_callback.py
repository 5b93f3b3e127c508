"""What a generator does when the solver calls it, during one search."""

from __future__ import annotations

from dataclasses import dataclass, field
from threading import Lock

import mip

from flowcuts._root.tree import Tree
from flowcuts.errors import InvalidCutError

from .._solvers import cbc_api


@dataclass
class Callback:
    tree: Tree
    nodes: cbc_api.Nodes | None  # None unless CBC shows the model's own columns, and there are cuts to seek
    errors: list[BaseException]  # an entry ends the search, and is raised from `optimize`
    failure: str = ""  # why this search gets no more cuts
    was_called: bool = False
    _busy: Lock = field(default_factory=Lock)

    def cut(self, node: mip.Model) -> None:
        """A solver's threads call at the same time. One is served, and the others need not wait."""
        self.was_called = True
        if self.nodes is None or self.failure or self.errors or not self._busy.acquire(blocking=False):
            return
        try:
            if (values := self.nodes.values(node)) is not None:
                self.nodes.add(node, self.tree.cuts_at(values))
        except BaseException as error:
            if isinstance(error, InvalidCutError) or not isinstance(error, Exception):
                self.errors.append(error)
            else:
                self.failure = f"the callback failed with {type(error).__name__}: {error}"
        finally:
            self._busy.release()
