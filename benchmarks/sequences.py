"""Random sequences of tighten, edits, copies and solves in every adapter, against freshly built models.

python -m benchmarks.sequences [--count 5000] [--first 0] [--libraries mip pulp]
"""

import argparse
import logging
import sys
from collections import Counter
from time import perf_counter

from tests.adapters.editors import EDITORS
from tests.adapters.sequences import fault


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--libraries", nargs="+", choices=EDITORS, default=list(EDITORS))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seconds = Counter()
    wrong = 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        library = arguments.libraries[seed % len(arguments.libraries)]
        started = perf_counter()
        try:
            found = fault(EDITORS[library], seed)
        except Exception as error:
            found = f"{library}, seed {seed}: {error!r}"
        seconds[library] += perf_counter() - started
        if found:
            wrong += 1
            print(found, flush=True)
    print("seconds:", ", ".join(f"{library} {spent:.0f}" for library, spent in seconds.items()))
    print(f"{wrong} of {arguments.count} sequences went wrong")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
