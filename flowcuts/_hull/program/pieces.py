"""Piecewise-linear functions of one level, with gaps and jumps.

A function is an array of pieces in order, each `offset + slope * x` on `left <= x <= right`. Where two touch,
the lower one counts, and where there is none the level cannot be reached. A step writes its result to `out`
and returns the number of pieces. No result is too high: rounding lowers lines and widens domains.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from flowcuts._jit import EPSILON, record, step
from flowcuts._types import Record, Records

ZERO = cast(int, np.int64(0))  # for a plain 0, numba would compile each step that takes it a second time
PIECE = record(left=np.float64, right=np.float64, offset=np.float64, slope=np.float64)
ROUNDING = 64 * EPSILON  # beside the terms of a line: covers making it, and the comparisons that follow
_NOISE = 16 * ROUNDING  # differences this small are not worth a piece


@step
def value_at(piece: Record, x: float) -> float:
    return piece.offset + piece.slope * x


@step
def append(out: Records, count: int, left: float, right: float, offset: float, slope: float) -> int:
    """Add a piece at the right end, unless it is empty or carries on the last one."""
    if right <= left:
        return count
    if count:
        last = out[count - 1]
        if last.right == left and last.offset == offset and last.slope == slope:
            last.right = right
            return count
    piece = out[count]
    piece.left, piece.right, piece.offset, piece.slope = left, right, offset, slope
    return count + 1


@step
def rounding(left: float, right: float, slopes: float, others: float) -> float:
    """How far to lower a line that was made from slopes and other terms of these sizes."""
    return ROUNDING * (others + slopes * max(abs(left), abs(right)))


@step
def scaled(f: Records, factor: float, cost: float, out: Records) -> int:
    """`cost + f(x / factor)`."""
    count = ZERO
    for at in range(len(f)):
        piece = f[at if factor > 0 else len(f) - 1 - at]
        one, other, slope = factor * piece.left, factor * piece.right, piece.slope / factor
        offset = piece.offset + cost - rounding(one, other, abs(slope), abs(piece.offset) + abs(cost))
        count = append(out, count, min(one, other), max(one, other), offset, slope)
    return count


@step
def _moved(x: float, by: float, side: float) -> float:
    return x + by + side * ROUNDING * (abs(x) + abs(by))


@step
def shifted(f: Records, by: float, side: float, cost: float, low: float, high: float, out: Records) -> int:
    """`cost + f(x - by)` between `low` and `high`, with the breakpoints rounded to one `side`."""
    count = ZERO
    for piece in f:
        left, right = max(_moved(piece.left, by, side), low), min(_moved(piece.right, by, side), high)
        rise = piece.slope * by
        error = rounding(left, right, abs(piece.slope), abs(piece.offset) + abs(cost) + abs(rise))
        count = append(out, count, left, right, piece.offset + cost - rise - 2 * error, piece.slope)
    return count


@step
def ramps(f: Records, line: Record, side: float, low: float, high: float, out: Records) -> int:
    """The least of `f(p) + line(x - p)` over the breakpoints p. `side` rounds the line's left end.

    This is a sliding minimum. The ramps are parallel and end in order, so the tail of `out` is its deque.
    """
    count = ZERO
    for piece in f:
        p = piece.left if piece.slope >= line.slope else piece.right
        left, right = max(_moved(p, line.left, side), low), min(_moved(p, line.right, 1.0), high)
        if right <= left:
            continue
        terms = abs(piece.offset) + abs(line.offset) + (abs(piece.slope) + abs(line.slope)) * abs(p)
        offset = (
            value_at(piece, p) + line.offset - line.slope * p - rounding(left, right, abs(line.slope), terms)
        )
        while count and out[count - 1].offset >= offset and out[count - 1].right > left:
            if out[count - 1].left < left:
                out[count - 1].right = left
            else:
                count -= 1
        count = append(
            out, count, max(left, out[count - 1].right) if count else left, right, offset, line.slope
        )
    return count


@step
def summed(f: Records, g: Records, out: Records) -> int:
    """`f + g`, where both are defined. g has few pieces."""
    count = ZERO
    for line in g:
        for piece in f:
            left, right = max(piece.left, line.left), min(piece.right, line.right)
            error = rounding(
                left, right, abs(piece.slope) + abs(line.slope), abs(piece.offset) + abs(line.offset)
            )
            count = append(
                out, count, left, right, piece.offset + line.offset - error, piece.slope + line.slope
            )
    return count


@step
def envelope(f: Records, g: Records, out: Records) -> int:
    """`min(f, g)`. It has at most three times as many pieces as the two together."""
    count = i = j = ZERO
    x = -np.inf
    while i < len(f) or j < len(g):
        from_f = max(f[i].left, x) if i < len(f) else np.inf
        from_g = max(g[j].left, x) if j < len(g) else np.inf
        left = min(from_f, from_g)
        if from_f != from_g:
            first = f[i] if from_f < from_g else g[j]
            x = min(first.right, max(from_f, from_g))
        else:
            x = min(f[i].right, g[j].right)
            first, second = (f[i], g[j]) if f[i].slope >= g[j].slope else (g[j], f[i])
            # The steeper line is the lower one up to where they cross.
            ahead, rate = second.offset - first.offset, first.slope - second.slope
            if ahead < rate * x:
                crossing = min(max(ahead / rate, left), x) if ahead > rate * left else left
                count = append(out, count, left, crossing, first.offset, first.slope)
                first, left = second, crossing
        count = append(out, count, left, x, first.offset, first.slope)
        i += i < len(f) and f[i].right <= x
        j += j < len(g) and g[j].right <= x
    return count


@step
def _lowering_to_cover(line: Record, piece: Record, grain: float) -> float:
    """How far `line` must come down to stand in for its neighbour; infinite if more than noise is lost."""
    at_left = value_at(line, piece.left) - value_at(piece, piece.left)
    at_right = value_at(line, piece.right) - value_at(piece, piece.right)
    sliver = grain + _NOISE * min(abs(piece.left), abs(piece.right))
    noise = sliver * min(abs(line.slope), abs(piece.slope)) + _NOISE * min(
        abs(line.offset), abs(piece.offset)
    )
    if max(at_left, at_right) > noise or (
        min(at_left, at_right) < -noise and piece.right - piece.left > sliver
    ):
        return np.inf
    return max(at_left, at_right, 0.0)


@step
def tidied(f: Records, grain: float, out: Records) -> int:
    """f without the slivers, up to `grain` wide, and the false breakpoints that rounding leaves."""
    count = ZERO
    for piece in f:
        left, offset, slope = piece.left, piece.offset, piece.slope
        if count and out[count - 1].right == left:
            last = out[count - 1]
            forward, backward = _lowering_to_cover(last, piece, grain), _lowering_to_cover(piece, last, grain)
            if min(forward, backward) < np.inf:
                count, left = count - 1, last.left
                offset, slope = (
                    (last.offset - forward, last.slope) if forward <= backward else (offset - backward, slope)
                )
        count = append(out, count, left, piece.right, offset, slope)
    return count


@step
def coarsened(f: Records, most: int, out: Records) -> int:
    """A function below f with at most `most` pieces: runs of short ones become one, along f's trend."""
    first, final = f[0], f[len(f) - 1]
    span = final.right - first.left
    slope = (value_at(final, final.right) - value_at(first, first.left)) / span
    count = at = ZERO
    while at < len(f):
        start, left, offset = at, f[at].left, np.inf
        while at < len(f) and (at == start or f[at].right - left <= 2 * span / (most - 2)):
            piece = f[at]
            rate = piece.slope - slope
            error = rounding(left, piece.right, abs(piece.slope) + abs(slope), abs(piece.offset))
            offset = min(offset, piece.offset + min(rate * piece.left, rate * piece.right) - error)
            at += 1
        offset, rate = (f[start].offset, f[start].slope) if at == start + 1 else (offset, slope)
        count = append(out, count, left, f[at - 1].right, offset, rate)
    return count
