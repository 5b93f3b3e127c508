"""The generators of a polyhedral cone in exact integers, by the double description method."""

import math
from dataclasses import dataclass, replace

import numpy as np

MAX_RAYS = 700
_MAX_FACES = 64  # a ray's tight faces are the bits of one word


class TooLargeError(Exception):
    """The model has more vertices than the oracle is willing to list."""


@dataclass(frozen=True)
class Cone:
    """All sums of nonnegative multiples of `rays` and any multiples of `lines`."""

    lines: np.ndarray
    rays: np.ndarray
    tight: np.ndarray  # for each ray, a bit for each face that it lies on
    faces: int = 0
    rank: int = 0  # the dimension in which the rays live

    @classmethod
    def whole_space(cls, size):
        return cls(np.eye(size, dtype=object), np.zeros((0, size), object), np.zeros(0, np.uint64))

    def cut(self, normal, is_equation=False):
        """The part where `normal @ v >= 0`, or `== 0`."""
        if self.faces == _MAX_FACES or len(self.rays) > MAX_RAYS:
            raise TooLargeError
        used = np.flatnonzero(normal)
        along, height = self.lines[:, used] @ normal[used], self.rays[:, used] @ normal[used]
        if along.any():
            return self._cut_line(along, height, is_equation)
        is_above, is_below = height > 0, height < 0
        if not is_below.any() and not (is_equation and is_above.any()):
            return self
        above, below = self._edges(np.flatnonzero(is_above), np.flatnonzero(is_below))
        crossings = height[above, None] * self.rays[below] - height[below, None] * self.rays[above]
        stays, bit = ~is_below & ~(is_above & is_equation), np.uint64(1 << self.faces)
        tight = np.where(is_above, self.tight, self.tight | bit)[stays]
        return replace(
            self,
            rays=np.concatenate([self.rays[stays], _lowest_terms(crossings)]),
            tight=np.concatenate([tight, self.tight[above] & self.tight[below] | bit]),
            faces=self.faces + 1,
        )

    def _cut_line(self, along, height, is_equation):
        """Slide every generator onto the plane along a line that crosses it. Half of that line is a ray."""
        at = np.flatnonzero(along)[0]
        pivot, step = (self.lines[at], along[at]) if along[at] > 0 else (-self.lines[at], -along[at])
        lines = _lowest_terms(np.delete(step * self.lines - along[:, None] * pivot, at, axis=0))
        rays = _lowest_terms(step * self.rays - height[:, None] * pivot)
        if is_equation:
            return replace(self, lines=lines, rays=rays)
        bit = 1 << self.faces
        tight = np.append(self.tight | np.uint64(bit), np.uint64(bit - 1))
        return Cone(lines, np.vstack([rays, pivot]), tight, self.faces + 1, self.rank + 1)

    def _edges(self, above, below):
        """The pairs of rays that are neighbours: no third ray lies on all the faces they share."""
        shared = self.tight[above, None] & self.tight[below]
        one, other = np.nonzero(np.bitwise_count(shared) >= self.rank - 2)
        is_edge = ((shared[one, other, None] & ~self.tight) == 0).sum(axis=1) == 2
        return above[one[is_edge]], below[other[is_edge]]


def _lowest_terms(vectors):
    return vectors // np.array([math.gcd(*vector) for vector in vectors.tolist()], object)[:, None]
