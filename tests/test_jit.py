"""Kernels compile when first called, and their cache."""

import os
import shutil
import subprocess
import sys

import pytest

STEPS = "from flowcuts._jit import step\nSCALE = {}\n@step\ndef inner(x):\n    return SCALE * x {}\n"
KERNEL = """
from flowcuts._jit import kernel
from steps import inner
@kernel
def outer(x):
    return inner(x)
print(outer(5), sum(outer.dispatcher.stats.cache_hits.values()))
"""
UNCOMPILED = """
import importlib, pkgutil, flowcuts
from flowcuts._jit import KERNELS
for module in pkgutil.walk_packages(flowcuts.__path__[:1], "flowcuts."):
    importlib.import_module(module.name)
assert not any(kernel.dispatcher for kernel in KERNELS)
flowcuts.precompile()
print([kernel.function.__name__ for kernel in KERNELS if not kernel.dispatcher])
"""


@pytest.fixture
def run(tmp_path):
    """The kernel's result and its cache hits, and then what went to standard error."""
    (tmp_path / "entry.py").write_text(KERNEL)
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}

    def run(*edit, stderr=subprocess.PIPE, home="entry.py", cache=""):  # a home that is not writable
        environment.update(dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / home)))
        environment["NUMBA_CACHE_DIR"] = cache
        (tmp_path / "steps.py").write_text(STEPS.format(*edit))
        command = [sys.executable, "-B", "entry.py"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, stdout=-1, stderr=stderr, text=True)
        return done.stdout.strip(), done.stderr

    return run


def test_the_cache_goes_by_the_code_of_each_step(run, tmp_path):
    screen, terminal = os.openpty()
    assert run(2, "+ 1", stderr=terminal)[0] == "11 0"
    assert b"compiling" in os.read(screen, 1000)
    assert run(2, "+ 1") == ("11 1", "")
    assert run(2, "- 1") == ("9 0", "")
    assert run(3, "- 1") == ("14 0", "")
    assert run(3, "- 1", cache="elsewhere") == ("14 1", ""), "as for a read-only install"
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").touch()  # a file in its place stops root too, whom modes do not bind
    assert [run(3, "- 1", home="home") for _ in range(2)] == [("14 0", ""), ("14 1", "")]
    result, said = run(3, "- 1")
    assert result == "14 0"
    assert "set NUMBA_CACHE_DIR" in said


def test_no_import_compiles_a_kernel_and_precompile_leaves_none_out():
    assert subprocess.check_output([sys.executable, "-c", UNCOMPILED], text=True).strip() == "[]"
