"""The worker process: where it can be started from, and that it never outlives its parent."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from flowcuts.adapters._solvers import workers
from flowcuts.adapters._solvers.workers import Call
from tests.adapters.forked import isolated
from tests.adapters.solvers import faulty

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processes are watched through /proc")

UNGUARDED = """
import multiprocessing, os, signal, threading
from flowcuts.adapters.scipy import solve

def best():
    return solve([-1.0], integrality=[1], bounds=(0, 2.5), cuts="none").fun

print("once", flush=True)
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
found = [best()]
signal.signal(signal.SIGCHLD, signal.SIG_DFL)
thread = threading.Thread(target=lambda: found.append(best()), daemon=True)
thread.start()
thread.join()
with multiprocessing.get_context("fork").Pool(1) as pool:
    found.append(pool.apply(best))
print(*found, best())
"""
KILLED = """
import time
from flowcuts.adapters._solvers.workers import Call
from tests.adapters.solvers import faulty
print(Call(faulty.tell_process_id_and_hang, None).receive(60), flush=True)
time.sleep(600)
"""


def has_ended(process):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] in "XZ":
                return True
        except (FileNotFoundError, ProcessLookupError):
            return True
        time.sleep(0.01)
    return False


def worker_id():
    with closing(Call(faulty.process_id, None)) as call:
        return call.receive(60)


def test_one_worker_serves_call_after_call_and_a_dead_one_is_replaced():
    workers._pool.close()
    first = worker_id()
    assert worker_id() == first != os.getpid()
    os.kill(first, signal.SIGKILL)
    os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    assert worker_id() not in (first, None)


def test_a_forked_child_starts_a_worker_of_its_own():
    ours = worker_id()
    assert isolated(worker_id) != ours == worker_id()


def test_a_worker_has_numpy_before_two_threads_can_import_it_at_once():
    code = f"import sys, {workers.serving.__name__}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert ("numpy" in loaded, "scipy" in loaded) == (True, False)


def test_a_job_that_ignores_its_stop_is_killed():
    with closing(Call(faulty.tell_process_id_and_hang, None)) as call:
        process = call.receive(60)
    assert has_ended(process)


def test_a_worker_ends_with_a_program_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", KILLED], stdout=subprocess.PIPE) as program:
        process = int(program.stdout.readline())
        program.kill()
    assert has_ended(process)


def test_a_python_that_never_greets_is_given_up(tmp_path, monkeypatch):
    host = tmp_path / "python"
    host.write_text("#!/bin/sh\nwhile read -r line; do :; done\n")
    host.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(host))
    monkeypatch.setattr(workers, "_START_SECONDS", 0.3)
    monkeypatch.setattr(workers, "_pool", pool := workers._Pool())
    with closing(pool):
        assert worker_id() == os.getpid()


def test_a_worker_starts_with_none_in_the_path_and_frees_its_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, None])
    monkeypatch.setattr(workers, "_pool", pool := workers._Pool())
    with closing(pool):
        assert os.readlink(f"/proc/{worker_id()}/fd/0") == os.devnull


def test_a_large_job_for_a_worker_that_has_stopped_does_not_block(monkeypatch):
    monkeypatch.setattr(workers, "_pool", pool := workers._Pool())
    with closing(pool):
        process = worker_id()
        os.kill(process, signal.SIGSTOP)
        with closing(Call(faulty.process_id, bytes(1 << 22))) as call:
            assert call.receive(0.01) is None
        assert has_ended(process)


def test_a_script_without_a_guard_a_thread_and_a_pools_child(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["once", *["-2.0"] * 4]


@pytest.mark.parametrize("executable", ["", "/no/such/python", "/bin/true", "/bin/cat"])
def test_a_thread_stands_in_where_no_python_can_be_started(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(workers, "_pool", pool := workers._Pool())
    with closing(pool):
        assert worker_id() == os.getpid()
