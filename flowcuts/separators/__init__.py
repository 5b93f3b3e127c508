"""What finds cuts at a point: the interface that users implement, and the built-in families."""

from flowcuts.separators._base import Separator
from flowcuts.separators.decomposition import Decomposition
from flowcuts.separators.directed import DirectedCut
from flowcuts.separators.flow_cover import FlowCover
from flowcuts.separators.flow_pack import FlowPack
from flowcuts.separators.hull import Hull
from flowcuts.separators.path_cover import PathCover
from flowcuts.separators.path_pack import PathPack
from flowcuts.separators.rounding import Rounding

__all__ = [
    "Decomposition",
    "DirectedCut",
    "FlowCover",
    "FlowPack",
    "Hull",
    "PathCover",
    "PathPack",
    "Rounding",
    "Separator",
]
