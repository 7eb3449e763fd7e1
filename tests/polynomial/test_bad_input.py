import cvxpy as cp
import numpy as np
import pytest
import sympy

import ddscvx as dds
from ddscvx import Polynomial

x, y, z = dds.variables(3)
a, b = sympy.symbols("a b")
e2 = dds.elementary_symmetric(3, 2)
ONES, EYE = np.ones(3), np.eye(2)

CASES = [
    ("not homogeneous.*degree 1.*degree 2", lambda: (x * y + z).with_direction(ONES)),
    ("not homogeneous", lambda: (x * y + 1e-30 * z).with_direction(ONES)),
    ("not homogeneous", lambda: (e2 * (x + 1)).with_direction(ONES)),
    ("not homogeneous", lambda: Polynomial.from_monomials([[2, 0], [0, 1]], [1, 1], [1, 1])),
    ("no direction", lambda: dds.cones.Hyperbolic(x * y)),
    ("no direction", lambda: (x * y).eigenvalues(ONES)),
    ("no direction", lambda: (x * y).derivative()),
    ("no direction", lambda: (x * y).project(ONES)),
    (r"p\(e\) = 0", lambda: (x * y).with_direction([1, 0, 1])),
    (r"p\(e\) = 0", lambda: (x * y - y * x).with_direction(ONES)),
    (r"p\(e\) = 0", lambda: (x + y - z).with_direction([0.1, 0.2, 0.3])),
    (r"p\(e\) = 0", lambda: e2.with_direction([1, 0, 0])),
    (r"p\(e\) = 0", lambda: e2.with_direction([0, 0, 0])),
    (r"p\(e\) = 0", lambda: e2.derivative(1, [0, 0, 0])),
    (r"p\(e\) = 0", lambda: dds.linear_product([[0.1, 0.2, -0.3]], ONES)),
    ("constant", lambda: (x**0).with_direction(ONES)),
    ("must be a ddscvx.Polynomial", lambda: dds.cones.Hyperbolic("x*y")),
    (r"shape \(2,\).*3 variables", lambda: e2.with_direction([1, 1])),
    (r"shape \(4,\).*3 variables", lambda: e2(np.ones(4))),
    ("in 3 and in 2 variables", lambda: x + dds.variables(2)[0]),
    ("NaN", lambda: e2.gradient([1, np.nan, 1])),
    ("NaN", lambda: e2.with_direction([1, np.inf, 1])),
    ("NaN", lambda: x * float("nan")),
    ("NaN", lambda: Polynomial.from_slp(2, [("mul", 1, 2, np.nan)])),
    ("real numbers", lambda: e2([1j, 1, 1])),
    ("real numbers", lambda: x * 1j),
    ("real numbers", lambda: e2(cp.Variable(3))),
    ("too large", lambda: x * 10**400),
    ("node 3 refers forward, to node 3", lambda: Polynomial.from_slp(2, [("add", 1, 3, 1)])),
    ("unknown operation 'div'", lambda: Polynomial.from_slp(2, [("div", 1, 2, 1)])),
    ("unknown operation", lambda: Polynomial.from_slp(2, np.array([[4, 1, 2, 1]]))),
    ("nonnegative integers", lambda: Polynomial.from_slp(2, [("pow", 1, -1, 1)])),
    ("nonnegative integers", lambda: Polynomial.from_slp(2, [("mul", 1.5, 1, 1)])),
    ("quadruples", lambda: Polynomial.from_slp(2, [("mul", 1, 2)])),
    ("quadruples", lambda: Polynomial.from_slp(2, [])),
    ("nonnegative integers", lambda: Polynomial.from_monomials([[1, -1]], [1])),
    ("1 rows.*shape", lambda: Polynomial.from_monomials([[1, 1]], [1, 2])),
    ("not a polynomial", lambda: Polynomial.from_sympy(a / b, [a, b])),
    ("not a polynomial", lambda: Polynomial.from_sympy(sympy.sin(a), [a])),
    ("not among the symbols", lambda: Polynomial.from_sympy(a * b, [a])),
    ("distinct", lambda: Polynomial.from_sympy(a, [a, a])),
    ("SymPy expression", lambda: Polynomial.from_sympy("a*b", [a, b])),
    ("exponent", lambda: x**-1),
    ("exponent", lambda: x**0.5),
    ("must not exceed", lambda: dds.elementary_symmetric(3, 4)),
    ("k must be an integer", lambda: dds.elementary_symmetric(3, 0)),
    ("below the degree, 2", lambda: e2.derivative(2)),
    ("M has 2 rows", lambda: e2.compose(EYE, [1, 1])),
    ("linear_product", lambda: e2.compose(e2)),
    (r"matrices\[1\] is not symmetric", lambda: dds.determinant([EYE, [[0, 1], [2, 0]]], [1, 0])),
    ("not symmetric or Hermitian", lambda: dds.determinant([EYE, 1j * EYE], [1, 0])),
    ("of one size", lambda: dds.determinant([EYE, np.eye(3)], [1, 0])),
    ("definite", lambda: dds.determinant([np.diag([1, -1]), 1 - EYE], [1, 0])),
    ("definite", lambda: dds.determinant([np.ones((2, 2))], [1])),
    ("not connected", lambda: dds.spanning_tree([(0, 1), (2, 3)])),
    ("pairs", lambda: dds.spanning_tree([(0, 1, 2)])),
    ("sizes are", lambda: dds.basis_generating([[0, 1], [2]], 3)),
    ("from 0 to 2", lambda: dds.basis_generating([[1, 3]], 3)),
    ("twice", lambda: dds.basis_generating([[1, 1]], 3)),
    ("tol", lambda: e2.contains(ONES, tol=-1)),
    ("unknown option", lambda: e2.project(ONES, tolerance=1)),
    ("179,999,199,999 nodes.*limit", lambda: dds.elementary_symmetric(10**6, 10**5)),
    ("1,000,000,000 variables.*limit", lambda: dds.variables(10**9)),
    ("degree.*1,000,000.*limit", lambda: x ** (10**6)),
    ("degree.*limit", lambda: ((x**5000) ** 3).degree),
    ("degree.*limit", lambda: ((e2**5000) ** 5000).degree),
    ("nodes.*limit", lambda: (x**9000 + y**9000).with_direction(ONES).derivative(4000)),
    ("nodes.*limit", lambda: dds.determinant([np.eye(300)], [1])._nodes()),
]


@pytest.mark.parametrize(("message", "call"), CASES)
def test_the_error_names_the_cause(message, call):
    with pytest.raises(ValueError, match=message):
        call()


def test_unsupported_arithmetic():
    with pytest.raises(ZeroDivisionError):
        x / 0
    with pytest.raises(TypeError):
        x / y
    with pytest.raises(TypeError):
        x + "1"
