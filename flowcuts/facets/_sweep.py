"""A hand-written path on the engine, whose steps run here as plain Python."""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from flowcuts._paths.engine import (
    CHOSEN,
    END,
    FREE,
    STAGE,
    TERM,
    TIE,
    sweep_left,
    sweep_right,
    tally,
    write_cover,
)
from flowcuts.facets._path import FlowPath


class Sweep:
    """The engine's view of a path with the `chosen` arcs in S+ and S-. A `mirrored` cover is a pack."""

    def __init__(self, path: FlowPath, chosen: Set[int], mirrored: bool = False) -> None:
        self._tie = TIE * path.side_arcs.unit
        self._stages, self._ends = stages, ends = _lay_out(path, chosen, mirrored)
        for stage in stages:
            tally(stage, ends)
        stages["forward"][:-1] = path.backward if mirrored else path.forward
        stages["backward"][:-1] = path.forward if mirrored else path.backward
        self.unmet = float(sweep_right(stages, 0, len(stages) - 1))
        self.is_cover = self.unmet <= self._tie
        sweep_left(stages, 0, len(stages) - 1)
        self.w = np.where(np.abs(stages["w"]) > self._tie, stages["w"], 0.0)
        from_left = stages["from_left"][1:]
        from_right = (stages["w"] - stages["from_left"] - stages["excess"])[:-1]
        forward, backward = stages["forward"][:-1] - self._tie, stages["backward"][:-1] - self._tie
        # At each edge: whether one side can fill the path arc to the other, or needs all of that from it.
        self.left_fills, self.left_drains = from_left >= forward, -from_left >= backward
        self.right_fills, self.right_drains = from_right >= backward, -from_right >= forward

    def switch_coefficients(self, l_minus: Set[int]) -> dict[int, float]:
        """By arc, the size of each nonzero coefficient of x in the cover."""
        stages, ends = self._stages, self._ends
        # The engine takes L- from a point: closed arcs with flow go in, and open ones without stay out.
        is_in = np.isin(ends["arc"], list(l_minus))
        ends["is_open"], ends["flow"] = ~is_in, np.where(is_in, 1, -1) * stages["unit"][0]
        terms = np.zeros(2 * len(ends), TERM)
        size, _ = write_cover(stages, ends, 0, len(stages) - 1, terms, 0)
        on_switches = sorted((row - len(ends), -value) for value, row in terms[:size].tolist())
        return {arc: value for arc, value in on_switches if arc > 0 and value > self._tie}


def _lay_out(path: FlowPath, chosen: Set[int], mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    stages, ends = np.zeros(len(path.demand), STAGE), np.zeros(len(path.side_arcs), END)
    stages["demand"], stages["unit"] = np.multiply(path.demand, -1 if mirrored else 1), path.side_arcs.unit
    nodes = np.array([arc.node - 1 for arc in path.side_arcs.values()], np.int64)
    counts = np.bincount(nodes, minlength=len(stages))
    stages["stop_end"] = np.cumsum(counts)
    stages["first_end"] = stages["stop_end"] - counts
    for end, (number, arc) in zip(
        ends, sorted(path.side_arcs.items(), key=lambda item: item[1].node), strict=True
    ):
        end.arc, end.switch, end.weight, end.capacity = number, len(ends) + number, 1.0, arc.capacity
        end.inward, end.role = arc.inward != mirrored, CHOSEN if number in chosen else FREE
    return stages, ends
