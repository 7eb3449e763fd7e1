import cvxpy as cp
import matplotlib
import numpy as np
import pytest

import ddscvx as dds
from companions.shapes import disc, hyperbola, square

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    dds.plot.plt.close("all")


def drawn(ax, label):
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata()


def test_the_square_with_its_relaxations_optimum_and_path():
    followed = dds.homotopy.minimize(square(), [1, 2, 0])
    ax = dds.plot.section(square(), [1, 2, 0], path=followed)
    assert np.abs(ax.patches[0].get_xy()).max(axis=1) == pytest.approx(1)
    for order, radius in ((1, np.sqrt(2)), (2, np.sqrt(6))):
        assert np.linalg.norm(drawn(ax, f"derivative {order}"), axis=1) == pytest.approx(radius)
    assert drawn(ax, "optimum -3")[0] == pytest.approx([-1, -1], abs=1e-6)
    assert drawn(ax, "path") == pytest.approx(followed.path[:, :2])
    assert ax.get_xlim()[1] > np.sqrt(6)


def test_three_variables_keep_their_coordinates_on_a_slanted_section():
    p = disc().with_direction([0.3, 0.1, 1])
    x, y = dds.plot.section(p, section=[0.5, 0, 1]).patches[0].get_xy().T
    assert np.hypot(x, y) == pytest.approx(1 - 0.5 * x)


def test_the_default_plane_holds_the_optimum():
    ax = dds.plot.section(dds.elementary_symmetric(5, 5), [3, 1, 4, 2, 5])
    assert drawn(ax, "optimum 1")[0] == pytest.approx([np.sqrt(0.8), 0], abs=1e-6)


def test_an_unbounded_set_gets_a_finite_window():
    ax = dds.plot.section(hyperbola(), [0, -1, 0], [1, 0, 0], zeros=True)
    assert "unbounded" in ax.get_title() and np.abs([ax.get_xlim(), ax.get_ylim()]).max() < 100


def test_convergence_through_cvxpy():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(x[0] + x[1]), [dds.HyperbolicCone(x, square()), x[2] == 1])
    with pytest.raises(ValueError, match="takes a Result"):
        dds.plot.convergence(problem)
    problem.solve(solver="DDS")
    result = problem.solver_stats.extra_stats
    for source in (problem, result):
        gaps = drawn(dds.plot.convergence(source), "gap")[:, 1]
        assert np.nan_to_num(gaps).tolist() == [state.gap for state in result.history]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"orders": [4]}, "below the degree"),
        ({"plane": [[1, 0, 0], [0, 0, 1]]}, "plane must be"),
        ({"path": [[1, 2]]}, "rows of 3"),
        ({"section": [0, 0, -1]}, "not interior"),
    ],
)
def test_bad_input_opens_no_figure(keywords, message):
    with pytest.raises(ValueError, match=message):
        dds.plot.section(square(), **keywords)
    assert not dds.plot.plt.get_fignums()
