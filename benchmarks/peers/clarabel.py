"""Clarabel, through its own Python interface."""

import math
import time

import clarabel
import scipy.sparse as sp

from benchmarks.peers import Answer, Settings, file_objective
from ddscvx import ConicProblem, cones

NAME = "Clarabel"

_STATUSES = {
    "Solved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostSolved": "optimal_inaccurate",
    "AlmostPrimalInfeasible": "infeasible_inaccurate",
    "AlmostDualInfeasible": "unbounded_inaccurate",
}


def describe():
    return f"Clarabel {clarabel.__version__}"


def warm_up():
    solve(ConicProblem([1.0], [([[1.0]], [0.0], cones.Nonnegative(1))]), Settings(1, 1e-8, 10, 0))


def attempts(problem, file, settings):
    if any(_cone(cone) is None for cone in set(problem.cones)):
        return []
    return [lambda time_limit: solve(problem, settings._replace(time_limit=time_limit))]


def solve(problem, settings):
    options = clarabel.DefaultSettings()
    options.verbose, options.max_iter = False, 300
    options.max_threads, options.time_limit = settings.threads, settings.time_limit
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = settings.tol
    options.tol_infeas_abs = options.tol_infeas_rel = settings.tol
    rotation, n = _rotation(problem), len(problem.c)
    A, b = sp.csc_matrix(-(rotation @ problem.A)), rotation @ problem.b
    A.sort_indices()
    data = sp.csc_matrix((n, n)), problem.c, A, b, list(map(_cone, problem.cones))
    started = time.perf_counter()
    solution = clarabel.DefaultSolver(*data, options).solve()
    seconds = time.perf_counter() - started
    status = _STATUSES.get(str(solution.status), str(solution.status))
    return Answer(status, file_objective(problem, solution.obj_val), solution.iterations, seconds)


def _cone(cone):
    match cone:
        case cones.Zero():
            return clarabel.ZeroConeT(cone.size)
        case cones.Nonnegative():
            return clarabel.NonnegativeConeT(cone.size)
        case cones.SecondOrder() | cones.RotatedSecondOrder():
            return clarabel.SecondOrderConeT(cone.size)
        case cones.Semidefinite(hermitian=False):
            return clarabel.PSDTriangleConeT(cone.side)
        case cones.Exponential():
            return clarabel.ExponentialConeT()
        case cones.Power():
            return clarabel.PowerConeT(cone.alpha)
        case cones.GeneralizedPower():
            return clarabel.GenPowerConeT(list(cone.alpha), cone.norm_size)
    return None


def _rotation(problem):
    """Turns each rotated cone's (s, t) into (s + t, s − t)/√2."""
    rotation, half = sp.eye_array(len(problem.b), format="lil"), math.sqrt(0.5)
    for span, cone in problem._spans():
        if isinstance(cone, cones.RotatedSecondOrder):
            s, t = span.start, span.start + 1
            rotation[s, s], rotation[s, t], rotation[t, s], rotation[t, t] = half, half, half, -half
    return rotation.tocsr()
