"""The cache of compiled kernels."""

import subprocess
import sys

STEPS = "from flowcuts._jit import step\nSCALE = {}\n@step\ndef inner(x):\n    return SCALE * x {}\n"
KERNEL = """
from flowcuts._jit import kernel
from steps import inner
@kernel
def outer(x):
    return inner(x)
print(outer(5), sum(outer.stats.cache_hits.values()))
"""


def test_an_edit_to_a_step_or_its_constant_in_another_file_compiles_the_kernel_again(tmp_path):
    (tmp_path / "entry.py").write_text(KERNEL)

    def result_and_hits(*edit):
        (tmp_path / "steps.py").write_text(STEPS.format(*edit))
        command = [sys.executable, "-B", "entry.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert result_and_hits(2, "+ 1") == ["11", "0"]
    assert result_and_hits(2, "+ 1") == ["11", "1"]
    assert result_and_hits(2, "- 1") == ["9", "0"]
    assert result_and_hits(3, "- 1") == ["14", "0"]
