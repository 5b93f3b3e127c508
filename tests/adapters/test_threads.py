"""Servers call from threads, which may outlive the main one."""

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
