"""What a solve returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ddscvx.conic.cones.base import Vector


class Iteration(NamedTuple):
    """The state after `number` steps. Residuals and the gap are relative, on the unscaled data."""

    number: int
    primal_objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    step: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `solve`; `status` is one of CVXPY's strings, and `message` says why.

    For an infeasible problem, `x` is None and `y` is a certificate: each part in its dual cone,
    Σ Aᵀy = 0 and Σ b·y = −1. For an unbounded one, `y` is None and `x` is a ray: each A x in its
    cone and c·x = −1. Otherwise they are the best point that was reached.

    Where a quantum cone has no strict interior, no exact dual may exist. `y` then meets the
    equations but can lie outside that dual cone; see docs/quantum.md.
    """

    status: str
    objective: float
    x: Vector | None = field(repr=False)
    y: list[Vector] | None = field(repr=False)
    iterations: int
    solve_time: float
    primal_residual: float
    dual_residual: float
    gap: float
    history: list[Iteration] = field(repr=False)
    message: str
