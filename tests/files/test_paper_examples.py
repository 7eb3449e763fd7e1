"""Appendix A of Karimi and Tunçel's DDS 2.1 paper, entered as there and saved by SciPy.

Where the paper leaves the objective open, one is chosen and the answer comes from Clarabel, on a
model written from the paper's formulas and not from its matrices.
"""

import cvxpy as cp
import numpy as np
import pytest

import ddscvx as dds
from files.samples import cells, columns, optimum, read_dds, struct_tape


def clarabel(objective, *constraints):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(solver="CLARABEL")
    assert problem.status == "optimal"
    return pytest.approx(problem.value, rel=1e-6, abs=1e-6)


def test_example_2_linear_and_second_order(tmp_path):
    problem = read_dds(
        tmp_path,
        [1, 1],
        ([[2, -1]], [1], "LP", [1]),
        ([[0, 0], [2, 1], [1, 3]], [2, 3, 4], "SOCP", [2]),
    )
    x = cp.Variable(2)
    ball = cp.norm(np.array([[2, 1], [1, 3]]) @ x + np.array([3, 4])) <= 2
    assert optimum(problem) == clarabel(cp.sum(x), -2 * x[0] + x[1] <= 1, ball)


def test_example_3_largest_eigenvalue(tmp_path):
    A0 = np.array([[2, -0.5, -0.6], [-0.5, 2, 0.4], [-0.6, 0.4, 3]])
    units = [np.outer(*np.eye(3)[[i, j]]) for i, j in ((0, 1), (0, 2), (1, 2))]
    pencil = columns(*(-unit - unit.T for unit in units), np.eye(3))
    problem = read_dds(
        tmp_path,
        [0, 0, 0, 1],
        ([[1, 1, 1, 0]], [-1], "LP", [1]),
        (pencil, -columns(A0), "SDP", [3]),
    )
    result = dds.solve(problem)
    assert result.objective == pytest.approx(3, abs=1e-6)
    assert result.x[1:3] == pytest.approx([0.6, -0.4], abs=1e-3)


def test_example_4_generalized_power(tmp_path):
    """The matrices say x ≤ 3; the paper's text has x ≥ 3, which is infeasible."""
    power = np.vstack([np.eye(3)] * 2), [3, 1, 2, 0, 0, 0], "GPC", cells([[3, 3], [0.3, 0.3, 0.4]])
    problem = read_dds(tmp_path, [-1, -1, -1], power, (-np.eye(3), [3, 3, 3], "LP", [3]))
    assert optimum(problem) == pytest.approx(-8.0308667, abs=1e-6)
    as_printed = read_dds(tmp_path, [-1, -1, -1], power, (np.eye(3), [-3, -3, -3], "LP", [3]))
    assert dds.solve(as_printed).status == "infeasible"


def test_example_5_matrix_norm(tmp_path):
    U0, U1, U2 = np.array(
        [[[1, 0, 0], [0, 1, 1]], [[-1, -1, 1], [0, 0, 1]], [[1, 0, 0], [0, 1, 0]]]
    )
    A = np.block([[columns(U1, U2), np.zeros((6, 1))], [np.zeros((4, 2)), columns(np.eye(2))]])
    b = np.vstack([columns(U0), np.zeros((4, 1))])
    x, t = cp.Variable(2), cp.Variable()
    expected = clarabel(cp.square(t), cp.sigma_max(U0 + x[0] * U1 + x[1] * U2) <= t)
    assert optimum(read_dds(tmp_path, [0, 0, 1], (A, b, "MN", [2, 3]))) == expected


def test_example_6_nuclear_norm(tmp_path):
    A = np.vstack([columns(np.eye(2, 4), np.eye(2, 4, 2)), np.zeros((4, 2))])
    b = np.vstack([np.zeros((8, 1)), columns(np.eye(2))])
    result = dds.solve(read_dds(tmp_path, [-1, -2], (A, b, "MN", [2, 4])))
    assert result.objective == pytest.approx(-2.2360680, abs=1e-6)
    solution = -result.y[0][-8:].reshape((4, 2))
    assert solution == pytest.approx(np.array([[0.5, 0], [0, 0.5], [1, 0], [0, 1]]), abs=1e-4)


def test_example_7_logarithms_and_exponentials(tmp_path):
    """With x ≥ 0, as in the text; the paper's matrix for it has the opposite sign."""
    A = [[1, 0, 0], [0, 1, 2], [1, 1, 0], [0, 0, -1], [1, 2, 3], [0, 0, -1]]
    functions = cells([[[1, 1], [2, 1]], [1.2, 1.8]], [[[1, 1], [2, 1]], [3.5, 0.9]])
    problem = read_dds(
        tmp_path,
        [1, 1, 2],
        (np.eye(3), [0, 0, 0], "LP", [3]),
        (A, [-2.1, 55, 1, 1.2, -30, -3], "TD", functions),
    )
    x, y, z = (cp.Variable(nonneg=True) for _ in range(3))
    assert optimum(problem) == clarabel(
        x + y + 2 * z,
        -1.2 * cp.log(y + 2 * z + 55) + 1.8 * cp.exp(x + y + 1) + x - 2.1 <= 0,
        -3.5 * cp.log(x + 2 * y + 3 * z - 30) + 0.9 * cp.exp(-z - 3) - z + 1.2 <= 0,
    )


def test_example_8_powers(tmp_path):
    A = [[1.3, 0, 0], [2, 0, 0], [1, 1, 1], [1, 1, 0], [0, 1, 2]]
    functions = cells([[[2, 1], [4, 3]], [2.2, 1, 4.5, 1], [0, 2, 2.5, 3]])
    problem = read_dds(tmp_path, [1, 1, 1], (A, [-1.9, 3, 0, 0, 0], "TD", functions))
    x, y, z = (cp.Variable() for _ in range(3))
    powers = cp.square(x + y + z) + 4.5 * cp.abs(x + y) ** 2.5 + cp.abs(y + 2 * z) ** 3
    constraint = 2.2 * cp.exp(2 * x + 3) + powers + 1.3 * x - 1.9 <= 0
    assert optimum(problem) == clarabel(x + y + z, constraint)


def test_example_9_relative_entropy(tmp_path):
    def solve(beta):
        A = [[0, 0, -1], [0.8, 0, 0], [1.1, -1.5, 0], [2.1, 1.3, 0], [0, 3.9, 0]]
        entropy = A, [0, 1.3, -3.8, 1.9, 0], "RE", [5]
        return dds.solve(read_dds(tmp_path, [0, 0, 1], entropy, ([[-1, -1, 0]], [beta], "LP", [1])))

    assert solve(2).status == "infeasible"
    assert solve(7).objective == pytest.approx(-7.2591121, abs=1e-6)
    assert solve(7).x[:2] == pytest.approx([5.93, 1.06], abs=1e-2)


def test_example_10_quantum_entropy(tmp_path):
    A3 = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    H = columns(np.eye(3), np.eye(3)[::-1], A3, np.zeros((3, 3)))
    problem = read_dds(
        tmp_path,
        [0, 0, 0, 1],
        ([[-2, -3, 1, 0]], [5], "LP", [1]),
        (H, -3 * columns(np.eye(3)), "SDP", [3]),
        (np.vstack([[0, 0, 0, 1], H]), np.zeros(10), "QE", [3]),
    )
    result = dds.solve(problem)
    assert result.objective == pytest.approx(14.638863, abs=2e-6)
    assert result.x[:3] == pytest.approx([4, -1, 0], abs=1e-3)


LORENTZ = {
    "monomials": ([[2, 0, 0, 1], [0, 2, 0, -1], [0, 0, 2, -1]], "monomial"),
    "matrix tape": (
        [[1, 1, 1, 33], [-1, 2, 2, 33], [-1, 3, 3, 33], [1, 4, 5, 11], [1, 6, 7, 11]],
        "straight_line",
    ),
    "matrix tape with powers": (
        [[1, 1, 2, 44], [1, 2, 2, 44], [1, 3, 2, 44], [1, 4, 5, 22], [1, 7, 6, 22]],
        "straight_line",
    ),
    "struct tape": (
        struct_tape(
            [
                (4, "mul", [1, 1], 1),
                (5, "mul", [2, 2], -1),
                (6, "mul", [3, 3], -1),
                (7, "add", [4, 5], 1),
                (8, "add", [6, 7], 1),
            ]
        ),
        "straight_line",
    ),
    "struct tape with free ids": (
        struct_tape(
            [
                (40, "pow", [1, 2], 1.0),
                (7, "pow", np.array([2, 2], np.uint8), np.int16(-1)),
                (6, "mul", [3.0, 3.0], 1.0),
                (5, "add", [40, 7], 1.0),
                (4, "sub", [5, 6], 1.0),
            ]
        ),
        "straight_line",
    ),
    "determinant": (
        columns(np.zeros((2, 2)), np.eye(2), np.diag([1, -1]), np.eye(2)[::-1]),
        "determinant",
    ),
}


@pytest.mark.parametrize("form", LORENTZ)
def test_examples_11_and_12_hyperbolic_and_equality(tmp_path, form):
    """min x₁ with x₁² ≥ x₂² + x₃² and x₂ − x₃ = 2."""
    problem = read_dds(
        tmp_path,
        [1, 0, 0],
        (np.eye(3), [0, 0, 0], "HB", [3], *LORENTZ[form], [1, 0, 0]),
        ([[0, 1, -1]], [2], "EQ", 1),
    )
    result = dds.solve(problem)
    assert result.status == "optimal"
    assert result.x == pytest.approx([np.sqrt(2), 1, -1], abs=1e-4)
    assert result.objective == pytest.approx(np.sqrt(2), abs=1e-7)
