"""Check the hull cut on seeded random plants. Exits with 1 if a check fails.

`cuts` proves each cut on small plants with the exact oracle. `optima` holds the program against HiGHS on
mid-sized ones. `sites` holds the priced bounds and cuts of small sites against exact solves. `faults` seeds
one slip at a time in a copy of flowcuts, which those checks must then catch.
"""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress
from itertools import count

from benchmarks.fault_list import Fault
from benchmarks.faults import is_caught
from benchmarks.records import markdown
from tests.hull.fuzz import check_noisy_seed, check_seed, compare_seed
from tests.hull.priced import check_site
from tests.validity.fuzz import Verdict

_COSTS = 20  # beside each objective's own cut
_HUNT_SECONDS = 300
FAULTS = [
    Fault(
        "_hull/program/pieces.py",
        "a ramp starts at the wrong end of its piece",
        "piece.left if piece.slope >= line.slope else piece.right",
        "piece.left if piece.slope < line.slope else piece.right",
    ),
    Fault(
        "_hull/program/pieces.py",
        "a loss leaves the slopes as they were",
        "piece.slope / factor",
        "piece.slope",
    ),
    Fault(
        "_hull/program/pieces.py",
        "the envelope misses a crossing",
        "if ahead < rate * x:",
        "if ahead < rate * left:",
    ),
    Fault(
        "_hull/program/states.py",
        "of two moves that agree, the more expensive stays",
        "if new.cost < new_drafts[same].cost:",
        "if new.cost > new_drafts[same].cost:",
    ),
    Fault(
        "_hull/cuts.py", "a tilted cut keeps the plain bound", "= bound, tilt[at]", "= bounds[at], tilt[at]"
    ),
    Fault(
        "_hull/program/chains.py",
        "a cyclic level's bound is its first plan",
        "min([best] + [bound for bound, _, _ in ranges])",
        "lowest(twice)[1]",
        ("cyclic level",),
    ),
    Fault(
        "_hull/cuts.py",
        "a cut may reward a start-up column",
        "weights * form.rise[column] < 0",
        "weights * form.rise[column] < -np.inf",
        ("continuous start-up",),
    ),
    Fault(
        "_hull/program/recursion.py",
        "a stage has no tolerance",
        "widening * curve.tolerance,",
        "0.0 * curve.tolerance,",
        ("noise",),
    ),
    Fault(
        "_hull/pricing/lagrangian.py",
        "a price of the wrong sign is let pass",
        "np.where(np.isinf(np.where(prices > 0, form.row_lower, form.row_upper)), 0.0, prices)",
        "prices",
        ("site", "ramps"),
    ),
    Fault(
        "_hull/pricing/lagrangian.py",
        "a priced store's level costs nothing",
        "np.where(self.program.plant.chain < 0, self.priced_cost(prices), 0)",
        "np.where(self.program.plant.chain < -1, self.priced_cost(prices), 0)",
        ("site", "battery"),
    ),
    Fault(
        "_structure/presolve/ranges.py",
        "a column without a bound counts as zero in an implied one",
        "[row] > is_open, way * np.inf",
        "[row] > 9 + is_open, way * np.inf",
        ("site", "unbounded levels"),
    ),
    Fault(
        "_hull/pricing/splits.py",
        "a copy is the negative of its column",
        "eye[copied] - eye[width:]",
        "eye[copied] + eye[width:]",
        ("site", "own_units"),
    ),
]


def check(seed: int, having: tuple[str, ...]) -> Verdict:
    """The check that a fault with these features needs."""
    if "site" in having:
        return check_site(seed, having[1:])
    return check_noisy_seed(seed) if "noise" in having else check_seed(seed, having=having)


def check_sites(first_seed: int, wanted: int) -> int:
    sites_with: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for seed in count(first_seed):
        verdict = check_site(seed)
        for fault in verdict.invalid[:1]:
            print(f"seed {seed}: {fault}", flush=True)
        sites_with.update(verdict.features)
        totals.update(verdict.families, sites=int(bool(verdict.families)), invalid=len(verdict.invalid))
        if totals["sites"] >= wanted:
            break
    print(markdown(["feature", "sites"], sorted(sites_with.items())))
    print("{bounds:,} bounds and {hull:,} cuts from {sites:,} sites: {invalid} invalid".format_map(totals))
    return totals["invalid"]


def check_cuts(first_seed: int, wanted: int) -> int:
    cuts_with: Counter[str] = Counter()
    cuts = plants = invalid = infeasible = 0
    while cuts < wanted:
        verdict = check_seed(first_seed + plants, costs=_COSTS)
        for fault in verdict.invalid[:1]:
            print(f"seed {first_seed + plants}: {fault}", flush=True)
        cuts_with.update(dict.fromkeys(verdict.features, verdict.families["hull"]))
        cuts, plants, invalid = cuts + verdict.families["hull"], plants + 1, invalid + len(verdict.invalid)
        infeasible += "infeasible" in verdict.features
    print(markdown(["feature", "cuts"], sorted((+cuts_with).items())))
    print(
        f"{cuts:,} distinct cuts from {plants:,} plants, {infeasible:,} of them infeasible: {invalid} invalid"
    )
    return invalid


def check_optima(first_seed: int, wanted: int, periods: int) -> int:
    outcomes: Counter[str] = Counter()
    for seed in count(first_seed):
        outcome = compare_seed(seed, periods)
        outcomes[outcome.partition(":")[0]] += 1
        if outcome.startswith("WRONG"):
            print(f"seed {seed}: {outcome}", flush=True)
        if outcomes["equal"] >= wanted:
            break
    print(markdown(["outcome", "plants"], outcomes.most_common()))
    return outcomes["WRONG"]


def hunt(having: tuple[str, ...]) -> None:
    """Print the first seed with an invalid result. A crash does not count. It runs beside the faulty copy."""
    for seed in count():
        with suppress(ArithmeticError, IndexError, ValueError):
            if any(" cut " in fault or having for fault in check(seed, having).invalid):
                print(seed)
                return


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hull_validity", description=__doc__)
    parser.add_argument("check", choices=("cuts", "optima", "sites", "faults"))
    parser.add_argument("--count", type=int, help="of cuts (50,000), equal optima (1,000) or sites (5,000)")
    parser.add_argument("--seed", type=int, default=0, help="of the first plant")
    parser.add_argument("--periods", type=int, default=16, help="of a mid-sized plant")
    given = parser.parse_args(arguments)
    if given.check == "cuts":
        return int(check_cuts(given.seed, given.count or 50_000) > 0)
    if given.check == "sites":
        return int(check_sites(given.seed, given.count or 5000) > 0)
    if given.check == "optima":
        return int(check_optima(given.seed, given.count or 1000, given.periods) > 0)
    caught = [
        is_caught(fault, "benchmarks.hull_validity", check, _HUNT_SECONDS, interprets=True)
        for fault in FAULTS
    ]
    return int(not all(caught))


if __name__ == "__main__":
    raise SystemExit(main())
