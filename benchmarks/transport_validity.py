"""Check the pattern bound and its tree on seeded random transport models. Exits with 1 if a check fails.

`bounds` holds every bound and solution against the exact oracle, or on larger networks against one from
HiGHS. `faults` seeds one slip at a time in a copy of flowcuts, which that check must then catch.
"""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress

from benchmarks.fault_list import Fault
from benchmarks.faults import output_with
from benchmarks.records import markdown
from tests.decomposition.transport_fuzz import check_seed

_HUNT_SECONDS = 600
_HUNT_NETWORKS = 1500
_DETECTION = "_decomposition/transport/detection.py"
_PROBLEM = "_decomposition/transport/problem.py"
_PATTERNS = "_decomposition/transport/patterns.py"
_SEARCH = "_decomposition/transport/search.py"
FAULTS = [
    Fault(_DETECTION, "a gain is taken for noise", "found.mismatch > _MISMATCH", "found.mismatch > 9"),
    Fault(
        _DETECTION, "a switch that earns is charged too", "np.maximum(cost[binary], 0)", "abs(cost[binary])"
    ),
    Fault(
        _DETECTION,
        "no node takes more than it must",
        "(has_motive, most,",
        "(has_motive & (least == 0), most,",
    ),
    Fault(_DETECTION, "a flow that earns is capped by the demands", "(earns, capacity,", "(False, capacity,"),
    Fault(
        _PROBLEM,
        "any bound is rounded up to a whole number",
        "if not step:\n        return transport",
        "if not step:\n        return replace(transport, cost_step=1.0)",
    ),
    Fault(_PROBLEM, "a bound is rounded up one step too far", "step * math.ceil(", "step * math.ceil(1 + "),
    Fault(
        _PATTERNS,
        "a small arc pays for a whole step",
        "np.minimum(self._capacity[arc], 1.0)",
        "np.minimum(self._capacity[arc], 1.0) ** 2",
    ),
    Fault(
        _PATTERNS, "a total between two steps is rounded up", "(1 - share) * costs[whole] + share *", "1 *"
    ),
    Fault(_PATTERNS, "a node's range is not searched", "            best = total\n", "            pass\n"),
    Fault(
        _PATTERNS, "a range must be filled, in the extra costs", "total >= node.least", "total >= node.most"
    ),
    Fault(_SEARCH, "options are dropped too soon", "stays = taking <= room", "stays = taking <= room / 2"),
    Fault(_SEARCH, "arcs are opened too soon", "(idling <= room)", "(idling <= room / 2)"),
    Fault(
        _SEARCH,
        "neither child may idle",
        "~(is_on_arc & is_above), may_idle",
        "~(is_on_arc & is_above), must_work",
    ),
    Fault(
        "_solve/branching.py",
        "the tree's bound is its last node's",
        "self._open[0][0] if",
        "max(self._open)[0] if",
    ),
]


def check_bounds(first_seed: int, networks: int) -> int:
    outcomes: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + networks):
        outcome = check_seed(seed)
        outcomes[outcome.partition(":")[0]] += 1
        if outcome.startswith("WRONG"):
            print(f"seed {seed}: {outcome}", flush=True)
    print(markdown(["outcome", "networks"], outcomes.most_common()))
    return outcomes["WRONG"]


def hunt() -> None:
    """Print the first seed with a bound that is too high. It runs beside the faulty copy."""
    for seed in range(_HUNT_NETWORKS):
        with suppress(ArithmeticError, IndexError, ValueError):
            if check_seed(seed).startswith("WRONG: the bound"):
                print("seed", seed)
                return


def catching_seed(fault: Fault) -> int | None:
    said = output_with(fault, "from benchmarks.transport_validity import hunt; hunt()", _HUNT_SECONDS)
    return int(said.rpartition("seed")[2]) if said and "seed" in said else None


def check_faults(only: str) -> int:
    missed = 0
    for fault in FAULTS:
        if only in fault.name:
            seed = catching_seed(fault)
            is_caught = seed is not None and not check_seed(seed).startswith("WRONG")
            print(f"{f'caught on network {seed}' if is_caught else 'MISSED'}: {fault.name}", flush=True)
            missed += not is_caught
    return missed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.transport_validity", description=__doc__)
    parser.add_argument("check", choices=("bounds", "faults"))
    parser.add_argument("--count", type=int, default=5000, help="of networks")
    parser.add_argument("--seed", type=int, default=0, help="of the first network")
    parser.add_argument("--only", default="", metavar="TEXT", help="the faults with this in their name")
    given = parser.parse_args(arguments)
    failures = check_bounds(given.seed, given.count) if given.check == "bounds" else check_faults(given.only)
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
