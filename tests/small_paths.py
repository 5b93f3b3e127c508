"""Small random paths, and every integer point of one: an oracle that shares nothing with the engine."""

from itertools import chain, combinations, product

import numpy as np

from flowcuts import FlowcutsError
from flowcuts.facets import FlowPath, cover, pack

EXAMPLE = FlowPath([10] * 4, [10, 10, 15], [15, 10, 10], in_arcs=[(1, 20), (2, 35), (3, 30), (4, 20)])


def subsets(items):
    items = list(items)
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def arc_numbers(path):
    inward = len(path.in_arcs)
    return range(1, inward + 1), range(inward + 1, inward + len(path.out_arcs) + 1)


def inequalities(path, with_l_minus=False):
    """Every cover and pack of the path."""
    inward, outward = arc_numbers(path)
    for s_plus, s_minus in product(subsets(inward), subsets(outward)):
        lifted = subsets(set(outward) - set(s_minus)) if with_l_minus else [()]
        for build, *sets in [(pack, s_plus, s_minus), *((cover, s_plus, s_minus, arcs) for arcs in lifted)]:
            try:
                yield build(path, *sets)
            except FlowcutsError:
                continue


class Points:
    """The integer points (y, x, i, r) of a path with small integer data. They include every vertex."""

    def __init__(self, path):
        arcs = [*path.in_arcs, *path.out_arcs]
        states = [[(0, 0)] + [(flow, 1) for flow in range(int(capacity) + 1)] for _, capacity in arcs]
        sides = np.array(list(product(*states)), float)
        incidence = np.zeros((len(arcs), len(path.demand)))
        for index, (node, _) in enumerate(arcs):
            incidence[index, node - 1] = 1 if index < len(path.in_arcs) else -1
        net = np.cumsum(sides[:, :, 0] @ incidence - path.demand, axis=1)
        fits = ((net <= [*path.forward, 0]) & (-net <= [*path.backward, 0])).all(axis=1)
        sides, net = sides[fits], net[fits, :-1]
        # No inequality has a path arc in it, so each edge's least and greatest flows span all the others.
        least, most = np.maximum(net, 0), np.minimum(path.forward, net + path.backward)
        edges = np.arange(len(path.forward))
        forward = np.concatenate([least] + [np.where(edges == edge, most, least) for edge in edges])
        sides, net = np.tile(sides, (len(edges) + 1, 1, 1)), np.tile(net, (len(edges) + 1, 1))
        self.flow, self.is_open = sides[:, :, 0], sides[:, :, 1]
        self.all = np.hstack([self.flow, self.is_open, forward, forward - net])

    def slack(self, inequality):
        left = sum(value * self.flow[:, arc - 1] for arc, value in inequality.flow.items())
        left += sum(value * self.is_open[:, arc - 1] for arc, value in inequality.is_open.items())
        return inequality.upper - left + np.zeros(len(self.all))

    def is_facet(self, inequality):
        return dimension(self.all[self.slack(inequality) == 0]) == dimension(self.all) - 1


def dimension(points):
    if not len(points):
        return -1
    moved = points - points[0]
    return np.linalg.matrix_rank(moved.T @ moved)
