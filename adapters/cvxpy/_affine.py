"""The affine constraints that a user's constraint states or implies. They alone make the network."""

from __future__ import annotations

import cvxpy as cp
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero


def is_affine(constraint: cp.Constraint) -> bool:
    is_linear_kind = isinstance(constraint, Equality | Inequality | NonNeg | NonPos | Zero)
    return is_linear_kind and all(side.is_affine() for side in constraint.args)


def implied_by(constraint: cp.Constraint) -> list[cp.Constraint]:
    """`abs(e) <= c` as `e <= c` and `-e <= c`, and likewise for `pos`, `neg`, `maximum` and their kin."""
    if not isinstance(constraint, Inequality):
        return []
    left, right = constraint.args
    return [
        small <= large
        for small in _pieces(left, 1)
        for large in _pieces(right, -1)
        if not (small.is_constant() and large.is_constant())
        and (small.is_scalar() or large.is_scalar() or small.shape == large.shape)
    ]


def _pieces(expression: cp.Expression, sign: int) -> list[cp.Expression]:
    """Affine expressions that lie below a convex one (sign 1), or above a concave one (sign -1)."""
    if expression.is_affine():
        return [expression]
    if isinstance(expression, NegExpression):
        return [-piece for piece in _pieces(expression.args[0], -sign)]
    first = expression.args[0]
    if isinstance(expression, cp.maximum if sign > 0 else cp.minimum):
        candidates = expression.args
    elif sign > 0 and isinstance(expression, cp.abs | cp.norm_inf) and first.is_real():
        candidates = [first, -first]
    elif isinstance(expression, cp.max if sign > 0 else cp.min):
        candidates = [first]
    else:
        return []
    # Entry must face entry, unless one number stands against them all.
    return [
        piece
        for candidate in candidates
        if candidate.shape == expression.shape or expression.is_scalar()
        for piece in _pieces(candidate, sign)
    ]
