"""Cuts for a python-mip model: inside CBC's branch-and-cut, or as ordinary rows."""

from ._generator import PathCutGenerator
from ._model import tighten

__all__ = ["PathCutGenerator", "tighten"]
