"""A python-mip model: solved whole, cut inside CBC's branch-and-cut, or given cuts as ordinary rows."""

from ._generator import PathCutGenerator
from ._model import tighten
from ._solve import solve

__all__ = ["PathCutGenerator", "solve", "tighten"]
