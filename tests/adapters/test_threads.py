"""Servers call from threads, which may outlive the main one. Other tests that need a fresh process."""

import os
import subprocess
import sys

SERVER = """
import threading
from flowcuts.adapters.highs import tighten
from tests.adapters import bank

def serve():
    threading.main_thread().join()
    print(tighten(bank.to_highs(bank.lot_sizing()), cuts="path").status)

threading.Thread(target=serve).start()
"""


def test_tighten_works_after_the_main_thread_has_ended():
    assert subprocess.check_output([sys.executable, "-c", SERVER], text=True).split() == ["tightened"]


POOLS = """
import highspy
from flowcuts.adapters.highs import solve
from tests.adapters import bank

def own_run(threads):
    native = bank.to_highs(bank.knapsack())
    native.setOptionValue("threads", threads)
    return native.run() == highspy.HighsStatus.kOk

def ours(threads):
    native = bank.to_highs(bank.knapsack())
    native.setOptionValue("mip_max_nodes", 99)
    return solve(native, threads=threads).status == solve(bank.to_highs(bank.knapsack())).status == "optimal"

print(ours(None), ours(2), own_run(3), ours(2), own_run(3))
"""


def test_the_pool_of_highs_stays_as_it_was():
    assert subprocess.check_output([sys.executable, "-c", POOLS], text=True).split() == ["True"] * 5


def test_the_adapter_of_python_mip_needs_no_cbc(tmp_path):
    environment = os.environ | {"PMIP_CBC_LIBRARY": str(tmp_path / "missing")}
    subprocess.run([sys.executable, "-c", "import flowcuts.adapters.mip"], env=environment, check=True)
