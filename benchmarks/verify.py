"""Checks the points that a solve returned against the problem's data alone."""

from typing import NamedTuple

import numpy as np

from benchmarks.membership import in_cone, in_dual_cone

TOLERANCE = 1e-6
# A dual point is an iterate, so it lies in its cone but for rounding and the solver's tolerance.
_DUAL_SLACK = 1e-7
_ROUNDING = 1e-13


class Findings(NamedTuple):
    """What is wrong, and how many dual blocks could be neither confirmed nor refuted."""

    faults: list[str]
    open_duals: int


def verify(problem, result, tolerance=TOLERANCE):
    """The findings for a result whose status is optimal, infeasible or unbounded."""
    x, y = result.x, None if result.y is None else np.concatenate([[], *result.y])
    needed = {"optimal": (x, y), "infeasible": (y,), "unbounded": (x,)}[result.status]
    if any(point is None or not np.isfinite(point).all() for point in needed):
        return Findings(["a point is missing or not finite"], 0)
    if result.status == "unbounded":
        return Findings(_ray_faults(problem, x, tolerance), 0)
    if result.status == "infeasible":
        faults, hint = _certificate_faults(problem, y, tolerance), None
    else:
        faults = _primal_faults(problem, x, problem.b, tolerance)
        faults += _stationarity_faults(problem, y, problem.c, tolerance)
        faults += _value_faults(problem, x, y, result.objective, tolerance)
        hint = problem.A @ x + problem.b
    outside, open_duals = _dual_faults(problem, y, hint)
    return Findings(faults + outside, open_duals)


def _largest(values):
    return np.abs(values[np.isfinite(values)]).max(initial=0.0)


def _dual_value(problem, y):
    """−b·y, in which a zero multiplier cancels an infinite bound."""
    return -problem.b[y != 0] @ y[y != 0]


def _primal_faults(problem, x, b, tolerance):
    s = problem.A @ x + b
    slack = tolerance * (1 + _largest(b)) + _ROUNDING * _largest(abs(problem.A) @ abs(x))
    for k, (span, cone) in enumerate(problem._spans()):
        if not in_cone(cone, s[span], slack):
            return [f"block {k} ({type(cone).__name__}) is violated by over {slack:.1e}"]
    return []


def _stationarity_faults(problem, y, c, tolerance):
    residual = _largest(problem.A.T @ y - c)
    allowed = tolerance * (1 + _largest(c)) + _ROUNDING * _largest(abs(problem.A).T @ abs(y))
    return [] if residual <= allowed else [f"dual residual {residual:.1e} > {allowed:.1e}"]


def _value_faults(problem, x, y, objective, tolerance):
    values = {"c·x": problem.c @ x, "−b·y": _dual_value(problem, y)}
    errors = {
        name: abs(problem.objective_sign * (value + problem.offset) - objective)
        for name, value in values.items()
    }
    return [
        f"{name} misses the objective by {error:.1e}"
        for name, error in errors.items()
        if not error <= tolerance * (1 + abs(objective))
    ]


def _certificate_faults(problem, y, tolerance):
    if np.isneginf(problem.b).any():
        return []
    if not abs(_dual_value(problem, y) - 1) <= 1e-3:
        return [f"the certificate has b·y = {-_dual_value(problem, y):.3g}, not −1"]
    return _stationarity_faults(problem, y, np.zeros(len(problem.c)), tolerance)


def _ray_faults(problem, x, tolerance):
    if not abs(problem.c @ x + 1) <= 1e-3:
        return [f"the ray has c·x = {problem.c @ x:.3g}, not −1"]
    return _primal_faults(problem, x, np.where(np.isinf(problem.b), problem.b, 0.0), tolerance)


def _dual_faults(problem, y, hint):
    open_duals = 0
    # With y = 1/‖A‖ or so, Aᵀy is of size 1.
    floor = 1 / max(_largest(problem.A.data), 1.0)
    for k, (span, cone) in enumerate(problem._spans()):
        slack = _DUAL_SLACK * (floor + _largest(y[span]))
        inside = in_dual_cone(cone, y[span], slack, None if hint is None else hint[span])
        if inside is None:
            open_duals += 1
        elif not inside:
            return [f"y is outside the dual of block {k} ({type(cone).__name__})"], open_duals
    return [], open_duals
