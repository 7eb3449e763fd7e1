import math

import cvxpy as cp
import numpy as np
import pytest

import ddscvx as dds

POINT = np.array([1.0, -2.0, 0.5, 3.0, -1.0, 0.2])


def lorentz(size):
    x = dds.variables(size)
    return (x[0] ** 2 - sum(entry**2 for entry in x[1:])).with_direction(np.eye(size)[0])


def pencil(complex_entries):
    """Six matrices of side 3, of which the first is the identity."""
    real, imaginary = np.random.default_rng(0).standard_normal((2, 6, 3, 3))
    matrices = real + 1j * imaginary if complex_entries else real
    return np.array([np.eye(3), *(H + H.conj().T for H in matrices[1:])])


def projection(p, point=POINT):
    x = cp.Variable(len(point))
    cone = dds.HyperbolicCone(x, p)
    return cp.Problem(cp.Minimize(cp.norm(x - point)), [cone]), x, cone


@pytest.fixture(scope="module")
def cubic():
    """A cone that only "DDS" can take."""
    return dds.elementary_symmetric(6, 3)


def test_lorentz_polynomial_against_second_order_cone():
    problem, x, cone = projection(lorentz(6))
    problem.solve(solver="DDS")
    y = cp.Variable(6)
    soc = cp.SOC(y[0], y[1:])
    expected = cp.Problem(cp.Minimize(cp.norm(y - POINT)), [soc]).solve(solver="CLARABEL")
    assert problem.value == pytest.approx(expected, abs=1e-7)
    np.testing.assert_allclose(x.value, y.value, atol=1e-4)
    dual = np.concatenate([np.ravel(part) for part in soc.dual_value])
    np.testing.assert_allclose(cone.dual_value, dual, atol=1e-4)


def test_projection_meets_its_optimality_conditions(cubic):
    problem, x, cone = projection(cubic)
    problem.solve(solver="DDS")
    assert cone.violation() <= 1e-7
    assert cubic.eigenvalues(x.value)[0] == pytest.approx(0, abs=1e-7)
    normal = cubic.gradient(x.value)
    np.testing.assert_allclose(cone.dual_value, normal / np.linalg.norm(normal), atol=1e-4)
    np.testing.assert_allclose(cone.dual_value, (x.value - POINT) / problem.value, atol=1e-4)


def test_violation_is_the_least_eigenvalue():
    _, x, cone = projection(dds.elementary_symmetric(6, 6))
    with pytest.raises(ValueError, match="None-valued"):
        cone.violation()
    x.value = POINT
    assert cone.violation() == pytest.approx(2)
    x.value = np.abs(POINT)
    assert cone.violation() == 0
    assert cone.value()


def test_direction_argument_and_shapes_of_x():
    a, b = dds.variables(2)
    x = cp.Variable((2, 1))
    cone = dds.HyperbolicCone(x, a * b, direction=[-1, -1])
    assert cp.Problem(cp.Maximize(cp.sum(x)), [cone]).solve(solver="DDS") == pytest.approx(
        0, abs=1e-7
    )
    np.testing.assert_allclose(cone.dual_value, [[-1], [-1]], atol=1e-6)
    t = cp.Variable()
    listed = dds.HyperbolicCone([t, 3, 4], lorentz(3))
    assert cp.Problem(cp.Minimize(t), [listed]).solve(solver="DDS") == pytest.approx(5)


def test_infeasibility_certificate(cubic):
    x = cp.Variable(6)
    cone, total = dds.HyperbolicCone(x, cubic), cp.sum(x) == -1
    problem = cp.Problem(cp.Minimize(0), [cone, total])
    problem.solve(solver="DDS")
    assert problem.status == "infeasible"
    assert total.dual_value == pytest.approx(1)
    np.testing.assert_allclose(cone.dual_value, np.ones(6), atol=1e-6)


def test_resolve_with_parameters(cubic):
    x, point, shift = cp.Variable(6), cp.Parameter(6), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.norm(x - point)), [dds.HyperbolicCone(x + shift, cubic)])
    for point.value, shift.value in (POINT, 0.0), (POINT[::-1] * 2, 0.3):
        expected = projection(cubic, point.value + shift.value)[0].solve(solver="DDS")
        assert problem.solve(solver="DDS", enforce_dpp=True) == pytest.approx(expected, abs=1e-7)
    assert problem.solve(solver="DDS", ignore_dpp=True) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda p: (cp.Variable(5), p), "vector of 6 entries"),
        (lambda p: (cp.Variable((2, 3)), p), "vector of 6 entries"),
        (lambda p: (cp.Variable(6, complex=True), p), "must be real"),
        (lambda p: (np.full(6, np.nan), p), "NaN"),
        (lambda p: (cp.Variable(6), "x*y"), "Polynomial"),
        (lambda p: (cp.Variable(2), math.prod(dds.variables(2))), "direction"),
        (lambda p: (cp.Variable(6), p, np.eye(6)[0]), "direction"),
    ],
)
def test_bad_arguments(cubic, arguments, message):
    with pytest.raises(ValueError, match=message):
        dds.HyperbolicCone(*arguments(cubic))


class TestNeverDropped:
    @pytest.mark.parametrize("solver", [None, "CLARABEL", "SCS", "OSQP", "HIGHS", "SCIPY"])
    def test_other_solvers_are_told_to_use_ours(self, cubic, solver):
        x = cp.Variable(6)
        for constraint in dds.HyperbolicCone(x, cubic), dds.hyperbolic_lambda_min(x, cubic) >= 0:
            problem = cp.Problem(cp.Minimize(cp.sum(x)), [constraint, x >= -1])
            with pytest.raises(cp.SolverError, match='solver="DDS"'):
                problem.solve(solver=solver)
            with pytest.raises(cp.SolverError, match='solver="DDS"'):
                problem.get_problem_data(solver)

    def test_switching_solvers(self, cubic):
        problem, _, _ = projection(cubic)
        value = problem.solve(solver="DDS")
        for _ in range(2):
            with pytest.raises(cp.SolverError, match='solver="DDS"'):
                problem.solve(solver="CLARABEL")
        assert problem.solve(solver_path=["CLARABEL", "DDS"]) == value > 0.1

    def test_grammars_that_exclude_it(self, cubic):
        x = cp.Variable(6, pos=True)
        problem = cp.Problem(cp.Minimize(cp.sum(x)), [dds.HyperbolicCone(x, cubic)])
        with pytest.raises(cp.error.DGPError):
            problem.solve(solver="DDS", gp=True)
        for model in problem, cp.Problem(cp.Minimize(dds.hyperbolic_lambda_max(x, cubic))):
            with pytest.raises(cp.error.DNLPError):
                model.solve(nlp=True)
        with pytest.raises(cp.DCPError):
            cp.Problem(cp.Minimize(0), [dds.HyperbolicCone(x**2, cubic)]).solve(solver="DDS")

    def test_reduction_without_a_solver(self, cubic):
        with pytest.raises(cp.SolverError, match='solver="DDS"'):
            cp.reductions.Dcp2Cone().apply(projection(cubic)[0])

    @pytest.mark.parametrize(
        "route",
        ["copy", "complex", "partial", "indicator", "qcp", "qcp atom", "perspective"],
    )
    def test_least_shift_into_the_cone(self, cubic, route):
        """The least t with POINT + t in the cone is −λ_min, by whichever route it is asked."""
        t = cp.Variable()
        objective, constraints, options = t, [dds.HyperbolicCone(POINT + t, cubic)], {}
        if route == "copy":
            constraints = [constraints[0].copy().tree_copy()]
        elif route == "complex":
            z = cp.Variable(complex=True)
            constraints = [dds.HyperbolicCone(POINT + cp.real(z), cubic), z == t + 1j]
        elif route == "partial":
            s = cp.Variable()
            inner = cp.Problem(cp.Minimize(t), [dds.HyperbolicCone(POINT + t + s, cubic)])
            objective = cp.transforms.partial_optimize.partial_optimize(inner, [t], solver="DDS")
            constraints = [s == 0]
        elif route == "indicator":
            objective, constraints = t + cp.transforms.indicator(constraints), []
        elif route.startswith("qcp"):
            s = cp.Variable(pos=True)
            if route == "qcp atom":
                constraints = [dds.hyperbolic_lambda_min(POINT + t, cubic) >= 0]
            objective, constraints, options = t / s, [*constraints, s == 1], {"qcp": True}
        else:
            x, s = cp.Variable(6), cp.Variable(nonneg=True)
            objective = cp.perspective(dds.hyperbolic_lambda_max(x - POINT, cubic), s) / 2
            constraints = [x == 0, s == 2]
        problem = cp.Problem(cp.Minimize(objective), constraints)
        expected = -cubic.eigenvalues(POINT)[0]
        assert problem.solve(solver="DDS", **options) == pytest.approx(expected, abs=1e-5)

    def test_subclasses_are_refused(self):
        with pytest.raises(TypeError, match="cannot be subclassed"):
            type("Mine", (dds.HyperbolicCone,), {"__module__": __name__})

    def test_constant_argument(self, cubic):
        t = cp.Variable()
        for objective, others in (0, []), (t, [t >= 0]):
            problem = cp.Problem(
                cp.Minimize(objective), [dds.HyperbolicCone(POINT, cubic), *others]
            )
            problem.solve(solver="DDS")
            assert problem.status == "infeasible"


STRUCTURED = {
    "polyhedral": lambda: dds.linear_product(np.eye(6) + 0.3 * np.eye(6, k=1), np.ones(6)),
    "quadratic": lambda: dds.elementary_symmetric(6, 2),
    "lorentz": lambda: lorentz(6),
    "symmetric": lambda: dds.determinant(pencil(False), np.eye(6)[0]),
    "hermitian": lambda: dds.determinant(pencil(True), np.eye(6)[0]),
    "trees": lambda: dds.spanning_tree([(i, j) for j in range(4) for i in range(j)]),
    "product": lambda: lorentz(6) * dds.determinant(pencil(False), np.eye(6)[0]),
}


@pytest.mark.parametrize("kind", STRUCTURED)
def test_exact_under_other_solvers(kind):
    problem, _, cone = projection(STRUCTURED[kind]())
    value, dual = problem.solve(solver="DDS"), cone.dual_value
    for solver, options in ("CLARABEL", {}), ("SCS", {"eps": 1e-8}):
        assert problem.solve(solver=solver, **options) == pytest.approx(value, abs=1e-6)
        np.testing.assert_allclose(cone.dual_value, dual, atol=1e-3)
        assert cone.violation() <= 1e-6


@pytest.mark.parametrize("kind", ["polyhedral", "quadratic", "symmetric"])
@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_atom_under_other_solvers(kind, ignore_dpp):
    p, x, point = STRUCTURED[kind](), cp.Variable(6), cp.Parameter(6, value=POINT)
    problem = cp.Problem(cp.Minimize(dds.hyperbolic_lambda_max(x, p)), [x == point])
    problem.solve(solver="CLARABEL", ignore_dpp=ignore_dpp)
    assert problem.solution.opt_val == pytest.approx(p.eigenvalues(POINT)[-1], abs=1e-6)


def test_solvers_of_few_cones():
    x = cp.Variable(6)
    objective = cp.Minimize(cp.sum_squares(x - POINT))
    quadratic = cp.Problem(objective, [dds.HyperbolicCone(x, lorentz(6))])
    expected = (np.linalg.norm(POINT[1:]) - POINT[0]) ** 2 / 2
    assert quadratic.solve() == pytest.approx(expected, abs=1e-6)
    with pytest.raises(cp.SolverError):
        quadratic.solve(solver="OSQP")
    k = cp.Variable(6, integer=True)
    orthant = dds.HyperbolicCone(k - POINT, dds.linear_product(np.eye(6), np.ones(6)))
    assert cp.Problem(cp.Minimize(cp.sum(k)), [orthant]).solve() == np.ceil(POINT).sum()


@pytest.mark.parametrize(
    ("atom", "end"), [(dds.hyperbolic_lambda_min, 0), (dds.hyperbolic_lambda_max, -1)]
)
class TestExtremeEigenvalues:
    def test_value_and_gradient_of_a_determinant(self, atom, end):
        matrices, x = pencil(True), cp.Variable(6, value=POINT)
        expression = atom(x, dds.determinant(matrices, np.eye(6)[0]))
        values, vectors = np.linalg.eigh(np.tensordot(POINT, matrices, 1))
        assert expression.value == pytest.approx(values[end])
        expected = (vectors[:, end].conj() @ matrices @ vectors[:, end]).real
        np.testing.assert_allclose(expression.grad[x].toarray().ravel(), expected, atol=1e-8)
        assert (expression.is_concave(), expression.is_convex()) == (end == 0, end != 0)

    def test_gradient_at_a_repeated_eigenvalue(self, atom, end):
        x = cp.Variable(6, value=np.array([1.0, 1, 1, 2, 5, 5]))
        gradient = atom(x, dds.elementary_symmetric(6, 6)).grad[x].toarray().ravel()
        ties = x.value == x.value[end]
        np.testing.assert_allclose(gradient, ties / ties.sum(), atol=1e-8)

    @pytest.mark.parametrize("scale", [1e-6, 1e6])
    def test_gradient_where_the_polynomial_leaves_the_range(self, atom, end, scale):
        x = cp.Variable(200, value=scale * np.arange(200.0))
        gradient = atom(x, dds.elementary_symmetric(200, 200)).grad[x].toarray().ravel()
        np.testing.assert_allclose(gradient, np.eye(200)[end], atol=1e-8)

    def test_optimum_on_a_section(self, atom, end, cubic):
        """The eigenvalues' mean is that of x, so both extremes are best at a multiple of e."""
        x = cp.Variable(6)
        goal = cp.Maximize if end == 0 else cp.Minimize
        problem = cp.Problem(goal(atom(x, cubic)), [cp.sum(x) == 12])
        assert problem.solve(solver="DDS") == pytest.approx(2, abs=1e-6)
        assert problem.solution.opt_val == pytest.approx(2, abs=1e-6)
