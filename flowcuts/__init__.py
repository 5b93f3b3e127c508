"""Path cover and path pack cuts for fixed-charge flow models.

Most programs need only an adapter from `flowcuts.adapters`. The names here serve those who read a
report, catch an error or write a separator. They load on first use, so the command line starts at once.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# In a checkout this folder hides the installed package, which is the one that holds `adapters`.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from flowcuts._warmup import precompile
    from flowcuts.cuts import Cuts
    from flowcuts.errors import FlowcutsError, FlowcutsWarning, InvalidCutError
    from flowcuts.model import LinearModel
    from flowcuts.network import Network, Point
    from flowcuts.report import Report
    from flowcuts.result import Progress, Result
    from flowcuts.separators import (
        Decomposition,
        DirectedCut,
        FlowCover,
        FlowPack,
        Hull,
        PathCover,
        PathPack,
        Rounding,
        Separator,
    )

__all__ = [
    "Cuts",
    "Decomposition",
    "DirectedCut",
    "FlowCover",
    "FlowPack",
    "FlowcutsError",
    "FlowcutsWarning",
    "Hull",
    "InvalidCutError",
    "LinearModel",
    "Network",
    "PathCover",
    "PathPack",
    "Point",
    "Progress",
    "Report",
    "Result",
    "Rounding",
    "Separator",
    "precompile",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in ("errors", "report", "result", "model", "cuts", "network", "separators", "_warmup"):
            module = import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
