"""The inequality of one path and chosen sets, and what the facet theorems say about it.

>>> path = FlowPath([10, 10], forward=[10], backward=[10], in_arcs=[(1, 35), (2, 20)])
>>> print(cover(path, [1]))
y1 + 20 (1 - x1) <= 20
"""

from flowcuts.facets._check import FacetCheck, check_facet
from flowcuts.facets._conditions import Condition
from flowcuts.facets._inequality import Inequality, cover, pack
from flowcuts.facets._path import FlowPath

__all__ = ["Condition", "FacetCheck", "FlowPath", "Inequality", "check_facet", "cover", "pack"]
