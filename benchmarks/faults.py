"""Show that the validity check has teeth: seed one fault at a time in a copy of flowcuts, and see it caught.

A fault is caught when the oracle refutes a cut of the copy, on a model where flowcuts itself is right.
A crash does not count. Exits with 1 if a fault is missed.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.fault_list import FAULTS, Fault
from flowcuts import precompile
from tests.validity.fuzz import Verdict, check_pipes, check_seed

CHECKOUT = Path(__file__).resolve().parent.parent
_POINTS = 20  # separated on each model


def seeded_source(fault: Fault) -> str:
    source = (CHECKOUT / "flowcuts" / fault.file).read_text(encoding="utf-8")
    if source.count(fault.right) != 1:
        raise ValueError(f"{fault.file} no longer has exactly one {fault.right!r}: update fault_list.py")
    return source.replace(fault.right, fault.wrong)


def output_with(fault: Fault, code: str, seconds: float, interprets: bool = False) -> str | None:
    """What `code` prints beside a copy of the package that has the fault; None if it fails or overruns.

    On tiny models it is quicker to interpret the kernels than to compile them.
    """
    with TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(CHECKOUT / "flowcuts", Path(folder, "flowcuts")))
        shutil.copytree(CHECKOUT / "adapters", copy / "adapters")
        (copy / fault.file).write_text(seeded_source(fault), encoding="utf-8")
        settings = {
            "PYTHONPATH": f"{folder}{os.pathsep}{CHECKOUT}",
            "NUMBA_DISABLE_JIT": str(int(interprets)),
        }
        environment = os.environ | settings
        environment.pop("NUMBA_CACHE_DIR", None)  # faulty kernels go with the copy
        command = [sys.executable, "-W", "ignore", "-c", code]
        try:
            return subprocess.check_output(command, cwd=folder, env=environment, timeout=seconds, text=True)
        except subprocess.SubprocessError:
            return None


def is_caught(
    fault: Fault, module: str, check: Callable[..., Verdict], seconds: float, interprets: bool = False
) -> bool:
    """Whether the `hunt` of that module finds a model which shows the fault, and is sound without it."""
    said = output_with(fault, f"from {module} import hunt; hunt({fault.having!r})", seconds, interprets)
    if not said:
        print(f"MISSED: {fault.name}", flush=True)
        return False
    seed = int(said)
    is_sound = not check(seed, fault.having).invalid
    print(f"{'caught' if is_sound else 'INVALID WITHOUT IT'} on model {seed}: {fault.name}", flush=True)
    return is_sound


def is_refuted(seed: int, having: Sequence[str]) -> bool:
    if "pipe network" in having:
        return bool(check_pipes(seed, having=having).invalid)
    return bool(check_seed(seed, _POINTS, having=having).invalid)


def hunt(having: list[str]) -> None:
    """Print the first seed that gives an invalid cut. It runs beside the faulty copy."""
    for seed in count():
        with suppress(ArithmeticError, IndexError, ValueError):
            if is_refuted(seed, having):
                print(seed)
                return


def catching_seed(fault: Fault, seconds: float) -> int:
    """The seed of the first random model that shows the fault."""
    with TemporaryDirectory() as folder:
        copy = Path(folder, "flowcuts")
        shutil.copytree(CHECKOUT / "flowcuts", copy)
        shutil.copytree(CHECKOUT / "adapters", copy / "adapters")
        (copy / fault.file).write_text(seeded_source(fault), encoding="utf-8")
        environment = {**os.environ, "PYTHONPATH": f"{folder}{os.pathsep}{CHECKOUT}"}
        environment.pop("NUMBA_CACHE_DIR", None)  # faulty kernels go with the copy
        code = f"from benchmarks.faults import hunt; hunt({list(fault.having)!r})"
        command = [sys.executable, "-W", "ignore", "-c", code]
        done = subprocess.run(
            command, cwd=folder, env=environment, timeout=seconds, capture_output=True, check=True, text=True
        )
    return int(done.stdout)


def outcome(fault: Fault, seconds: float) -> str:
    try:
        seed = catching_seed(fault, seconds)
    except subprocess.TimeoutExpired:
        return "MISSED"
    except subprocess.CalledProcessError as error:
        return " ".join(["CRASHED", *error.stderr.splitlines()[-1:]])
    if is_refuted(seed, fault.having):
        return f"INVALID WITHOUT IT on model {seed}"
    return f"caught on model {seed}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="the faults with this in their line")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each fault")
    given = parser.parse_args(arguments)
    faults = [fault for fault in FAULTS if given.only in f"{fault.file} {fault.name}"]
    if not faults:
        parser.error(f"no fault has {given.only!r} in its file or name")
    precompile()
    caught = 0
    for fault in faults:
        started = perf_counter()
        result = outcome(fault, given.time_limit)
        caught += result.startswith("caught")
        print(f"{fault.file:<27}{fault.name:<62}{result:<22}{perf_counter() - started:4.0f} s", flush=True)
    print(f"{caught} of {len(faults)} faults caught")
    return int(caught < len(faults))


if __name__ == "__main__":
    raise SystemExit(main())
