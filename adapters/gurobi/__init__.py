"""A cut callback for gurobipy models. Needs `flowcuts[gurobi]`."""

from ._callback import PathCutCallback

__all__ = ["PathCutCallback"]
