"""Proves inequalities valid for a small mixed-integer model. It uses no solver and nothing from flowcuts.

Fix every integer column, and each semi-continuous one to off or on: what is left is a polyhedron. The
oracle lists the vertices and rays of all these polyhedra in rational arithmetic. A linear function is
largest at one of them, so a cut that they all satisfy removes no feasible point.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from tests.validity.cone import Cone, TooLargeError

TOLERANCE = 1e-12  # relative to a cut's terms: room for data such as 0.1, which no double holds
MAX_VERTICES = 5000
_DOUBT = 1e-13  # floating point cannot tell on which side of the tolerance a smaller difference is


@dataclass
class Column:
    lower: Fraction | float = 0
    upper: Fraction | float = math.inf
    integer: bool = False
    semicontinuous: bool = False


@dataclass
class Row:
    terms: dict = field(default_factory=dict)
    lower: Fraction | float = -math.inf
    upper: Fraction | float = math.inf


class Oracle:
    """Each generator is a row of integers (x, t): the point x / t, or the ray x where t is zero."""

    def __init__(self, columns, rows):
        pieces, count = [np.zeros((0, len(columns) + 1), object)], 0
        for piece in _Tree(columns, rows).pieces():
            pieces.append(piece)
            if (count := count + len(piece)) > MAX_VERTICES:
                raise TooLargeError
        self._exact = exact = np.concatenate(pieces)
        self._is_point = exact[:, -1] > 0
        divisor = exact[:, -1].copy()
        divisor[~self._is_point] = np.abs(exact[~self._is_point]).max(axis=1)
        self._rounded = (exact / divisor[:, None]).astype(float)

    @property
    def points(self):
        """The vertices, which are none if the model is infeasible."""
        return self._rounded[self._is_point, :-1]

    def maximum(self, cost):
        rays = self._rounded[~self._is_point, :-1]
        return math.inf if (rays @ cost > _DOUBT).any() else (self.points @ cost).max(initial=-math.inf)

    def counterexamples(self, matrix, upper, tolerance=TOLERANCE):
        """For each row of `matrix @ x <= upper` that is invalid, a point or ray that shows it, in words."""
        found = {}
        for index, cut in enumerate(np.column_stack([matrix, -np.asarray(upper, float)])):
            size = np.abs(self._rounded[:, cut != 0]) @ np.abs(cut[cut != 0])
            excess = self._rounded @ cut - tolerance * size
            doubtful = np.flatnonzero(~(excess <= -_DOUBT * size))
            if len(doubtful):
                exact = self._exact[doubtful] * _whole(cut.tolist())
                scale = Fraction(tolerance)
                is_out = exact.sum(axis=1) * scale.denominator > np.abs(exact).sum(axis=1) * scale.numerator
                if is_out.any():
                    found[index] = self._describe(doubtful[is_out][excess[doubtful[is_out]].argmax()], cut)
        return found

    def _describe(self, generator, cut):
        *values, _ = vector = self._rounded[generator].tolist()
        kind = "at the point" if self._is_point[generator] else "along the ray"
        return f"violated by {cut @ vector:.3g} {kind} {values}"


class _Tree:
    """Enumerates the discrete columns depth first. A row is applied as soon as its last one is fixed."""

    def __init__(self, columns, rows):
        self.columns = columns
        self.integers = [at for at, column in enumerate(columns) if column.integer]
        self.continuous = [at for at, column in enumerate(columns) if not column.integer]
        self.discrete = self.integers + [at for at in self.continuous if columns[at].semicontinuous]
        plain = [at for at in self.continuous if not columns[at].semicontinuous]
        bounds = [Row({at: 1}, columns[at].lower, columns[at].upper) for at in plain]
        self.due = [[] for _ in range(len(self.discrete) + 1)]
        for row in [*bounds, *rows]:
            depth = max((self.integers.index(at) + 1 for at in row.terms if at in self.integers), default=0)
            self.due[depth] += self._sides(row)

    def pieces(self):
        size = len(self.continuous) + 1
        cone = Cone.whole_space(size).cut(np.eye(size, dtype=object)[-1])
        # Equations first, then lower limits: the cone stays small for longest.
        self.due[0].sort(key=lambda side: (not side[2], side[0].sum() - side[0][-1] < 0))
        return self._descend(cone, [], 0, [])

    def _sides(self, row):
        """The row as `normal @ (continuous, 1) + weights @ integers >= 0`, or `== 0`."""
        is_equation = row.lower == row.upper
        for sign, limit in [(1, row.lower), (-1, row.upper)][: 2 - is_equation]:
            if abs(limit) < math.inf:
                values = [row.terms.get(at, 0) for at in self.continuous + self.integers]
                values.insert(len(self.continuous), -limit)
                yield *np.split(sign * _whole(values), [len(self.continuous) + 1]), is_equation

    def _descend(self, cone, values, depth, sides):
        for normal, weights, is_equation in [*sides, *self.due[depth]]:
            shifted = normal.copy()
            shifted[-1] += sum(weight * value for weight, value in zip(weights, values, strict=False))
            cone = cone.cut(shifted, is_equation)
        if not cone.rays[:, -1].any():
            return
        if depth == len(self.discrete):
            yield self._generators(cone, values)
            return
        at = self.discrete[depth]
        column = self.columns[at]
        if column.integer:
            options = set(range(math.ceil(column.lower), math.floor(column.upper) + 1))
            for value in sorted(options | {0} if column.semicontinuous else options, reverse=True):
                yield from self._descend(cone, [*values, value], depth + 1, [])
        else:
            for row in Row({at: 1}, 0, 0), Row({at: 1}, column.lower, column.upper):
                yield from self._descend(cone, values, depth + 1, self._sides(row))

    def _generators(self, cone, values):
        rays = np.concatenate([cone.rays, cone.lines, -cone.lines])
        generators = np.zeros((len(rays), len(self.columns) + 1), object)
        generators[:, [*self.continuous, -1]] = rays
        generators[:, self.integers] = rays[:, -1:] * np.array(values, object)
        return generators


def _whole(values):
    """A positive multiple of the numbers that is all integers."""
    ratios = [value.as_integer_ratio() for value in values]
    common = math.lcm(*(denominator for _, denominator in ratios))
    return np.array([numerator * (common // denominator) for numerator, denominator in ratios], object)


def useful_oracle(columns, rows):
    """The oracle of a model, or None if the model is too large for it or has at most one point."""
    try:
        oracle = Oracle(columns, rows)
    except TooLargeError:
        return None
    return oracle if len(oracle.points) > 1 else None
