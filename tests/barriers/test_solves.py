"""Solves over the entropy, power, matrix norm and spectral cones, small and large."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import logsumexp

import ddscvx as dds
from ddscvx import cones


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def optimum(c, *blocks):
    result = dds.solve(dds.ConicProblem(c, blocks), threads=1)
    assert result.status == "optimal", result.message
    return result.objective


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


def peer(objective, constraints=()):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(solver="CLARABEL")
    assert problem.status == "optimal"
    return problem.value


def optimum_on_section(c, normal, cone, mixed):
    """Minimises c·s over the cone with normal·s = 1, in s itself or in banded mixtures of it."""
    A = sp.eye_array(cone.dim) + 0.4 * mixed * sp.eye_array(cone.dim, k=1)
    section = ((normal @ A)[None], [-1], cones.Zero(1))
    return optimum(c @ A, (A, np.zeros(cone.dim), cone), section)


@pytest.mark.parametrize("length", [1, 6, 3000])
def test_gibbs_distribution(rng, length):
    energy, prior = rng.standard_normal(length), rng.uniform(0.5, 2, length)
    cone = cones.RelativeEntropy(length)
    entropy = (sp.eye_array(cone.dim, length + 1), np.r_[np.zeros(length + 1), prior], cone)
    total = ([np.r_[0, np.ones(length)]], [-1], cones.Zero(1))
    assert optimum(np.r_[1, energy], entropy, total) == near(-logsumexp(-energy, b=prior))


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("length", [4, 1500])
def test_relative_entropy_with_both_arguments_free(rng, length, mixed):
    of_u, of_v = rng.standard_normal(length), rng.uniform(0.5, 2, length)
    normal = np.r_[0, np.ones(length), np.zeros(length)]
    found = optimum_on_section(np.r_[1, of_u, of_v], normal, cones.RelativeEntropy(length), mixed)
    assert found == near((of_u + np.log(of_v) + 1).min())


def test_relative_entropy_of_affine_maps(rng):
    U, V, c = rng.standard_normal((40, 6)), rng.standard_normal((40, 6)), rng.standard_normal(6)
    b = rng.uniform(0.5, 2, 80)
    block = (sp.block_diag([[[1]], np.r_[U, V]]), np.r_[0, b], cones.RelativeEntropy(40))
    x = cp.Variable(6)
    expected = peer(cp.Minimize(cp.sum(cp.rel_entr(U @ x + b[:40], V @ x + b[40:])) + c @ x))
    assert optimum(np.r_[1, c], block) == near(expected)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    ("powers", "norm_size"), [(3, 1), (2, 4), (2000, 1), (3, 2000), (900, 900)]
)
def test_cobb_douglas_budget(rng, powers, norm_size, mixed):
    alpha, gain = rng.dirichlet(np.full(powers, 3)), rng.standard_normal(norm_size)
    prices = rng.uniform(0.5, 2, powers) / powers
    c, normal = np.r_[np.zeros(powers), -gain], np.r_[prices, np.zeros(norm_size)]
    found = optimum_on_section(c, normal, cones.GeneralizedPower(alpha, norm_size), mixed)
    assert found == near(-np.linalg.norm(gain) * np.prod((alpha / prices) ** alpha))


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (6, 2), (6, 500)])
def test_nuclear_norm_as_a_maximum(rng, shape):
    C, cone = rng.standard_normal(shape), cones.MatrixNorm(*shape)
    b = np.r_[1, cones.pack(np.eye(shape[0])), np.zeros(C.size)]
    block = (sp.eye_array(cone.dim, C.size, k=C.size - cone.dim), b, cone)
    assert optimum(-C.ravel(order="F"), block) == near(-np.linalg.norm(C, "nuc"))


@pytest.mark.parametrize("shape", [(3, 4), (8, 400)])
def test_least_frobenius_norm_with_some_entries_given(rng, shape):
    cone, size = cones.MatrixNorm(*shape), shape[0] * shape[1]
    given = cone.dim - size + rng.choice(size, size // 8 + 2, replace=False)
    values, identity = rng.standard_normal(len(given)), sp.eye_array(cone.dim, format="csr")
    found = optimum(
        np.r_[1, cones.pack(np.eye(shape[0])), np.zeros(size)],
        (identity, np.zeros(cone.dim), cone),
        (identity[given], -values, cones.Zero(len(given))),
    )
    assert found == near(2 * np.linalg.norm(values))


def test_matrix_completion(rng):
    M = rng.standard_normal((4, 2)) @ rng.standard_normal((2, 12))
    seen, cone = rng.choice(M.size, 30, replace=False), cones.MatrixNorm(4, 12)
    values = M.ravel(order="F")[seen]
    A = sp.eye_array(cone.dim, format="csc")[:, cone.dim - M.size + seen]
    b = np.r_[1, cones.pack(np.eye(4)), np.zeros(M.size)]
    X = cp.Variable(M.shape)
    expected = peer(cp.Minimize(cp.normNuc(X)), [cp.vec(X, order="F")[seen] == values])
    assert -optimum(-values, (A, b, cone)) == near(expected)


def derivative_cone(side, order, hermitian=False):
    basis = [
        cones.unpack(unit, hermitian) for unit in np.eye(cones.Semidefinite(side, hermitian).dim)
    ]
    determinant = dds.determinant(basis, cones.pack(np.eye(side), hermitian))
    return cones.Hyperbolic(determinant.derivative(order))


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("order", [1, 3, 5])
@pytest.mark.parametrize("values", [[-2, -1, 0, 0.5, 1, 3, 4], [-1, -1, 2, 2, 2, 2, 5]])
def test_least_root_of_a_derivative_of_the_characteristic_polynomial(rng, values, order, hermitian):
    real, imaginary = rng.standard_normal((2, 7, 7))
    basis = np.linalg.qr(real + 1j * imaginary if hermitian else real)[0]
    b = cones.pack(basis * values @ basis.conj().T, hermitian)
    block = (-cones.pack(np.eye(7), hermitian)[:, None], b, derivative_cone(7, order, hermitian))
    assert -optimum([-1], block) == near(np.roots(np.polyder(np.poly(values), order)).real.min())


@pytest.mark.parametrize(("side", "order"), [(4, 1), (16, 1), (16, 9)])
def test_a_matrix_variable_ends_at_a_vertex_of_a_derivative_cone(rng, side, order):
    """For a unit v, I − vvᵀ is normal to the cone at vvᵀ whenever the degree is 2 or more."""
    line = rng.standard_normal(side)
    cost = 3 * np.eye(side) - np.outer(line, line) / (line @ line)
    cone = derivative_cone(side, order)
    assert optimum_on_section(cones.pack(cost), cones.pack(np.eye(side)), cone, False) == near(2)
