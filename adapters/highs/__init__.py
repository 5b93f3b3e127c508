"""`solve` and `tighten` for a `highspy.Highs` model. HiGHS has no cut callback, so cuts are rows."""

from ._model import tighten
from ._solve import solve

__all__ = ["solve", "tighten"]
