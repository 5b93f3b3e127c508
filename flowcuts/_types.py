"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Matrix = tuple[Ints, Ints, Floats]  # a compressed matrix as kernels take it: starts, indices, values
Records = Any  # a structured array, whose fields the kernels read as attributes
Record = Any
