"""Every cut on seeded random models is valid: in the core, and as each adapter hands it over."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from flowcuts import Cuts
from flowcuts._families import separators_of
from flowcuts._root.cleaning import clean
from tests.adapters import bank
from tests.validity.arcs import FLOWS, SWITCHES
from tests.validity.draft import DATA
from tests.validity.fuzz import NOISE, SEARCHES, check_seed, judge, loop_cuts, with_costs
from tests.validity.models import random_model
from tests.validity.networks import SHAPES

FEATURES = [
    *SHAPES,
    *SWITCHES,
    *FLOWS,
    *DATA,
    *("backlog", "no backlog", "signed stock", "initial stock", "setup times", "overtime"),
    *("chord", "cycle", "parallel arcs", "parallel arcs under one switch", "one binary over a sum"),
    *("supply", "balanced supply", "zero demand", "infinite capacity", "gain", "gain within 1e-9 of one"),
    *("inequality node", "range node", "binary in a balance row", "running total with an odd term"),
    *("range row", "duplicate row", "nearly parallel row", "row split in two", "empty row", "bound as a row"),
    *("scaled rows", "negated rows", "scaled columns", "negated columns", "shifted columns"),
    *("column defined by another", "column fixed by a row", "row over a sum of binaries"),
    *("loss row", "lossy charging", "size as a decision", "column that a row only defines"),
    *("trucks", "binary batches", "batches in a row", "units through a size", "modules of two sizes"),
    *("pipe that gains", "pipe with a fixed loss", "closed pipe that lets flow out", "optional consumer"),
    *("consumer that is also a source", "slack for unmet demand", "store between time steps"),
    *("one binary for both directions", "free flow in modules", NOISE),
]


@pytest.mark.parametrize("feature", FEATURES)
def test_every_generated_cut_is_valid(feature):
    families, first = Counter(), 1000 * FEATURES.index(feature)
    for seed in range(first, first + 30):
        verdict = check_seed(seed, points=10, having=[feature])
        assert verdict.invalid == [], f"seed {seed}"
        families += verdict.families
        if families.total() >= 25:
            break
    assert families.total() >= 25


@pytest.mark.parametrize("feature", ["batches in a balance", "binary batches", "trucks", "network loading"])
def test_rounding_cuts_are_among_those_proved(feature):
    verdicts = [check_seed(seed, points=10, having=[feature]) for seed in range(12)]
    assert not any(verdict.invalid for verdict in verdicts)
    assert sum(verdict.families["rounding"] for verdict in verdicts) >= 5


@cache
def priced_models():
    """Models whose numbers any solver can take, each with an objective and its oracle."""
    features = ["backlog", "mesh", "shared binary", "negated columns", "semi-continuous flow", "range row"]
    features += ["general integer as a switch", "inverted binary", "running totals", "empty row", "free flow"]
    drawn = [random_model(seed, "decimal data", [feature]) for seed, feature in enumerate(2 * features)]
    return [
        (with_costs(draft.model(), oracle, np.random.default_rng(seed)), oracle)
        for seed, (draft, oracle) in enumerate(drawn)
        if not draft.features & {"big-M", "large or small units", "gain within 1e-9 of one"}
    ]


@pytest.mark.parametrize(("name", "separation"), SEARCHES)
def test_every_choice_of_cuts_is_valid(name, separation):
    checked = 0
    for model, oracle in priced_models():
        root, log = loop_cuts(model, separators_of(name, separation))
        verdict = judge(clean(Cuts.join([cuts for _, cuts in log]), root.cutter.network)[0], oracle)
        assert verdict.invalid == []
        checked += verdict.families.total()
    assert checked > 0


@pytest.mark.parametrize("adapter", bank.DRIVERS)
def test_every_adapter_gives_valid_cuts_and_the_true_optimum(adapter):
    checked = 0
    for at, (model, oracle) in enumerate(priced_models()):
        is_solved = at % 4 == 0
        try:
            run = bank.DRIVERS[adapter](model, solve=is_solved)
        except bank.UnsupportedError:
            continue
        assert judge(run.cuts, oracle).invalid == [], f"model {at}"
        checked += len(run.cuts)
        if is_solved:
            sense = 1 if model.maximize else -1
            assert run.optimum == pytest.approx(
                sense * oracle.maximum(sense * model.cost), rel=1e-5, abs=1e-5
            )
    assert checked >= 10
