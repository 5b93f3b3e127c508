"""The values of z, what arrives from the right, that the dynamic program tells apart on each edge."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import record
from flowcuts._paths.engine import TIE
from flowcuts._paths.layout import Layout
from flowcuts._types import Floats, Ints, Records

_REACH = 24  # units of flow that the grid covers where a path arc is larger
_FINEST = 1e-3  # units of flow; a common step below this is of no use

EDGE = record(top=float, spacing=float, density=float, points=np.int64)  # point i is z = top - i * spacing


def grids(layout: Layout, most: int, merged: bool) -> tuple[Records, bool]:
    """The grid on the edge after each stage, and whether nearly all hold every z that can occur."""
    stages, ends = layout.stages, layout.ends
    owner = np.repeat(np.arange(len(stages)), stages["stop_end"] - stages["first_end"])
    capacity, unit = ends["capacity"], stages["unit"]
    onward = np.where(ends["link"] > 0, capacity, 0)
    forward = np.bincount(owner, np.where(ends["inward"], 0, onward), len(stages))
    backward = np.bincount(owner, np.where(ends["inward"], onward, 0), len(stages))
    if merged:
        forward = backward = np.where(stages["is_last"], 0, np.inf)
    top = np.minimum(backward, _REACH * unit)
    span = top + np.minimum(forward, _REACH * unit)

    path = np.cumsum(stages["is_last"]) - stages["is_last"]
    data = np.concatenate([np.abs(stages["demand"]), np.where(np.isfinite(capacity), capacity, 0)])
    common = _common_steps(data, np.concatenate([path, path[owner]]), unit[stages["is_last"]])[path]
    spacing = np.maximum(np.maximum(common, span / (most - 1)), TIE * unit)
    edges = np.zeros(len(stages), EDGE)
    edges["top"], edges["spacing"], edges["density"] = top, spacing, 1 / spacing
    edges["points"] = np.minimum(np.ceil(span / spacing - 1e-6) + 1, most)
    return edges, bool(np.mean(forward + backward <= common * (most - 1)) >= 0.9)


def _common_steps(data: Floats, path: Ints, unit: Floats) -> Floats:
    """For each path, the largest number of which all its data are multiples: 0.25 for 1.5 and 0.25.

    It is tiny where there is none. Euclid's algorithm, with remainders near zero taken as zero.
    """
    common, rest = np.full(len(unit), np.inf), data
    while (is_left := (rest > 1e-7 * unit[path]) & (common > _FINEST * unit)[path]).any():
        np.minimum.at(common, path[is_left], rest[is_left])
        divisor = np.where(np.isfinite(common), common, 1.0)[path]
        rest = np.abs(np.remainder(data + divisor / 2, divisor) - divisor / 2)
    return np.where(np.isfinite(common), common, 0)
