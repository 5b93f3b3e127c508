"""Read and write models (LP, MPS) and solutions."""

from ._models import read_model, write_model
from ._solutions import read_solution, write_solution

__all__ = ["read_model", "read_solution", "write_model", "write_solution"]
