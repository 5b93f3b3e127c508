"""Models and helpers for the python-mip tests."""

import faulthandler
import sys
import warnings
from functools import cache, wraps

import mip
import numpy as np
import pytest

from flowcuts import FlowcutsWarning, LinearModel
from flowcuts.adapters.mip import PathCutGenerator
from tests.adapters import bank

MODEL = bank.lot_sizing(16)
SETUPS = np.flatnonzero(MODEL.integer).tolist()
Status = mip.OptimizationStatus


def in_child(test):
    """A crash, a hang, or a warning of ours that the test does not expect fails it."""

    @wraps(test)
    def run(*args, **keywords):
        def strictly():
            warnings.simplefilter("error", FlowcutsWarning)
            faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
            try:
                test(*args, **keywords)
            except pytest.fail.Exception as failure:
                raise AssertionError(str(failure)) from None

        bank.isolated(strictly)

    return run


def with_generator(model=MODEL, **keywords):
    native = bank.to_mip(model)
    native.cuts_generator = PathCutGenerator(native, **keywords)
    return native, native.cuts_generator.report


def all_setups(native):
    """A feasible start for MODEL, and a poor one."""
    return [(native.vars[column], 1) for column in SETUPS]


def values_of(native):
    return np.array([var.x for var in native.vars])


@cache
def shared_line(items=8, periods=24):
    """Lot sizing with setup times on one line. CBC needs minutes for it, with cuts or without."""
    rng, size = np.random.default_rng(1), items * periods
    eye, nothing = np.eye(size), np.zeros((size, size))
    carried = np.kron(np.eye(items), np.eye(periods, k=-1)) - eye
    each_period, demand = np.tile(np.eye(periods), items), rng.integers(0, 31, size)
    line = np.where(np.arange(periods), 27 * items, 45 * items)
    return LinearModel(
        np.block(
            [
                [eye, nothing, carried],
                [eye, -70 * eye, nothing],
                [each_period, 8 * each_period, 0 * each_period],
            ]
        ),
        row_lower=np.concatenate([demand, np.full(size + periods, -np.inf)]),
        row_upper=np.concatenate([demand, np.zeros(size), line]),
        lower=0,
        upper=np.repeat([np.inf, 1, 60], size),
        integer=np.repeat([False, True, False], size),
        cost=np.concatenate([np.ones(size), rng.integers(200, 500, size), rng.integers(1, 5, size)]),
    )


class NoTwoSetups(mip.ConstrsGenerator):
    def __init__(self, pair):
        self.pair = pair

    def generate_constrs(self, model, depth=0, npass=0):
        model += mip.xsum(model.vars[column] for column in self.pair) <= 1


def forbid_two_setups(native, way):
    """Rule MODEL's optimum out in a way that no matrix shows. Returns the new optimum."""
    plain = bank.to_mip(MODEL)
    before = bank.mip_optimum(plain)
    pair = [column for column in SETUPS if plain.vars[column].x > 0.5][2:4]
    plain += mip.xsum(plain.vars[column] for column in pair) <= 1
    if way == "sos":
        native.add_sos([(native.vars[column], column) for column in pair], 1)
    elif way == "lazy row":
        native.add_lazy_constr(mip.xsum(native.vars[column] for column in pair) <= 1)
    else:
        native.lazy_constrs_generator = NoTwoSetups(pair)
    assert bank.mip_optimum(plain) > before + 1
    return pytest.approx(plain.objective_value, rel=1e-6)


every_hidden_constraint = pytest.mark.parametrize("way", ["sos", "lazy row", "lazy generator"])
