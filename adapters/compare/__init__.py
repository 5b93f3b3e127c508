"""What do path cuts give on a model, beyond the flow covers that every solver has?"""

from ._compare import compare
from ._grid import paper_grid
from ._result import Comparison
from ._row import Row
from ._summary import Summary, SummaryRow

__all__ = ["Comparison", "Row", "Summary", "SummaryRow", "compare", "paper_grid"]
