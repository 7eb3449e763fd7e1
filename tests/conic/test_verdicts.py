"""Statuses and values on problems that are degenerate, badly scaled or empty."""

import math

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import ddscvx as dds
from ddscvx import cones


def solve(c, *blocks, **options):
    return dds.solve(dds.ConicProblem(c, blocks), **options)


def test_no_constraints():
    assert solve([0.0, 0.0]).status == "optimal"
    result = solve([0.0, 2.0])
    assert (result.status, list(result.x)) == ("unbounded", [0, -0.5])


@pytest.mark.parametrize(("t", "status"), [(2.0, "optimal"), (0.5, "infeasible")])
def test_no_variables(t, status):
    assert solve([], (np.zeros((2, 0)), [t, 1.0], cones.SecondOrder(2))).status == status


def test_equalities_alone():
    result = solve([1.0, 1.0], ([[1, 1], [2, 2]], [-3, -6], cones.Zero(2)))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))
    assert solve([1.0, 0.0], ([[1, 1]], [-3], cones.Zero(1))).status == "unbounded"
    assert solve([1.0, 1.0], ([[1, 1], [2, 2]], [-3, -5], cones.Zero(2))).status == "infeasible"


def test_infinite_and_empty_rows():
    rows = [[1.0], [-1.0], [0.0]]
    result = solve([1.0], (rows, [-2, np.inf, 1], cones.Nonnegative(3)))
    assert result.x == pytest.approx([2])
    assert result.y[0] == pytest.approx([1, 0, 0])
    assert solve([1.0], (rows, [-2, -np.inf, 1], cones.Nonnegative(3))).status == "infeasible"
    assert solve([1.0], (rows, [-2, 5, -4], cones.Nonnegative(3))).y[0] == pytest.approx(
        [0, 0, 0.25]
    )


def test_a_large_bound_does_not_loosen_the_other_rows():
    rows = [[1.0, 0], [-1.0, 0], [0, -1.0], [0, 1.0]]
    assert (
        solve([0, 1.0], (rows, [-1, 0.999, 1e10, 0], cones.Nonnegative(4))).status == "infeasible"
    )


@pytest.mark.parametrize("exponent", [10, 15, 20, 25])
def test_a_huge_optimum_is_not_taken_for_infeasible(exponent):
    result = solve([1.0], ([[0], [0], [1]], [exponent, 1, 0], cones.Exponential()))
    assert result.status not in ("infeasible", "unbounded")
    if result.status == "optimal" or exponent <= 15:
        assert result.objective == pytest.approx(math.exp(exponent), rel=1e-6)


@pytest.mark.parametrize("cone", [cones.RotatedSecondOrder(3), cones.Power(0.5)])
def test_growth_without_a_ray_is_never_optimal(cone):
    result = solve([0, -1.0], ([[1, 0], [0, 0], [0, 1]], [0, 1, 0], cone))
    assert not result.status.startswith("optimal")


def test_an_optimum_without_a_multiplier_is_not_optimal_too_early():
    # min x with x² ≤ 0: a residual of 1e-8 would allow x = −1e-4.
    result = solve([1.0], ([[0], [0], [1]], [0, 1, 0], cones.RotatedSecondOrder(3)))
    assert abs(result.objective) <= (1e-6 if result.status == "optimal" else 1e-3)


def test_a_projection_is_accurate_in_its_point_too():
    point = np.array([1.0, 3.0, -4.0])
    distance = (np.eye(4), np.append(0, -point), cones.SecondOrder(4))
    result = solve([1.0, 0, 0, 0], distance, (np.eye(4)[1:], np.zeros(3), cones.SecondOrder(3)))
    assert result.x[1:] == pytest.approx([3, 1.8, -2.4], abs=1e-6)


@pytest.mark.parametrize("start", [[0.2, 0.1], [1.0, 0.0], [50.0, -70.0]])
def test_a_start_inside_on_or_outside_the_set(start):
    disc = (np.eye(3, 2, -1), [1, 0, 0], cones.SecondOrder(3))
    result = solve([3.0, 4.0], disc, x0=start)
    assert result.history[0].primal_objective == pytest.approx(np.dot([3, 4], start))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-5))


@pytest.mark.parametrize("side", [5, 70])
@pytest.mark.parametrize("hermitian", [False, True])
def test_the_least_eigenvalue_as_an_lmi_and_as_a_matrix_variable(side, hermitian):
    random = np.random.RandomState(side)
    C = random.randn(side, side) + (1j * random.randn(side, side) if hermitian else 0)
    C = C + C.conj().T
    cone, least = cones.Semidefinite(side, hermitian), np.linalg.eigvalsh(C)[0]
    c, identity = cones.pack(C, hermitian), cones.pack(np.eye(side), hermitian)
    lmi = solve([-1.0], (-identity[:, None], c, cone))
    variable = solve(c, (sp.eye_array(cone.dim), 0 * c, cone), ([identity], [-1], cones.Zero(1)))
    assert [-lmi.objective, variable.objective] == pytest.approx([least, least], rel=1e-7)
    assert variable.x == pytest.approx(lmi.y[0], abs=1e-3)


@pytest.mark.parametrize(
    "file",
    [
        "netlib/25fv47.cbf.gz",  # Equalities that a fill-reducing order takes too early.
        "netlib/degen2.cbf.gz",  # Dependent equalities.
        "netlib/reactor.cbf.gz",  # Infeasible by little more than rounding.
        "cblib/isil01.cbf.gz",
        "sdplib/truss7.dat-s",  # Needs the factorisation from roots.
        "sdplib/gpp100.dat-s",  # No strict interior.
    ],
)
def test_ill_conditioned_public_problems(data, file):
    from benchmarks.corpus import references

    (reference,) = references(data, [file])
    result = dds.solve(dds.read(data / file))
    assert result.status == reference.status
    if reference.objective is not None:
        assert result.objective == pytest.approx(reference.objective, rel=1e-6)


def test_a_barely_infeasible_public_problem_is_not_optimal(data):
    assert dds.solve(dds.read(data / "netlib/cplex2.cbf.gz")).status != "optimal"


@pytest.mark.parametrize("scale", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("noise", [1, 1e-3])
def test_a_large_sum_of_squares(scale, noise):
    random = np.random.RandomState(0)
    A = random.randn(60, 10)
    b = scale * (A @ random.randn(10) + noise * random.randn(60))
    x = cp.Variable(10)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)))
    problem.solve(solver="DDS")
    assert problem.status == "optimal"
    assert problem.solution.opt_val == pytest.approx(np.linalg.lstsq(A, b)[1][0], rel=1e-6)
