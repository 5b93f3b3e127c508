"""Every script in examples/ runs to its end, without a warning, and shows what cuts did."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_example_runs(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    if script.stem == "controller_cvxpy":
        assert len(re.findall(r"EUR, \d\.\d+%", done.stdout)) == 8, done.stdout
        return
    if script.stem == "site_cvxpy":  # the priced hull reaches its gap with no cut
        assert re.search(r"optimal.*gap 0\.\d+%", done.stdout, re.S), done.stdout
        return
    assert re.search(r"cuts +[1-9]|[1-9][\d.]*% of the gap|hull program solved", done.stdout), done.stdout
    if script.stem == "demo":
        costs = [float(cost) for cost in re.findall(r"cost (\d+)", done.stdout)]
        assert re.search(r"with flowcuts +optimal", done.stdout)
        assert costs[-1] == min(costs)
