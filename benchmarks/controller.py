"""The controller of examples/controller_cvxpy.py: seconds and gap of each step, CVXPY's time included.

python -m benchmarks.controller --steps 96 [--cold] [--plain]
"""

import resource
from argparse import ArgumentParser
from time import perf_counter

import cvxpy as cp
import numpy as np

import flowcuts
from examples.controller_cvxpy import control, house


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=96)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sun", type=float, default=1.5, help="kW of solar power at noon")
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=3)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--cold", action="store_true", help="start each step from nothing")
    parser.add_argument("--plain", action="store_true", help="CVXPY with HiGHS alone")
    args, problem, rows = parser.parse_args(), house(), []
    flowcuts.precompile()
    for _ in control(problem, args.steps, seed=args.seed, sun=args.sun):
        started = perf_counter()
        if args.plain:
            problem.solve(cp.HIGHS, mip_rel_gap=args.gap, time_limit=args.time_limit)
            gap = 100 * problem.solver_stats.extra_stats.mip_gap
        else:
            limits = {"gap": args.gap, "time_limit": args.time_limit, "threads": args.threads}
            problem.solve(method="flowcuts", warm_start=not args.cold, **limits)
            gap = problem.solver_stats.extra_stats.gap
        rows.append(
            (perf_counter() - started, gap, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        )
    seconds, gaps, memory = np.array(rows).T
    print(f"seconds: median {np.median(seconds):.3f}, most {seconds.max():.3f}")
    print(f"gap: most {gaps.max():.2f}%, {(gaps <= 100 * args.gap).sum()} of {args.steps} steps on target")
    print(f"peak memory: {memory[args.steps // 2]:.0f} MB halfway, {memory[-1]:.0f} MB after all")


if __name__ == "__main__":
    main()
