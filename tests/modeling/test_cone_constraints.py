"""The relative entropy, generalised power and matrix norm constraints."""

import cvxpy as cp
import numpy as np
import pytest

import ddscvx as dds

solvers = pytest.mark.parametrize("solver", ["DDS", "CLARABEL"])


@solvers
def test_relative_entropy_gives_the_gibbs_distribution(solver):
    energy, prior = np.array([0.3, -1.0, 2.0, 0.0]), np.array([0.1, 0.2, 0.3, 0.4])
    t, u = cp.Variable(), cp.Variable(4)
    cone = dds.RelativeEntropyCone(t, u, prior)
    problem = cp.Problem(cp.Minimize(t + energy @ u), [cone, cp.sum(u) == 1])
    weights = prior * np.exp(-energy)
    assert problem.solve(solver=solver) == pytest.approx(-np.log(weights.sum()), abs=1e-7)
    ratio = weights / weights.sum() / prior
    for dual, expected in zip(cone.dual_value, [1, -1 - np.log(ratio), ratio], strict=True):
        np.testing.assert_allclose(dual, expected, atol=1e-3)
    assert cone.violation() <= 1e-7


@solvers
@pytest.mark.parametrize("alpha", [[1.0], [0.3, 0.7], [0.1, 0.2, 0.3, 0.4]])
@pytest.mark.parametrize("gain", [[2.0], [3.0, -4.0, 1.0]])
def test_generalized_power_gives_cobb_douglas_demand(solver, alpha, gain):
    s, u = cp.Variable(len(alpha)), cp.Variable(len(gain))
    cone = dds.GeneralizedPowerCone(s, u, alpha)
    problem = cp.Problem(cp.Maximize(np.array(gain) @ u), [cone, cp.sum(s) == 1])
    best = np.linalg.norm(gain) * np.prod(np.power(alpha, alpha))
    assert problem.solve(solver=solver) == pytest.approx(best, abs=1e-6)
    np.testing.assert_allclose(s.value, alpha, atol=1e-3)
    np.testing.assert_allclose(cone.dual_value[0], best, atol=1e-5)
    np.testing.assert_allclose(cone.dual_value[1], np.negative(gain), atol=1e-5)
    assert cone.violation() <= 1e-7


@solvers
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(2, 5), (3, 2)])
def test_matrix_norm_gives_the_nuclear_norm(solver, is_complex, shape):
    real, imaginary = np.random.default_rng(0).standard_normal((2, *shape))
    M = real + 1j * imaginary if is_complex else real
    U = cp.Variable(shape, complex=is_complex)
    cone = dds.MatrixNormCone(np.eye(shape[0]), U)
    product = cp.sum(cp.multiply(M.conj(), U))
    problem = cp.Problem(cp.Maximize(cp.real(product) if is_complex else product), [cone])
    left, values, _ = np.linalg.svd(M, full_matrices=False)
    assert problem.solve(solver=solver) == pytest.approx(values.sum(), abs=1e-6)
    np.testing.assert_allclose(cone.dual_value[0], left * values @ left.conj().T / 2, atol=1e-3)
    np.testing.assert_allclose(cone.dual_value[1], -M, atol=1e-6)
    assert cone.violation() <= 1e-6


def test_matrix_norm_of_a_vector_and_a_parameter():
    X, u = cp.Variable((3, 3), symmetric=True), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [dds.MatrixNormCone(X, u)])
    for u.value in np.array([1.0, 2, 2]), np.array([0.0, 3, 4]):
        assert problem.solve(solver="DDS", enforce_dpp=True) == pytest.approx(u.value @ u.value)


@pytest.mark.parametrize(
    ("constraint", "violation"),
    [
        (dds.RelativeEntropyCone(-0.5, [1, 2], [1, 2]), 0.5),
        (dds.RelativeEntropyCone(9, [-0.25, 2], [1, 2]), 0.25),
        (dds.RelativeEntropyCone(0, [0, 2], [0, 2]), 0),
        (dds.GeneralizedPowerCone([1, 1], [3, 4], [0.5, 0.5]), 4),
        (dds.GeneralizedPowerCone([-2, 1], [0], [0.5, 0.5]), 2),
        (dds.MatrixNormCone(np.eye(2), [3, 4]), 24),
        (dds.QuantumEntropyCone(-0.5, np.eye(2)), 0.5),
        (dds.QuantumEntropyCone(9, np.array([[0, 1j], [-1j, 0]])), 1),
        (dds.QuantumRelativeEntropyCone(-2, np.ones((2, 2)), np.ones((2, 2))), 2),
    ],
)
def test_violation(constraint, violation):
    assert constraint.violation() == pytest.approx(violation, abs=1e-12)


def test_a_solver_without_the_needed_cone_refuses():
    t, u = cp.Variable(), cp.Variable(2)
    problem = cp.Problem(
        cp.Minimize(t), [dds.RelativeEntropyCone(t, u, cp.Parameter(2, value=[1, 2]))]
    )
    for ignore_dpp in False, True:
        with pytest.raises(cp.SolverError):
            problem.solve(solver="OSQP", ignore_dpp=ignore_dpp)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dds.RelativeEntropyCone(cp.Variable(2), [1], [1]), "t must be a scalar"),
        (lambda: dds.RelativeEntropyCone(0, cp.Variable(2), [1, 2, 3]), "v must be a vector of 2"),
        (lambda: dds.RelativeEntropyCone(0, [], []), "u is empty"),
        (lambda: dds.RelativeEntropyCone(0, None, [1]), "u must be an expression"),
        (lambda: dds.GeneralizedPowerCone([1, 1], 0, [0.5, 0.6]), "sum to 1"),
        (lambda: dds.GeneralizedPowerCone([1, 1], 0, [1.0]), "alpha must be a vector of 2"),
        (lambda: dds.GeneralizedPowerCone([1, 1], 0, cp.Parameter(2)), "alpha must be numbers"),
        (lambda: dds.MatrixNormCone(np.eye(2), cp.Variable((3, 2))), "2 rows"),
        (lambda: dds.MatrixNormCone(cp.Variable((2, 2)), [1, 2]), "not symmetric"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(ValueError, match=message):
        build()
