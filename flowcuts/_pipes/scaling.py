"""A scale for each node under which no edge gains, as far as there is one."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import EPSILON, kernel
from flowcuts._sparse import starts_of
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.network import Network

CANCELS = 1e-11  # relative; a smaller gain is the rounding of a model file
_PASSES, _SMALL = 20, 200_000  # over the edges, which count as at least this many


def scale_edges(network: Network, edges: Records) -> tuple[Floats, Floats]:
    """Scale the edges, and lead those that still gain from the root. Returns each node's scale, and the
    flow that gains within rounding could make there."""
    root, scale = network.num_nodes, np.ones(network.num_nodes + 1)
    inner = edges[edges["tail"] < root]
    inner = inner[np.argsort(inner["tail"], kind="stable")]
    starts = starts_of(np.bincount(inner["tail"], minlength=root))
    _lower_scales(starts, inner, scale, np.arange(root), np.ones(root, bool))
    edges["weight"] *= scale[edges["head"]]
    edges["taken"] *= scale[edges["tail"]]
    gain = edges["weight"] - edges["taken"]
    edges["tail"][gain > CANCELS * edges["taken"]] = root
    capacity = np.append(network.capacity, 0)[edges["arc"]]
    made = np.maximum(gain, 0) * np.where((edges["tail"] < root) & (capacity < np.inf), capacity, 0)
    edges["weight"] *= 1 + 16 * EPSILON
    return scale[:root], sums(edges["head"], made, root)


@kernel
def _lower_scales(starts: Ints, edges: Records, scale: Floats, queue: Ints, is_queued: Bools) -> None:
    """Bellman and Ford's method, which a cycle that gains would keep going."""
    first, stop, spare = 0, len(queue), _PASSES * max(len(edges), _SMALL)
    while first < stop and spare > 0:
        node = queue[first % len(queue)]
        first, is_queued[node], spare = first + 1, False, spare - (starts[node + 1] - starts[node])
        for at in range(starts[node], starts[node + 1]):
            edge = edges[at]
            most = scale[node] * edge.taken / edge.weight
            if CANCELS < most < scale[edge.head] * (1 - CANCELS / 2):
                scale[edge.head] = most
                if not is_queued[edge.head]:
                    queue[stop % len(queue)], is_queued[edge.head], stop = edge.head, True, stop + 1
