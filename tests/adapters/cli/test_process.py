"""The real program: what it loads, its streams, and Ctrl-C."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pytest

from flowcuts.adapters.files import write_model
from flowcuts.lotsizing import generate
from tests.adapters.cli.support import PLANT, start, strict_json

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals, named pipes and a terminal")
PATIENCE = 180  # seconds before a hang fails a test


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plant.lp").write_text(PLANT)


def finish(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return process.returncode, out, err


def interrupt(process):
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    return finish(process)


def loaded_by(*arguments):
    code, out, err = finish(start(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}))
    assert code == 0
    return out.decode(), {line.split("|")[-1].strip().split(".")[0] for line in err.decode().splitlines()}


@pytest.mark.parametrize(
    ("option", "expected"), [("--help", "tighten"), ("--version", f"flowcuts {version('flowcuts')}")]
)
def test_help_and_version_load_nothing_heavy(option, expected):
    out, modules = loaded_by(option)
    assert expected in out
    assert "argparse" in modules
    assert not modules & {"numpy", "scipy", "numba", "rich", "highspy"}


def test_tighten_loads_only_what_it_needs():
    _, modules = loaded_by("tighten", "plant.lp")
    assert "highspy" in modules
    assert not modules & {"rich", "mip", "cvxpy", "pyscipopt", "matplotlib"}


def test_json_shuts_out_what_c_code_prints():
    script = (
        "import atexit, ctypes; atexit.register(ctypes.CDLL(None).puts, b'noise')\n"
        "from flowcuts.adapters.cli import main; main()"
    )
    command = [sys.executable, "-c", script, "generate", "-o", "a.lp", "--json"]
    assert strict_json(subprocess.check_output(command, timeout=PATIENCE))["periods"] == 50


def test_a_terminal_without_utf8_gets_escapes():
    code, out, err = finish(start("generate", "-o", "débit.lp", env={"PYTHONIOENCODING": "ascii"}))
    assert (code, err) == (0, b"")
    assert rb"d\xe9bit.lp" in out


def test_a_closed_pipe_ends_the_program_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("generate", "-o", "a.lp", stdout=writing)
    os.close(writing)
    assert finish(process) == (141, None, b"")


def test_ctrl_c_while_kernels_compile(tmp_path):
    write_model(generate(30).model(), "plant.lp")  # one that needs kernels
    os.mkfifo("piped.lp")
    # For another processor, the kernels beside the package are of no use.
    nothing_cached = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CPU_NAME": "generic"}
    process = start("tighten", "piped.lp", "-o", "out.lp", env=nothing_cached)
    Path("piped.lp").write_text(Path("plant.lp").read_text())  # returns once the program reads it
    time.sleep(0.5)
    code, out, err = interrupt(process)
    assert (code, out, err.splitlines()[-1]) == (130, b"", b"flowcuts: interrupted")
    assert b"Traceback" not in err
    assert set(os.listdir()) <= {"plant.lp", "piped.lp", "cache"}


def test_a_terminal_shows_progress_and_ctrl_c_ends_the_solver():
    write_model(generate(600, c=2, f=1000).model(), "hard.mps")
    screen, terminal = os.openpty()
    look = {"TERM": "xterm", "COLUMNS": "100", "TTY_INTERACTIVE": "1"}
    process = start("solve", "hard.mps", "--cuts", "none", "--time-limit", "100", stderr=terminal, env=look)
    shown = b""
    while b"solving: best" not in shown and process.poll() is None:
        if select.select([screen], [], [], 0.1)[0]:
            shown += os.read(screen, 4096)
    code, out, _ = interrupt(process)
    assert (code, out.split()[:2]) == (130, [b"status", b"interrupted"])
    os.close(terminal)
    with suppress(OSError):  # reading ends when no process has the terminal open
        while shown:
            assert select.select([screen], [], [], 30)[0], "the solver outlived the program"
            shown = os.read(screen, 4096)
    os.close(screen)


def test_ctrl_c_keeps_the_finished_rows_of_a_comparison():
    os.mkfifo("slow.lp")
    process = start("compare", "plant.lp", "slow.lp", "--no-baselines", "--json", "--csv", "rows.csv")
    with open("slow.lp", "w"):  # opens once the first model is done
        code, out, _ = interrupt(process)
    assert code == 130
    assert [row["gap_closed"] for row in strict_json(out)][::5] == pytest.approx([0, 100])
    assert Path("rows.csv").read_text().count("plant.lp") == 10
