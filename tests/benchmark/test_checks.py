"""The corpus runner's checks must accept true answers and, above all, reject false ones."""

import dataclasses
import math
import os
import time

import numpy as np
import pytest

import ddscvx as dds
from benchmarks import corpus, summary
from benchmarks.isolation import isolated
from benchmarks.membership import in_cone, in_dual_cone
from benchmarks.verify import verify
from ddscvx import cones

LOG2 = math.log(2)


def matrix_function(function, matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(values)) @ vectors.conj().T


def pack(matrix):
    return cones.pack(matrix, hermitian=True)


def relative_entropy_pair():
    """A point of the graph, and the normal (1, −∇D) there, by central differences."""

    def entropy(point):
        X, Y = (cones.unpack(half, hermitian=True) for half in np.split(point, 2))
        return np.trace(X @ (matrix_function(np.log, X) - matrix_function(np.log, Y))).real

    point = np.r_[pack([[3, 1j], [-1j, 1]]), pack([[1, 0.5], [0.5, 2]])]
    slopes = [(entropy(point + step) - entropy(point - step)) / 2e-5 for step in 1e-5 * np.eye(8)]
    return np.r_[entropy(point), point], np.r_[1, -np.array(slopes)]


X = np.array([[3, 1j], [-1j, 3]])
# A point of the boundary, and a point of the dual's boundary that is orthogonal to it.
BOUNDARIES = [
    (cones.Nonnegative(2), [0, 1], [1, 0]),
    (cones.SecondOrder(3), [5, 3, 4], [5, -3, -4]),
    (cones.RotatedSecondOrder(3), [9, 2, 6], [2, 9, -6]),
    (cones.Semidefinite(2, True), pack([[1, 1j], [-1j, 1]]), pack([[1, -1j], [1j, 1]])),
    (cones.Exponential(), [LOG2, 1, 2], [-2, 2 * LOG2 - 2, 1]),
    (cones.Power(0.25), [16, 1, 2], [1 / 32, 1.5, -1]),
    (cones.GeneralizedPower([0.2, 0.8], 2), [5, 5, 3, 4], [0.2, 0.8, -0.6, -0.8]),
    (cones.RelativeEntropy(2), [LOG2, 2, 1, 1, 2], [1, -1 - LOG2, LOG2 - 1, 2, 0.5]),
    (cones.MatrixNorm(1, 2), [5, 5, 3, 4], [5, 5, -6, -8]),
    (
        cones.QuantumEntropy(2, True),
        np.r_[4 * LOG2, 2, pack(X)],
        np.r_[1, 3, -pack(matrix_function(np.log, X / 2) + np.eye(2))],
    ),
    (cones.QuantumRelativeEntropy(2, True), *relative_entropy_pair()),
]


@pytest.mark.parametrize(("cone", "s", "y"), BOUNDARIES, ids=lambda value: type(value).__name__)
def test_membership_ends_at_the_boundary(cone, s, y):
    s, y = np.array(s, dtype=float), np.array(y, dtype=float)
    assert s @ y == pytest.approx(0, abs=1e-8)
    assert in_cone(cone, s, 1e-7) and not in_cone(cone, s - 1e-5 * y, 1e-7)
    assert in_dual_cone(cone, y, 1e-7, s)
    outside = in_dual_cone(cone, y - 1e-5 * s, 1e-7, s)
    assert outside is not None and not outside


def test_the_relative_entropy_dual_is_decided_without_a_hint():
    cone, s, y = BOUNDARIES[-1]
    assert in_dual_cone(cone, y, 1e-3) is True
    assert in_dual_cone(cone, y - 1e-3 * s, 1e-7) is False


def test_hyperbolic_membership_sees_through_cancellation_and_even_crossings():
    cone = cones.Hyperbolic(dds.elementary_symmetric(30, 10))
    vertex = np.r_[1.0, np.zeros(29)]
    assert in_cone(cone, vertex, 1e-7) and not in_cone(cone, vertex - 1e-6, 1e-7)
    assert cone.polynomial(-np.ones(30)) > 0 and not in_cone(cone, -np.ones(30), 1e-7)


def test_the_dual_of_a_hyperbolicity_cone_ends_at_its_boundary():
    """e₂ in three variables is the circular cone Σx ≥ ‖x‖, and (0, 1, 1) is a normal of it."""
    cone = cones.Hyperbolic(dds.elementary_symmetric(3, 2))
    verdicts = [in_dual_cone(cone, np.array([a, 1, 1]), 1e-7) for a in (1, 0, -1e-4, -9)]
    assert verdicts == [True, True, False, False]


def answer(status, objective, x, y):
    y = None if y is None else [np.array(y, dtype=float)]
    x = None if x is None else np.array(x, dtype=float)
    return dds.Result(status, objective, x, y, 0, 0, 0, 0, 0, [], "")


def interval(low, high):
    """Minimises x with low ≤ x ≤ high."""
    return dds.ConicProblem([1], [([[1], [-1]], [-low, high], cones.Nonnegative(2))])


@pytest.mark.parametrize(
    ("problem", "result", "fault"),
    [
        (interval(1, 2), answer("optimal", 1, [1], [1, 0]), None),
        (interval(1, np.inf), answer("optimal", 1, [1], [1, 0]), None),
        (interval(1, 2), answer("optimal", 0.9, [0.9], [1.1, 0.1]), "violated"),
        (interval(1, 2), answer("optimal", 1.1, [1.1], [1.1, 0]), "dual residual"),
        (interval(1, 2), answer("optimal", 1.1, [1.1], [1, 0]), "misses the objective"),
        (interval(1, 2), answer("optimal", 2, [2], [0, -1]), "outside the dual"),
        (interval(1, 2), answer("optimal", 1, [np.nan], [1, 0]), "not finite"),
        (interval(3, 2), answer("infeasible", np.inf, None, [1, 1]), None),
        (interval(1, 2), answer("infeasible", np.inf, None, [1, 0]), "dual residual"),
        (interval(1, 2), answer("infeasible", np.inf, None, [-1, -1]), "outside the dual"),
        (interval(1, 2), answer("infeasible", np.inf, None, [0, 0]), "b·y"),
        (interval(-np.inf, 2), answer("unbounded", -np.inf, [-1], None), None),
        (interval(1, 2), answer("unbounded", -np.inf, [-1], None), "violated"),
    ],
)
def test_each_false_claim_is_caught(problem, result, fault):
    faults = verify(problem, result).faults
    assert [fault in found for found in faults] == ([True] if fault else [])


@pytest.mark.parametrize(
    ("status", "objective", "verdict"),
    [
        ("optimal", 1 + 1e-6, "right"),
        ("optimal", 1.1, "WRONG"),
        ("optimal", np.nan, "WRONG"),
        ("infeasible", np.inf, "WRONG"),
        ("optimal_inaccurate", 1, "inaccurate"),
        ("optimal_inaccurate", 1.1, "undecided"),
        ("user_limit", 1, "undecided"),
    ],
)
def test_verdicts(status, objective, verdict):
    assert corpus.Reference("a/b", "optimal", 1, 1e-6, None).judge(status, objective) == verdict


def test_a_right_value_with_a_false_point_is_wrong(monkeypatch):
    reference, true = corpus.Reference("a/b", "optimal", 1, 1e-6, None), dds.solve(interval(1, 2))
    assert corpus.run_solver(interval(1, 2), reference, 1e4, time_limit=9)["verdict"] == "right"
    monkeypatch.setattr(dds, "solve", lambda *_, **__: dataclasses.replace(true, x=true.x - 1))
    assert corpus.run_solver(interval(1, 2), reference, 1e4, time_limit=9)["verdict"] == "WRONG"


def test_isolation_survives_errors_crashes_and_limits():
    assert isolated(lambda: 7, 30, 1e5)[:2] == (7, None)
    assert isolated(lambda: 1 / 0, 30, 1e5).failure.startswith("ZeroDivisionError")
    assert isolated(lambda: os._exit(1), 30, 1e5).failure == "crashed"
    assert isolated(lambda: time.sleep(60), 0.1, 1e5).failure == "time limit"
    if os.path.exists("/proc/self/statm"):
        assert isolated(lambda: time.sleep(60), 30, 1).failure == "memory limit"


def test_means_targets_and_profiles_count_a_failure_as_the_time_limit(tmp_path):
    runs = [
        ("a", "ddscvx", "right", 0.09),
        ("a", "Clarabel", "right", 0.39),
        ("b", "ddscvx", "right", 0.39),
        ("b", "Clarabel", "WRONG", 0.01),
    ]
    records = [
        {"file": f"cblib/{name}", "solver": solver, "verdict": verdict, "seconds": seconds}
        for name, solver, verdict, seconds in runs
    ]
    overall, on_both = summary.report_targets(records, 9.99)
    assert overall.split()[1:3] == ["met", f"{0.19 / 1.99:.3g}"] and "2 against 1" in overall
    assert on_both.split()[2] == f"{0.09 / 0.39:.3g}"
    ratios = summary.profile(summary.paired(records), 9.99)
    np.testing.assert_allclose(ratios, [[1, 1], [0.39 / 0.09, np.inf]])
    assert summary.draw_profiles(records, 9.99, tmp_path / "profiles")
    assert "cblib (2 files)" in (tmp_path / "profiles.svg").read_text()
