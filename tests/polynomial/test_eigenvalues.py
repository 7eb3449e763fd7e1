import flint
import numpy as np
import pytest
import scipy.linalg

import ddscvx as dds
from polynomial_cases import expanded_elliptope, expanded_product, pencil, plain


def exact_elementary_eigenvalues(integers, k):
    """Certified roots of the (n − k)-th derivative of Π(t − xᵢ), in integer arithmetic."""
    q = flint.fmpz_poly([1])
    for entry in integers:
        q *= flint.fmpz_poly([-int(entry), 1])
    for _ in range(len(integers) - k):
        q = q.derivative()
    return sorted(float(root.real) for root, count in q.complex_roots() for _ in range(count))


def integer_points(n, k):
    random = np.random.default_rng(n)
    generic = random.integers(-(2**20), 2**20, n)
    repeated = np.where(np.arange(n) < k // 2, generic, 12345)
    clustered = np.where(np.arange(n) < 3, generic, random.integers(-1, 2, n))
    return {"sorted": np.sort(generic), "repeated": repeated, "clustered": clustered}


@pytest.mark.parametrize("kind", ["sorted", "repeated", "clustered"])
@pytest.mark.parametrize(("n", "k"), [(1000, 40), (60, 50)])
def test_elementary_symmetric_against_exact_roots(n, k, kind):
    integers = integer_points(n, k)[kind]
    expected = np.array(exact_elementary_eigenvalues(integers, k)) / 2**18
    p = dds.elementary_symmetric(n, k)
    for version in p, plain(p):
        found = version.eigenvalues(integers / 2**18)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("repeats", [[1] * 60, [2] * 30, [30, 20, 5, 3, 1, 1], [60]])
def test_degree_60_product_as_a_plain_tape(repeats):
    random = np.random.default_rng(len(repeats))
    forms = np.repeat(random.standard_normal((len(repeats), 7)), repeats, axis=0)
    e, x = random.standard_normal((2, 7))
    p = dds.linear_product(forms, e)
    visible = dds.Polynomial.from_slp(7, np.column_stack(p._nodes()), e)
    for version in p, visible, plain(p):
        np.testing.assert_allclose(
            version.eigenvalues(x), np.sort(forms @ x / (forms @ e)), rtol=1e-11, atol=1e-11
        )


def test_close_roots_are_told_apart():
    roots = np.array([1, 1 + 1e-9, 1 + 2e-9, 1 + 1e-6, 1 + 1e-3, 2, 2, 2 + 1e-8])
    p = plain(dds.linear_product(np.column_stack([np.ones(8), roots]), [1, 0]))
    np.testing.assert_allclose(p.eigenvalues([0, 1]), roots, rtol=0, atol=1e-11)


@pytest.mark.parametrize("count", [2, 3, 6, 9])
def test_a_repeated_root_survives_rounded_coefficients(count):
    roots = [-0.7] * 2 + [1 / 3] * count + [np.pi]
    np.testing.assert_allclose(expanded_product(roots).eigenvalues([0, -1]), roots, atol=1e-10)


def test_vertex_of_an_expanded_determinant():
    p, vertex = expanded_elliptope(6), np.full(16, 0.1)
    np.testing.assert_allclose(p.eigenvalues(vertex), [0] * 5 + [0.6], atol=1e-14)
    assert p.multiplicity(vertex) == 5
    assert p.multiplicity(p.direction) == 0
    assert p.multiplicity(np.zeros(16)) == 6
    assert p.contains(vertex)
    assert not p.contains(vertex - 1e-6 * p.direction)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_does_not_matter(scale):
    x = np.random.default_rng(0).standard_normal(12)
    for p in dds.elementary_symmetric(12, 9), dds.vamos_like(6):
        np.testing.assert_allclose(p.eigenvalues(scale * x), scale * p.eigenvalues(x), rtol=1e-10)
        moved = p.with_direction(scale * p.direction)
        np.testing.assert_allclose(moved.eigenvalues(x), p.eigenvalues(x) / scale, rtol=1e-10)


@pytest.mark.parametrize("coefficient", [1e308, -1e308, 1e-300])
def test_a_linear_factor_with_extreme_coefficients(coefficient):
    nodes = [("add", 1, 2, coefficient), ("add", 3, 3, abs(coefficient))]
    assert dds.Polynomial.from_slp(2, nodes, [1, 1]).eigenvalues([1, 5]) == pytest.approx([3])


def test_a_positive_value_does_not_mean_inside():
    p = plain(dds.elementary_symmetric(4, 4))
    assert p([1, 1, -1, -1]) > 0
    assert not p.contains([1, 1, -1, -1])
    assert (-p).contains([1, 2, 3, 0])


def test_a_line_inside_the_cone():
    p = plain(dds.linear_product([[0.1, 0.2, -0.3], [0.3, 0.3, -0.6]], [1, 0, 0]))
    assert p.contains([1, 1, 1])
    assert p.contains([-1, -1, -1])
    assert p.multiplicity([1, 1, 1]) == 2


@pytest.mark.parametrize("hermitian", [False, True])
def test_determinants_and_their_derivatives(hermitian):
    random = np.random.default_rng(1)
    matrices, x = pencil(random, 3, 6, hermitian), random.standard_normal(3)
    p = dds.determinant(matrices, [1, 0, 0])
    expected = scipy.linalg.eigvalsh(np.tensordot(x, matrices, 1), matrices[0])
    for order in range(6):
        roots = np.sort(np.roots(np.polyder(np.poly(expected), order)))
        for version in p, plain(p):
            np.testing.assert_allclose(version.derivative(order).eigenvalues(x), roots, atol=1e-9)


@pytest.mark.parametrize("e", [[2] * 5, [-1] * 5, [1, 2, 3, 4, 5], [-0.1, 1, 1, 1, 2]])
def test_other_directions(e):
    e, x = np.array(e), np.array([0.3, -1, 2, 0.5, 4])
    for p in dds.elementary_symmetric(5, 3), dds.elementary_symmetric(5, 5).derivative(2):
        samples = np.arange(4.0)
        roots = np.roots(np.polyfit(samples, [p(x - t * e) for t in samples], 3))
        np.testing.assert_allclose(p.with_direction(e).eigenvalues(x), np.sort(roots), atol=1e-9)


def test_a_nonreal_eigenvalue_is_an_error():
    x, y, z = dds.variables(3)
    for p in z**4 - x**4 - y**4, z**4 + x**4, z**3 + z * x**2:
        with pytest.raises(ValueError, match="not hyperbolic"):
            p.with_direction([0, 0, 1]).eigenvalues([1, 2, 3])
