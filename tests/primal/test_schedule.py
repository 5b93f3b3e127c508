"""The schedule, on made-up turns of a tenth of a second."""

import math

from flowcuts._primal.schedule import Schedule


def search_share(search_gain, solver_gain, gap, head_start=0.3, seconds=10.0):
    """Each gain is the share of the gap that one turn closes."""
    schedule = Schedule(head_start)
    for turn in range(round(10 * seconds)):
        is_search = schedule.is_search_next(gap, seconds - turn / 10)
        account, gain = (schedule.search, search_gain) if is_search else (schedule.solver, solver_gain)
        account.record(0.1, 1, 1 - gain)
    return schedule.search.seconds / seconds


def test_time_goes_to_the_side_that_closes_the_gap():
    assert search_share(0, 0.1, gap=0.02) < 0.2
    assert 0.6 < search_share(0.1, 0, gap=0.02) < 0.8


def test_a_stuck_solver_gives_up_more_time_when_the_gap_is_wide():
    assert search_share(0, 0, gap=0.005) < 0.25 < 0.5 < search_share(0, 0, gap=0.3)
    assert search_share(0, 0, gap=math.inf) > 0.5


def test_without_a_head_start_the_search_waits_until_the_solver_is_stuck():
    assert search_share(0.1, 0.9, gap=0.02, head_start=0) < 0.02
    assert search_share(0.1, 0, gap=0.02, head_start=0) > 0.5


def test_a_search_that_does_not_lead_gets_little_time_for_crumbs():
    assert search_share(0.0005, 0, gap=0.3, head_start=0, seconds=30) < 0.3


def test_the_solver_keeps_its_heuristics_when_the_search_has_found_nothing():
    def needs_them(first_gain):
        schedule = Schedule(0.3)
        for gain in [first_gain] + [0] * 9:
            schedule.search.record(0.1, 1, 1 - gain)
        return schedule.needs_heuristics(0.01, 30)

    assert needs_them(0)
    assert not needs_them(0.5)
