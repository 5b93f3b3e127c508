"""What do path cuts give on a model, beyond the flow covers that every solver has?"""

from ._compare import compare
from ._result import Comparison
from ._row import Row

__all__ = ["Comparison", "Row", "compare"]
