"""Searches that stand in for a solver's. The worker imports them, so they really hang or kill it."""

import os
import signal
import time

import numpy as np

from flowcuts._solve.protocols import News
from flowcuts.adapters._solvers import highs

_search = highs.search


def hang(job, link):
    time.sleep(600)


def hang_after_a_solution(job, link):
    link.tell(News(_search(job, link).values, nodes=10**6))
    time.sleep(600)


def die(job, link):
    os.kill(os.getpid(), signal.SIGKILL)


def claim_zero(job, link):
    return News(np.zeros(len(job.model.cost)), 0.0, 0, "optimal")


def process_id(_, link):
    return os.getpid()


def tell_process_id_and_hang(_, link):
    link.tell(os.getpid())
    time.sleep(600)


def claim_every_setup(job, link):
    model = job.model
    return _search(job._replace(model=model._replace(lower=np.where(model.integer, 1.0, model.lower))), link)
