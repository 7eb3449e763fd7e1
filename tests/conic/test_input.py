import numpy as np
import pytest
import scipy.sparse as sp

import ddscvx as dds
from ddscvx import cones

BOX = dds.ConicProblem(
    [1.0, -1.0], [(np.vstack([np.eye(2), -np.eye(2)]), np.ones(4), cones.Nonnegative(4))]
)


@pytest.mark.parametrize(
    ("c", "block", "message"),
    [
        ([np.nan], ([[1]], [0], cones.Zero(1)), "c has a NaN"),
        (
            [1],
            ([[np.inf]], [0], cones.Zero(1)),
            "A has a NaN or infinite entry in row 0 of block 0",
        ),
        ([1], ([[1]], [np.nan], cones.Nonnegative(1)), "b has a NaN"),
        ([1], ([[1]], [np.inf], cones.Zero(1)), "only a linear inequality"),
        ([1], ([[1, 2]], [0], cones.Zero(1)), r"A has shape \(1, 2\)"),
        ([1], ([[1]], [0], cones.SecondOrder(3)), "SecondOrder has 3 rows"),
        ([1], ([[1j]], [0], cones.Zero(1)), "complex"),
        ([1], ([["one"]], [0], cones.Zero(1)), "array of numbers"),
        ([1], ([[1]], [0], "zero"), "must come from ddscvx.cones"),
        ([1], ([[1]], [0]), "triple"),
        ([[1, 2], [3, 4]], ([[1]], [0], cones.Zero(1)), "c must be a vector"),
    ],
)
def test_bad_data_is_named(c, block, message):
    with pytest.raises(ValueError, match=message):
        dds.ConicProblem(c, [block])


@pytest.mark.parametrize(
    "make",
    [
        lambda: cones.SecondOrder(0),
        lambda: cones.Semidefinite(2.5),
        lambda: cones.Power(1.0),
        lambda: cones.GeneralizedPower([0.5, 0.6]),
    ],
)
def test_bad_cones_are_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_iters": 5}, "unknown option 'max_iters'; the nearest is 'max_iter'"),
        ({"tol": 0}, "option tol is 0"),
        ({"max_iter": 1.5}, "option max_iter"),
        ({"time_limit": float("nan")}, "option time_limit"),
        ({"threads": 0}, "option threads"),
        ({"callback": 3}, "option callback"),
        ({"x0": [1.0]}, "has 2 variables"),
        ({"x0": [1.0, np.nan]}, "NaN"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dds.solve(BOX, **options)


def test_repeated_and_unsorted_entries_add_up():
    A = sp.csc_array(([1.0, 1.5, 0.5], [1, 0, 0], [0, 3]), shape=(2, 1))
    problem = dds.ConicProblem.from_stacked([1.0], A, [-6.0, 0.0], [cones.Nonnegative(2)])
    assert dds.solve(problem).objective == pytest.approx(3)


def test_data_spoilt_after_construction_is_caught():
    problem = dds.ConicProblem(BOX.c, BOX.blocks)
    problem.b[0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        dds.solve(problem)


@pytest.mark.parametrize("hermitian", [False, True])
def test_packing_keeps_the_inner_product(hermitian):
    random = np.random.RandomState(0)
    X, Y = random.randn(2, 4, 4) + (1j * random.randn(2, 4, 4) if hermitian else 0)
    X, Y = X + X.conj().T, Y + Y.conj().T
    assert cones.pack(X, hermitian) @ cones.pack(Y, hermitian) == pytest.approx(
        np.trace(X @ Y).real
    )
    assert cones.unpack(cones.pack(X, hermitian), hermitian) == pytest.approx(X)


def test_the_log_has_a_line_for_each_iteration(capsys):
    result = dds.solve(BOX, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    numbers = [int(line[:4]) for line in lines if line[:4].strip().isdigit() and " x " not in line]
    assert numbers == list(range(result.iterations + 1))
    assert lines[-2].startswith("optimal:")
