"""Times the generic tape's Hessian for each instruction set, and for one and two threads.

python -m benchmarks.hyperbolic_sweeps [--quick]
"""

import argparse
import functools
import time

import numpy as np
from scipy.linalg.lapack import dpotrf

import ddscvx as dds
from benchmarks import targets
from ddscvx import _core


def best_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


@functools.cache
def cholesky_seconds(order):
    """The yardstick: LAPACK's factorisation in place, on as many threads as BLAS has."""
    matrix = np.asfortranarray(np.eye(order) + 1 / order)
    times = []
    for _ in range(7 if order <= 1000 else 3):
        work = functools.partial(dpotrf, matrix.copy("F"), lower=1, clean=0, overwrite_a=1)
        times.append(best_seconds(work, 1))
    return min(times)


def hessian_seconds(p, budget):
    """The best times on 1 and 2 threads, taken in turn so that a busy moment spoils neither."""
    x = np.random.RandomState(0).uniform(0.5, 1.5, p.num_variables)
    rounds, deadline = [], time.perf_counter() + budget
    while time.perf_counter() < deadline:
        works = (functools.partial(p._tape.hessian, x, threads) for threads in (1, 2))
        rounds.append([best_seconds(work, 3) for work in works])
    return np.min(rounds, axis=0)


def run(quick):
    polynomials = {
        "e_40 in 1,000": dds.elementary_symmetric(1000, 40),
        "e_200 in 1,000": dds.elementary_symmetric(1000, 200),
    }
    if not quick:
        polynomials["Vamos-like in 3,000"] = dds.vamos_like(1500)
    budget = 0.5 if quick else 3
    print(f"\n{'Hessian of':22}{'nodes':>8}  {'set':9}{'1 thread':>11}{'2 threads':>11}  speed-up")
    speedups = {}
    for name, p in polynomials.items():
        for instruction_set in _core.instruction_sets():
            _core.use_instruction_set(instruction_set)
            one, two = hessian_seconds(p, budget)
            speedups[name] = one / two
            print(
                f"{name:22}{p._tape.size:8}  {instruction_set:9}"
                f"{1e3 * one:8.1f} ms{1e3 * two:8.1f} ms{one / two:10.2f}"
            )
    work = "generic tape Hessian of e_40 in 1,000, 2 threads against 1"
    targets.report(work, speedups["e_40 in 1,000"], at_least=1.6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    run(parser.parse_args().quick)
