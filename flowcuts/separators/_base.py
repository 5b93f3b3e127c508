"""The separator interface."""

from __future__ import annotations

from abc import ABC, abstractmethod

from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point


class Separator(ABC):
    """Finds inequalities that every feasible point of the model satisfies and `point` does not.

    Pass instances as `cuts=`. flowcuts cleans what they return, keeps what is violated and counts it
    under `name`. Validity is the separator's own duty; `check_solution=` helps to test it.
    """

    @property
    def name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def separate(self, point: Point) -> Cuts:
        """Cuts in the columns of `point.network.model`."""

    def _opening_cuts(self, network: Network) -> Cuts:
        """Internal: cuts that work only together, and enter the relaxation first, violated or not."""
        return Cuts()
