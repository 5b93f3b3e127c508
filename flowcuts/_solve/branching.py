"""Best-first search: the open nodes of a tree, and the bound that they prove when minimising.

    tree = BestFirst(root)
    while (node := tree.take(cutoff)) is not None:
        bound = ...
        tree.branch(bound, children)  # or tree.close(bound)

`tree.bound` holds at every moment, so a search may stop anywhere. A node that was taken, and then neither
branched nor closed, keeps the bound that it had.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Generic, TypeVar

Node = TypeVar("Node")


class BestFirst(Generic[Node]):
    """A node is whatever the caller needs to search a part of the problem, and is never None."""

    def __init__(self, root: Node, bound: float = -math.inf) -> None:
        self.taken = 0  # how many nodes were
        self._open: list[tuple[float, int, Node]] = [(bound, 0, root)]
        self._created = 0
        self._in_hand = math.inf  # the bound of the node that is being searched
        self._closed = math.inf  # the least bound of those that will not be searched again

    def __len__(self) -> int:
        """The number of open nodes."""
        return len(self._open)

    @property
    def bound(self) -> float:
        """No solution in the root is cheaper. It is infinite once every node has proved infeasible."""
        return min(self._closed, self._in_hand, self._open[0][0] if self._open else math.inf)

    def take(self, cutoff: float = math.inf) -> Node | None:
        """The open node of least bound, and of several the newest. None ends the search.

        Nodes whose bound reaches `cutoff` are closed, so the cutoff must not rise from call to call.
        """
        self.close(-math.inf)
        if not self._open or self._open[0][0] >= cutoff:
            self._closed = self.bound
            self._open.clear()
            return None
        self._in_hand, _, node = heapq.heappop(self._open)
        self.taken += 1
        return node

    def close(self, bound: float) -> None:
        """End the search of the taken node, in which no solution is cheaper than `bound`."""
        self._closed = min(self._closed, max(self._in_hand, bound))
        self._in_hand = math.inf

    def branch(self, bound: float, children: Iterable[Node]) -> None:
        """Replace the taken node, which has that bound, by children that hold all of its solutions."""
        for child in children:
            self._created += 1
            heapq.heappush(self._open, (max(self._in_hand, bound), -self._created, child))
        self._in_hand = math.inf
