import pytest

from flowcuts import precompile
from tests.adapters import bank
from tests.adapters.mip.support import MODEL


@pytest.fixture(scope="session", autouse=True)
def _kernels():
    """Loaded here, they are not loaded again in each child."""
    precompile()


@pytest.fixture(scope="session")
def optimum():
    return pytest.approx(bank.highs_optimum(bank.to_highs(MODEL)), rel=1e-6)
