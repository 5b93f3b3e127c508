"""A solver that is paused for the search's turn, and what becomes of it when the program ends."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from flowcuts._options import Options
from flowcuts.adapters._backends import highs
from flowcuts.adapters._backends._child import Child, first_with_news
from flowcuts.adapters._backends.job import Tuning
from flowcuts.adapters._backends.solve import solve
from tests.primal.models import several_items

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="solvers are paused on Linux alone")

PROGRAM = """
import os, time
from flowcuts.adapters._backends._child import Child
child = Child(lambda tell: tell(os.getpid()))
process = child.receive()[1]
child.pause()
print(process, flush=True)
time.sleep(600)
"""


def state_of(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0]
    except (FileNotFoundError, ProcessLookupError):
        return "X"


def comes_to(process, states):
    deadline = time.monotonic() + 30
    while state_of(process) not in states and time.monotonic() < deadline:
        time.sleep(0.01)
    return state_of(process) in states


def test_the_search_has_its_turns_beside_a_solver_that_falls_silent(monkeypatch):
    def search(job, tell):
        tell(job.so_far(None, None, 0))
        time.sleep(600)

    monkeypatch.setattr(highs, "search", search)
    monkeypatch.setattr("flowcuts._primal.schedule._OPENING_SHARE", 0)  # the solver goes first
    outcome = solve(several_items(12, 40), "highs", Options.of(time_limit=120), Tuning(gap=0.02))
    assert outcome.status == "optimal"
    assert outcome.bound >= 0.98 * outcome.objective


def test_a_paused_child_leaves_our_process_group_and_goes_on_where_it_was():
    child = Child(lambda tell: tell(os.getpid()))
    process = child.receive()[1]
    child.pause()
    assert comes_to(process, "T")
    assert os.getpgid(process) != os.getpgrp()
    child.answer("go on")
    assert first_with_news([child], time.perf_counter() + 0.1) is None
    child.go_on()
    assert child.receive() == (True, "go on")
    child.pause()
    child.close()
    assert comes_to(process, "XZ")


def test_a_paused_child_dies_with_a_program_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE) as program:
        process = int(program.stdout.readline())
        was_paused = comes_to(process, "T")
        program.send_signal(signal.SIGKILL)
    assert was_paused
    assert comes_to(process, "XZ")
