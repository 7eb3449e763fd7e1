import copy
import itertools
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
import sympy

import ddscvx as dds
from ddscvx import Polynomial
from polynomial_cases import pencil, plain

LORENTZ_NODES = [("mul", 1, 1, 1), ("pow", 2, 2, -1), ("mul", 3, 3, 1), ("add", 4, 5, 1)]
LORENTZ_NODES += [("sub", 7, 6, 1)]
CODED_NODES = [[2, 1, 1, 1], [3, 2, 2, -1], [2, 3, 3, 1], [0, 4, 5, 1], [1, 7, 6, 1]]


def lorentz_by_arithmetic():
    x = dds.variables(3)
    return x[0] ** 2 - sum(x[1:] * x[1:])


def lorentz_by_sympy():
    a, b, c = sympy.symbols("a b c")
    return Polynomial.from_sympy((a - b) * (a + b) - c**2, [a, b, c])


@pytest.mark.parametrize(
    "make",
    [
        lorentz_by_arithmetic,
        lorentz_by_sympy,
        lambda: Polynomial.from_slp(3, LORENTZ_NODES),
        lambda: Polynomial.from_slp(3, np.array(CODED_NODES, float)),
        lambda: Polynomial.from_monomials(2 * np.eye(3, dtype=np.uint8), [1, -1, -1]),
        lambda: Polynomial.from_monomials(2 * sp.eye_array(3), np.array([[1], [-1], [-1]])),
    ],
)
def test_every_input_format_gives_the_lorentz_polynomial(make):
    p = make()
    assert (p.direction, p.degree, p.num_variables) == (None, 2, 3)
    assert p([5, 2, 1]) == 20
    np.testing.assert_array_equal(p.gradient([5, 2, 1]), [10, -4, -2])
    np.testing.assert_array_equal(p.hessian([5, 2, 1]), np.diag([2, -2, -2]))
    np.testing.assert_allclose(p.with_direction([1, 0, 0]).eigenvalues([1, 3, 4]), [-4, 6])


def test_arithmetic_with_numbers():
    x, y = dds.variables(2)
    p = (1 - x) * (np.float64(2) * y + 3) / 4 - (-x) ** 3 + y**0 - Fraction(1, 2)
    assert p([3, 5]) == -6.5 + 27 + 1 - 0.5
    assert p.degree == 3
    assert (np.array([[1, 2]]) @ dds.variables(2))[0]([3, 5]) == 13


@pytest.mark.parametrize("n", range(1, 7))
def test_elementary_symmetric_is_the_sum_over_subsets(n):
    x = [2, -3, 5, 7, -11, 13][:n]
    for k in range(1, n + 1):
        p = dds.elementary_symmetric(n, k)
        assert (p.degree, p(x)) == (k, sum(map(math.prod, itertools.combinations(x, k))))


def test_vamos_like_is_the_vamos_matroid():
    circuits = [(0, 1, 2, 3), (0, 1, 4, 5), (0, 1, 6, 7), (2, 3, 4, 5), (4, 5, 6, 7)]
    bases = [basis for basis in itertools.combinations(range(8), 4) if basis not in circuits]
    x = np.array([2, -3, 5, 7, -11, 13, 17, 19])
    expected = sum(x[list(basis)].prod() for basis in bases)
    assert dds.vamos_like(4)(x) == dds.basis_generating(bases, 8)(x) == expected


def test_spanning_trees():
    p = dds.spanning_tree([("a", "b"), ("b", "c"), ("c", "a"), ("a", "a"), ("b", "a")])
    assert p([2, 3, 5, 100, 7]) == (2 + 7) * 3 + (2 + 7) * 5 + 3 * 5
    complete = dds.spanning_tree(itertools.combinations(range(30), 2))
    assert complete(complete.direction) == pytest.approx(30**28, rel=1e-12)


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("side", [1, 2, 5, 8])
def test_determinant_and_its_derivatives(side, hermitian):
    random = np.random.default_rng(side)
    matrices, x = pencil(random, 4, side, hermitian), random.standard_normal(4)
    p = dds.determinant(matrices, [1, 0, 0, 0])
    value = np.linalg.det(np.tensordot(x, matrices, 1)).real
    ratios = np.linalg.solve(np.tensordot(x, matrices, 1), matrices)
    traces = np.einsum("ijj->i", ratios).real
    second = np.outer(traces, traces) - np.einsum("iab,jba->ij", ratios, ratios).real
    for version in p, plain(p):
        assert version(x) == pytest.approx(value, rel=1e-9)
        np.testing.assert_allclose(version.gradient(x), value * traces, rtol=1e-8)
        np.testing.assert_allclose(version.hessian(x) / value, second, rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(p._pencil(), matrices, atol=1e-14)
    assert plain(p)._pencil() is None


def test_products_with_a_large_determinant_agree_with_their_tape():
    random = np.random.default_rng(0)
    e, x = np.array([1, 0, 0]), random.standard_normal(3)
    big = dds.determinant(-pencil(random, 3, 7), e)
    cubic = dds.elementary_symmetric(4, 3).compose([[1, 0, 1], [1, 1, 0], [1, 2, 3], [1, 0, 0]], e)
    quadric = lorentz_by_arithmetic()
    p = -3 * big.derivative(2) ** 2 * cubic * quadric * big
    assert p.degree == 22
    for ask in Polynomial.__call__, Polynomial.gradient, Polynomial.hessian:
        np.testing.assert_allclose(ask(p, x), ask(plain(p), x), rtol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_derivative_against_sympy(order):
    *symbols, t = a, b, c, t = sympy.symbols("a b c t")
    expression = (a + b / 3) ** 3 * (a * c - b**2) - c * (a**2 - c**2) ** 2 / 7
    e = [2, Fraction(1, 3), 1]
    moved = expression.subs({s: s + t * v for s, v in zip(symbols, e, strict=True)})
    expected = sympy.diff(moved, t, order).subs(t, 0)
    p = Polynomial.from_sympy(expression, symbols, e).derivative(order)
    assert p.degree == 5 - order
    assert sympy.expand(p._substitute(symbols, sympy.sympify) - expected) == 0
    assert p([1, 2, 3]) == pytest.approx(float(expected.subs({a: 1, b: 2, c: 3})), rel=1e-13)


def test_derivative_directions():
    p = dds.elementary_symmetric(4, 3)
    assert p.derivative()([1, 2, 3, 4]) == 2 * 35
    assert p.derivative().derivative()([1, 2, 3, 4]) == 6 * 10
    np.testing.assert_array_equal(p.derivative(1, [1, 2, 3, 4]).direction, [1, 2, 3, 4])
    partial = p.derivative(1, [1, 0, 0, 0])
    assert partial([1, 2, 3, 4]) == 6 + 8 + 12
    np.testing.assert_array_equal(partial.direction, np.ones(4))


def test_derivative_tapes_stay_small():
    p = plain(dds.elementary_symmetric(40, 20))
    assert len(p.derivative(10)._nodes()[0]) < 10**2 * len(p._nodes()[0])
    # Repeating D(p·ℓ) would triple the tape each time if equal nodes were not shared.
    x = dds.variables(3)
    q = lorentz_by_arithmetic().with_direction([1, 0, 0])
    for step in range(20):
        q = (q * (x[0] + x[1] / (step + 2))).derivative()
    assert q.degree == 2
    assert len(q._nodes()[0]) < 100_000


def test_composition_with_the_eigenvalues_of_linear_forms():
    forms, e = np.array([[1, 2], [3, 0], [-1, -4]]), np.array([1, 1])
    p = dds.elementary_symmetric(3, 2).compose(dds.linear_product(forms, e))
    a, b, c = forms @ [5, -2] / (forms @ e)
    assert p([5, -2]) == pytest.approx(a * b + a * c + b * c)
    np.testing.assert_array_equal(p.direction, e)


def test_which_direction_a_product_keeps():
    x, p = dds.variables(3), dds.elementary_symmetric(3, 2)
    np.testing.assert_array_equal((x[0] * p**2 / 3).direction, np.ones(3))
    narrow = dds.linear_product([[1, -1, 0], [0, 0, 1]], [2, 1, 1])
    np.testing.assert_array_equal((p * narrow).direction, [2, 1, 1])
    assert (p * (x[0] - x[1])).direction is None
    assert (p + p).direction is None
    assert (0 * p).direction is None


def test_degree_is_found_by_evaluation():
    x, y = dds.variables(2)
    assert ((x + y) ** 3 - x**3 - y**3 - 3 * x * y * (x + y) + x * y).degree == 2
    rounded = (0.1 * x + 1) * (0.3 * x + 1) * y - 0.03 * x**2 * y - y
    assert rounded.with_direction([1, 1]).degree == 2
    assert (x * y - y * x).degree == 0


def test_exact_numbers_are_not_rounded():
    third, big = Fraction(1, 3), 2**70 + 1
    x, y = point = [Fraction(2, 7), Fraction(5, 11)]
    u, v = dds.variables(2)
    a, b = sympy.symbols("a b")
    hermitian = [sympy.eye(2), sympy.Matrix([[0, sympy.I / 3], [-sympy.I / 3, big]])]
    forms = dds.linear_product([[1, third], [big, 0.5]], [1, third])
    for p, expected in [
        (u * big / 3 + sympy.Rational(1, 7) * v, x * big / 3 + y / 7),
        (Polynomial.from_monomials([[1, 0], [0, 1]], [big, 0.5]), big * x + y / 2),
        (Polynomial.from_monomials([[1, 0]], np.array([2**60 + 1])), (2**60 + 1) * x),
        (Polynomial.from_slp(2, [("mul", 1, 2, third)]), x * y / 3),
        (Polynomial.from_sympy(a * b / 3, [a, b]), x * y / 3),
        (forms.derivative(), (x + y / 3) * (big + third / 2) + (big * x + y / 2) * 10 / 9),
        (dds.determinant(hermitian, [1, 0]), x * (x + big * y) - y**2 / 9),
        ((u * v).compose([[third, 0], [1, big]]), x / 3 * (x + big * y)),
    ]:
        assert p._substitute(point, Fraction) == expected
    assert forms._exact_direction == (1, third)


def test_a_polynomial_does_not_change_with_its_inputs():
    rows, e = np.array([[1.0, 2.0]]), np.array([1.0, 1.0])
    p = dds.linear_product(rows, e)
    rows[:], e[:] = 0, 0
    assert p(p.direction) == 3
    with pytest.raises(ValueError, match="read-only"):
        p.direction[0] = 2


def test_deep_polynomials_need_no_recursion():
    x, y = dds.variables(2)
    p = x * y
    for _ in range(20_000):
        p = p + x * y
    p = p.with_direction([1, 1])
    for _ in range(1500):
        p = p.assume_hyperbolic()
    for version in p, pickle.loads(pickle.dumps(p)), copy.deepcopy(p):
        assert version([2, 3]) == 6 * 20_001
        assert "degree 2 in 2 variables" in repr(version)


def test_threads_share_a_polynomial():
    points = np.random.default_rng(0).standard_normal((8, 30))
    shared, own = (plain(dds.elementary_symmetric(30, 10)).derivative(2) for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(shared.eigenvalues, points))
    np.testing.assert_array_equal(found, [own.eigenvalues(point) for point in points])


def test_importing_does_not_load_sympy():
    code = "import sys, ddscvx; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
