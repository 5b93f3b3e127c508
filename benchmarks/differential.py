"""Awkward little models through every adapter's `solve`, against enumeration. Prints each wrong answer.

python -m benchmarks.differential --models 10000
"""

import logging
import sys
from argparse import ArgumentParser
from time import perf_counter

from tests.adapters.differential import faults
from tests.adapters.users import USERS

SOLVERS = "highs", "highs", "cbc", "scip", "highs"


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed, which decides all the rest")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="stop early after this long")
    args, users, wrong, started = parser.parse_args(), list(USERS.items()), 0, perf_counter()
    logging.getLogger("linopy").setLevel(logging.ERROR)
    for seed in range(args.first, args.first + args.models):
        name, user = users[seed % len(users)]
        keywords = {"solver": name if name in ("highs", "scip") else SOLVERS[seed % len(SOLVERS)]}
        keywords |= {"threads": 1 + (seed % 7 < 2), "cuts": "path" if seed % 11 == 0 else "auto"}
        try:
            found = faults(user, seed, again=seed % 3 == 0, **keywords)
        except Exception as error:
            found = [f"seed {seed}: {error!r}"]
        wrong += bool(found)
        for fault in found:
            print(name, keywords, fault, flush=True)
        if perf_counter() - started > args.seconds:
            break
    print(f"{wrong} wrong of {seed + 1 - args.first} models, seeds {args.first} to {seed}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
