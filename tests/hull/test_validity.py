"""A short run of the checks in benchmarks/hull_validity.py."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.faults import seeded_source
from benchmarks.hull_validity import FAULTS
from flowcuts._hull import hull_of
from tests.hull.fuzz import check_seed, compare_seed
from tests.validity.fuzz import judge, with_costs
from tests.validity.models import random_model


def test_the_oracle_proves_the_cuts_of_random_plants():
    verdicts = [check_seed(seed, costs=6) for seed in range(100)]
    assert [fault for verdict in verdicts for fault in verdict.invalid] == []
    assert sum(verdict.families["hull"] for verdict in verdicts) > 500
    hard = {
        "ties",
        "gaps in the levels",
        "big M",
        "zero demand",
        "negative prices",
        "infeasible",
        "cyclic level",
    }
    assert hard <= set().union(*(verdict.features for verdict in verdicts))


def test_the_oracle_proves_the_cuts_of_models_that_are_no_plants():
    proved = 0
    for seed in range(30):
        draft, oracle = random_model(seed)
        if len(cuts := hull_of(with_costs(draft.model(), oracle, np.random.default_rng(seed))).cuts):
            assert judge(cuts, oracle).invalid == []
            proved += len(cuts)
    assert proved >= 2


def test_the_optima_of_mid_sized_plants_are_those_of_highs():
    outcomes = Counter(compare_seed(seed, 12) for seed in range(50))
    assert [outcome for outcome in outcomes if outcome.startswith("WRONG")] == []
    assert outcomes["equal"] >= 18


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_seeded_fault_still_has_its_place(fault):
    assert fault.wrong in seeded_source(fault)
