"""Each structure is solved as the right cone, and gives the answer of the plain tape or a peer."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import ddscvx as dds
from polynomial_cases import expanded, misprinted_vamos, pencil, plain, three_ellipse

x = dds.variables(4)
E = np.array([1.0, 0, 0, 0])
LORENTZ = x[0] ** 2 - x[1] ** 2 - 4 * x[2] ** 2 - x[3] ** 2


def forms(random, count):
    return np.column_stack([random.uniform(1, 2, count), random.standard_normal((count, 3))])


def determinant(random, side, hermitian=False):
    return dds.determinant(pencil(random, 4, side, hermitian), E)


def diagonal_base(random):
    matrices = pencil(random, 4, 5, True)
    matrices[0] = np.diag(np.arange(1, 6))
    return dds.determinant(matrices, -E)


STRUCTURES = {
    "linear forms": (lambda r: dds.linear_product(forms(r, 6), E), "Nonnegative"),
    "signed forms": (lambda r: dds.linear_product(r.standard_normal((5, 4)), E), "Nonnegative"),
    "product on a tape": (lambda r: np.prod(forms(r, 5) @ x).with_direction(E), "Nonnegative"),
    "degree 1": (lambda r: dds.elementary_symmetric(4, 3).derivative(2), "Nonnegative"),
    "Lorentz": (lambda r: LORENTZ.with_direction(-E), "SecondOrder"),
    "negative Lorentz": (lambda r: (-LORENTZ).with_direction(E), "SecondOrder"),
    "rotated": (lambda r: (x[0] * x[1] - x[3] ** 2).with_direction([1, 1, 0, 0]), "SecondOrder"),
    "dense quadric": (lambda r: plain(dds.elementary_symmetric(4, 2)), "SecondOrder"),
    "e2": (lambda r: dds.elementary_symmetric(4, 2), "SecondOrder"),
    "determinant": (lambda r: determinant(r, 4), "Semidefinite"),
    "Hermitian": (lambda r: determinant(r, 3, True), "Semidefinite"),
    "trees": (lambda r: dds.spanning_tree(itertools.combinations(range(4), 2)), "Semidefinite"),
    "spectral": (lambda r: determinant(r, 5).derivative(2), "SpectralSymmetric"),
    "Hermitian spectral": (lambda r: determinant(r, 4, True).derivative(), "SpectralSymmetric"),
    "diagonal base": (lambda r: diagonal_base(r).derivative(), "SpectralSymmetric"),
    "moved spectral": (
        lambda r: determinant(r, 4).derivative().with_direction([1, 0.1, 0, 0]),
        "SpectralSymmetric",
    ),
    "spectral quadric": (lambda r: determinant(r, 4, True).derivative(2), "SecondOrder"),
    "trace": (lambda r: determinant(r, 3).derivative(2), "Nonnegative"),
    "derivative of forms": (
        lambda r: dds.linear_product(forms(r, 6), E).derivative(2),
        "Hyperbolic",
    ),
    "negated tape": (lambda r: -dds.vamos_like(4), "Hyperbolic"),
    "composition": (lambda r: dds.vamos_like(4).compose(forms(r, 8), E), "Hyperbolic"),
    "composed determinant": (
        lambda r: determinant(r, 3).compose(np.triu(np.ones((4, 4))), E),
        "Semidefinite",
    ),
    "product": (
        lambda r: determinant(r, 3) * LORENTZ**2 * (x[0] + 3 * x[1]) * (x[0] - 2 * x[2]),
        "Nonnegative SecondOrder Semidefinite",
    ),
}


def nearest(p, point):
    """The projection, and the cone's dual, which is the unit vector from the point to it."""
    n = p.num_variables
    distance = np.eye(n + 1), np.append(0, -point), dds.cones.SecondOrder(n + 1)
    inside = np.eye(n, n + 1, 1), np.zeros(n), dds.cones.Hyperbolic(p)
    result = dds.solve(dds.ConicProblem(np.eye(n + 1)[0], [distance, inside]))
    assert result.status == "optimal"
    return result.x[1:], result.y[1]


def section_minimum(p, cost, section):
    n = p.num_variables
    blocks = [(np.eye(n), np.zeros(n), dds.cones.Hyperbolic(p))]
    blocks.append((np.atleast_2d(section), [-1], dds.cones.Zero(1)))
    result = dds.solve(dds.ConicProblem(cost, blocks))
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("name", STRUCTURES)
def test_structure_gives_the_cone_of_the_tape(name):
    make, kinds = STRUCTURES[name]
    random = np.random.default_rng(0)
    p = make(random)
    pieces = dds.cones.Hyperbolic(p)._pieces()
    assert sorted(type(cone).__name__ for _, cone in pieces) == kinds.split()

    point = 3 * random.standard_normal(p.num_variables) - p.direction
    point -= max(p.eigenvalues(point)[0] + 1, 0) * p.direction
    found, dual = nearest(p, point)
    values = plain(p).eigenvalues(found)
    assert abs(values[0]) < 1e-6 * max(1, values[-1])
    np.testing.assert_allclose(dual, (found - point) / np.linalg.norm(found - point), atol=1e-4)
    for sample in random.standard_normal((20, p.num_variables)):
        on_boundary = sample - plain(p).eigenvalues(sample)[0] * p.direction
        assert dual @ on_boundary > -1e-6


def test_a_large_quadric_stays_sparse_or_on_its_tape():
    v = dds.variables(3000)
    rotated = (v[0] * v[1] - v[2:] @ v[2:]).with_direction(np.arange(3000) < 2)
    ((matrix, cone),) = dds.cones.Hyperbolic(rotated)._pieces(only_cheap=True)
    assert (cone, matrix.nnz) == (dds.cones.SecondOrder(3000), 3002)
    dense = dds.cones.Hyperbolic(plain(dds.elementary_symmetric(300, 2)))
    assert dense._pieces(only_cheap=True)[0][1] == dense
    assert dense._pieces()[0][1] == dds.cones.SecondOrder(300)


def test_a_badly_scaled_quadric():
    a, b, c = dds.variables(3) * [1, 1e-12, 1e9]
    p = (4 * (a + c) ** 2 - (a - b) ** 2 - (b + c) ** 2).with_direction([1, 0, 0])
    ((matrix, _),) = dds.cones.Hyperbolic(p)._pieces()
    for sample in np.random.default_rng(0).standard_normal((5, 3)) * [1, 1e12, 1e-9]:
        t, *u = matrix @ (sample - p.eigenvalues(sample)[0] * p.direction)
        assert t == pytest.approx(np.linalg.norm(u), rel=1e-10)


@pytest.mark.parametrize("written", [lambda p: p, plain, expanded])
def test_naldi_and_plaumann_table_3(written):
    p = written(three_ellipse())
    table = [5.5, 5.499158216, 5.456196445, 5.392044926, 5.292250029, 5.090555573]
    found = [section_minimum(p.derivative(k), [5, 6, 7], np.ones(3)) for k in range(6)]
    np.testing.assert_allclose(found, table, rtol=0, atol=1e-7)


def test_first_derivative_of_a_polyhedral_cone_against_sanyal():
    random = np.random.default_rng(2)
    rows, cost = forms(random, 12), random.standard_normal(4)
    v = cp.Variable(4)
    values = (rows / rows[:, :1]) @ v
    sanyal = cp.diag(values[:-1]) + values[-1] * np.ones((11, 11)) >> 0
    expected = cp.Problem(cp.Minimize(cost @ v), [sanyal, v[0] == 1]).solve(solver="CLARABEL")
    p = dds.linear_product(rows, E)
    for version in p, plain(p):
        assert section_minimum(version.derivative(), cost, E) == pytest.approx(expected, abs=1e-6)


def test_relaxations_of_an_lmi_descend_and_agree_with_the_monomials():
    random = np.random.default_rng(3)
    p, cost = dds.determinant(np.rint(5 * pencil(random, 4, 6)), E), random.standard_normal(4)
    trace = p.gradient(E) / p(E)
    bounds = [section_minimum(p.derivative(order), cost, trace) for order in range(4)]
    assert (np.diff(bounds) < 0).all()
    monomial = [section_minimum(expanded(p).derivative(order), cost, trace) for order in range(4)]
    np.testing.assert_allclose(bounds, monomial, atol=1e-6)


def test_projection():
    orthant, lorentz = plain(dds.elementary_symmetric(4, 4)), LORENTZ.with_direction(E)
    np.testing.assert_allclose(orthant.project([3, -2, 1, -1]), [3, 0, 1, 0], atol=1e-7)
    np.testing.assert_allclose(lorentz.project([1e6, 3e6, 0, 4e6]), [3e6, 1.8e6, 0, 2.4e6], atol=1)
    np.testing.assert_array_equal(lorentz.project([2, 1, 0, 0]), [2, 1, 0, 0])
    for p in orthant, lorentz:
        apex = p.project(-p.direction)
        assert np.abs(apex).max() < 1e-7
        assert p.contains(apex)


def test_projection_onto_the_semidefinite_cone():
    random = np.random.default_rng(4)
    p = dds.determinant([dds.cones.unpack(row) for row in np.eye(10)], dds.cones.pack(np.eye(4)))
    point = random.standard_normal(10)
    values, vectors = np.linalg.eigh(dds.cones.unpack(point))
    expected = dds.cones.pack((vectors * np.maximum(values, 0)) @ vectors.T)
    for version in p, plain(p):
        np.testing.assert_allclose(version.project(point), expected, atol=1e-6)


def test_no_solve_starts_on_a_polynomial_that_is_not_hyperbolic():
    with pytest.raises(ValueError, match="witness line"):
        nearest(misprinted_vamos(), -np.arange(8.0))
