"""What every test needs of its process."""

import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def _hears_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the job's children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
