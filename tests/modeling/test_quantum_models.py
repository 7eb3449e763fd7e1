"""Quantum constraints and atoms. The pages of docs/examples check five larger models."""

import copy
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import expm, logm
from scipy.optimize import minimize
from scipy.special import entr

import ddscvx as dds
from ddscvx import cones

fields = pytest.mark.parametrize("is_complex", [False, True])


def state(seed, is_complex, side=3, rank=None):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, side, rank or 2 * side))
    root = real + 1j * imaginary if is_complex else real
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def matrix_variable(is_complex, side=3):
    return cp.Variable((side, side), **{"hermitian" if is_complex else "symmetric": True})


def inner(H, X):
    product = cp.trace(H @ X)
    return cp.real(product) if product.is_complex() else product


def divergence(X, Y):
    return np.trace(X @ (logm(X) - logm(Y))).real


def log_derivative(Y, direction):
    side = len(Y)
    return logm(np.block([[Y, direction], [np.zeros_like(Y), Y]]))[:side, side:]


def cones_of(problem):
    return problem.get_problem_data("DDS")[0]["conic_problem"].cones


@fields
def test_entropy_constraint_gives_the_gibbs_state(is_complex):
    H, t, X = 4 * state(0, is_complex), cp.Variable(), matrix_variable(is_complex)
    cone = dds.QuantumEntropyCone(t, X)
    problem = cp.Problem(cp.Minimize(t + inner(H, X)), [cone, cp.trace(X) == 1])
    assert cones.QuantumEntropy(3, is_complex) in cones_of(problem)
    partition = np.trace(expm(-H)).real
    assert problem.solve(solver="DDS") == pytest.approx(-np.log(partition), abs=1e-7)
    gibbs = expm(-H) / partition
    np.testing.assert_allclose(X.value, gibbs, atol=1e-4)
    assert cone.dual_value[0] == pytest.approx(1)
    np.testing.assert_allclose(cone.dual_value[1], -logm(gibbs) - np.eye(3), atol=1e-4)
    assert cone.violation() <= 1e-7


@fields
@pytest.mark.parametrize("constant", ["neither", "X", "Y", "both"])
def test_relative_entropy_constraint_has_the_gradient_as_dual(is_complex, constant):
    values = {"X": 2 * state(1, is_complex), "Y": state(2, is_complex)}
    X, Y = (
        value if constant in (name, "both") else matrix_variable(is_complex)
        for name, value in values.items()
    )
    pinned = [values[name] == M for name, M in (("X", X), ("Y", Y)) if M is not values[name]]
    t = cp.Variable()
    cone = dds.QuantumRelativeEntropyCone(t, X, Y)
    problem = cp.Problem(cp.Minimize(3 * t), [cone, *pinned])
    assert cones.QuantumRelativeEntropy(3, is_complex) in cones_of(problem)
    X, Y = values.values()
    assert problem.solve(solver="DDS") == pytest.approx(3 * divergence(X, Y), abs=1e-6)
    expected = [1, logm(Y) - logm(X) - np.eye(3), log_derivative(Y, X)]
    for dual, part in zip(cone.dual_value, expected, strict=True):
        np.testing.assert_allclose(dual / 3, part, atol=1e-3)
    assert cone.violation() <= 1e-7


@pytest.mark.parametrize("complex_x", [False, True])
@pytest.mark.parametrize("complex_y", [False, True])
def test_atom_is_exact_for_sums_and_parameters(complex_x, complex_y):
    X, H = matrix_variable(complex_x), 0.5 * state(3, complex_x)
    Y = cp.Parameter((3, 3), **{"hermitian" if complex_y else "symmetric": True})
    problem = cp.Problem(cp.Minimize(cp.quantum_rel_entr(X + H, Y)), [state(4, complex_x) == X])
    for seed in 5, 6:
        Y.value = state(seed, complex_y)
        expected = divergence(H + state(4, complex_x), Y.value)
        assert problem.solve(solver="DDS", enforce_dpp=True) == pytest.approx(expected, abs=1e-6)
        assert problem.solution.opt_val == pytest.approx(expected, abs=1e-6)


@fields
def test_value_at_singular_matrices(is_complex):
    """CVXPY's own code gives NaN or ±∞ here."""
    support = np.linalg.eigh(state(7, is_complex, side=4))[1][:, :2]
    small, Y = matrix_variable(is_complex, 2), state(8, is_complex, side=2)
    X = cp.hermitian_wrap(support @ small @ support.conj().T)
    problem = cp.Problem(cp.Maximize(cp.von_neumann_entr(X)), [cp.trace(small) == 1])
    assert problem.solve(solver="DDS") == pytest.approx(np.log(2), abs=1e-6)
    objective = cp.quantum_rel_entr(X, support @ Y @ support.conj().T)
    problem = cp.Problem(cp.Minimize(objective))
    assert problem.solve(solver="DDS") == pytest.approx(-1 / np.e, abs=1e-6)
    assert objective.value == problem.value


@fields
def test_entropy_of_a_constant_pure_state(is_complex):
    X, pure = matrix_variable(is_complex, 5), state(0, is_complex, side=5, rank=1)
    objective = cp.von_neumann_entr(X) - cp.von_neumann_entr(pure)
    problem = cp.Problem(cp.Maximize(objective), [cp.trace(X) == 1])
    assert problem.solve(solver="DDS") == pytest.approx(np.log(5), abs=1e-6)
    for twin in copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)):
        assert twin.solve(solver="DDS") == pytest.approx(np.log(5), abs=1e-6)


@fields
def test_sparse_constant(is_complex):
    t, X, identity = cp.Variable(), matrix_variable(is_complex), sp.eye_array(3, format="csc")
    for bound in (
        cp.quantum_rel_entr(X, identity) <= t,
        dds.QuantumRelativeEntropyCone(t, X, identity),
    ):
        value = cp.Problem(cp.Minimize(t), [bound]).solve(solver="DDS")
        assert value == pytest.approx(-3 / np.e, abs=1e-6)
        assert bound.violation() <= 1e-7


def test_example_10_of_the_solver_paper():
    x = cp.Variable(3)
    matrices = [np.eye(3), np.eye(3)[::-1], np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])]
    H = cp.hermitian_wrap(sum(x[k] * A for k, A in enumerate(matrices)))
    constraints = [2 * x[0] + 3 * x[1] - x[2] <= 5, H >> 3 * np.eye(3)]
    problem = cp.Problem(cp.Minimize(-cp.von_neumann_entr(H)), constraints)
    assert problem.solve(solver="DDS") == pytest.approx(14.638863, abs=1e-5)
    np.testing.assert_allclose(x.value, [4, -1, 0], atol=1e-4)


def test_active_hyperbolic_constraint_beside_a_quantum_objective():
    """The reference is a local method on the same functions, written out with NumPy."""
    p, Y = dds.elementary_symmetric(4, 3), state(9, True, side=4)
    shift = np.array([0.5, 0.05, 0.05, 0.05])
    X = matrix_variable(True, 4)
    cone = dds.HyperbolicCone(cp.real(cp.diag(X)) - shift, p)
    problem = cp.Problem(cp.Minimize(cp.quantum_rel_entr(X, Y)), [cone, cp.trace(X) == 1])
    problem.solve(solver="DDS")

    def optimum(field):
        """Every minimiser under constraints on the diagonal has this form."""
        weights = expm(logm(Y) + np.diag(field))
        return weights / np.trace(weights).real

    def cubic(field):
        return -np.poly(np.diag(optimum(field)).real - shift)[3]

    reference = minimize(
        lambda field: divergence(optimum(field), Y),
        [1.0, 0, 0, 0],
        constraints={"type": "ineq", "fun": lambda field: 100 * cubic(field)},
        tol=1e-12,
    )
    assert reference.fun > 0.01
    assert problem.value == pytest.approx(reference.fun, abs=1e-6)
    assert np.linalg.norm(cone.dual_value) > 0.1


def test_exact_in_a_perspective_and_under_bisection():
    X, s = matrix_variable(False), cp.Variable(nonneg=True)
    scaled = cp.Problem(
        cp.Minimize(cp.perspective(-cp.von_neumann_entr(X), s)), [state(0, False) == X, s == 2]
    )
    expected = -2 * entr(np.linalg.eigvalsh(state(0, False)) / 2).sum()
    assert scaled.solve(solver="DDS") == pytest.approx(expected, abs=1e-6)
    assert scaled.solution.opt_val == pytest.approx(expected, abs=1e-6)

    # Eigenvalues this far apart are beyond CVXPY's quadrature.
    A, B, s = state(1, False), np.diag([1, 1e-3, 1e-6]), cp.Variable(pos=True)
    ratio = cp.Problem(cp.Minimize(cp.quantum_rel_entr(X, B) / s), [X == A, s <= 2])
    ratio.solve(solver="DDS", qcp=True)
    assert ratio.solution.opt_val == pytest.approx(divergence(A, B) / 2, abs=1e-5)


DATA_FOR_SCS = """
import pickle, sys
import cvxpy as cp, numpy as np

def all_data():
    for field in "symmetric", "hermitian":
        X, Y = (cp.Variable((2, 2), **{field: True}) for _ in range(2))
        rho = cp.Variable((2, 2), **{field: True})
        objective = (
            cp.quantum_rel_entr(X, Y, (1, 1)) + cp.quantum_rel_entr(np.diag([1.0, 2]), Y, (1, 1))
            - cp.von_neumann_entr(X) - cp.quantum_cond_entr(rho, (2, 1), 0, (1, 1))
        )
        problem = cp.Problem(cp.Minimize(objective), [cp.trace(X) == 1])
        if "ddscvx" in sys.modules:
            problem.get_problem_data("DDS")
        data = problem.get_problem_data("SCS")[0]
        yield data["A"].toarray(), data["b"], data["c"], repr(data["dims"])

before = list(all_data())
import ddscvx
sys.stdout.buffer.write(pickle.dumps((before, list(all_data()))))
"""


def test_the_import_changes_no_data_for_scs():
    run = subprocess.run([sys.executable, "-c", DATA_FOR_SCS], capture_output=True, check=True)
    before, after = pickle.loads(run.stdout)
    assert len(before) == 2
    np.testing.assert_equal(after, before)


def test_other_solvers_are_told_to_use_ours():
    t, X = cp.Variable(), matrix_variable(True)
    for cone in dds.QuantumEntropyCone(t, X), dds.QuantumRelativeEntropyCone(t, X, np.eye(3)):
        with pytest.raises(cp.SolverError, match='solver="DDS"'):
            cp.Problem(cp.Minimize(t), [cone]).solve(solver="SCS")


def test_hermitian_expressions_need_no_wrapping():
    K, x = np.array([[1, 2j, 0], [0, 1, 1]]), cp.Variable(2)
    for X in (
        K @ matrix_variable(True) @ K.conj().T,
        x[0] * state(0, True) + x[1] * state(1, False),
        cp.bmat([[x[0], x[1]], [x[1], 1]]),
        cp.Variable((2, 2), diag=True) @ np.diag([1, 2]),
    ):
        t = cp.Variable()
        problem = cp.Problem(cp.Minimize(t), [dds.QuantumEntropyCone(t, X)])
        assert cones.QuantumEntropy(X.shape[0], X.is_complex()) in cones_of(problem)


@pytest.mark.parametrize(
    ("X", "Y", "message"),
    [
        (cp.Variable((2, 3)), np.eye(2), "X must be a square matrix"),
        (np.eye(2), cp.Variable(2), "Y must be a square matrix"),
        (cp.Variable((2, 2)), np.eye(2), "X is not symmetric or Hermitian"),
        (np.eye(2), np.array([[1, 1j], [1j, 1]]), "Y is not symmetric or Hermitian"),
        (np.ones((3, 3)) @ matrix_variable(True), np.eye(3), "X is not symmetric or Hermitian"),
        (np.eye(2), matrix_variable(False), "same size"),
    ],
)
def test_bad_matrices(X, Y, message):
    with pytest.raises(ValueError, match=message):
        dds.QuantumRelativeEntropyCone(0, X, Y)


@fields
def test_atom_with_matrices_of_different_sizes(is_complex):
    problem = cp.Problem(cp.Minimize(cp.quantum_rel_entr(matrix_variable(is_complex), np.eye(2))))
    with pytest.raises(ValueError, match="same size"):
        problem.solve(solver="DDS")
