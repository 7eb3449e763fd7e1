"""Exact statements of our cones in CVXPY's own, for solvers other than "DDS"."""

from typing import Any

import cvxpy as cp
import numpy as np

from ddscvx.conic import cones
from ddscvx.conic.packing import packing_map
from ddscvx.modeling.matrices import doubling_map

# The kinds of CVXPY constraint, beyond linear ones, that `reformulate` uses for each cone.
_KINDS = {
    cones.Nonnegative: set(),
    cones.SecondOrder: {cp.SOC},
    cones.Semidefinite: {cp.PSD},
    cones.RelativeEntropy: {cp.ExpCone},
    cones.GeneralizedPower: {cp.SOC, cp.PowCone3D},
    cones.MatrixNorm: {cp.PSD},
}


def kinds_needed(cone: cones.Cone) -> set[type] | None:
    """What `reformulate` asks of a solver; None if the cone has no reformulation."""
    pieces = [c for _, c in cone._pieces()] if isinstance(cone, cones.Hyperbolic) else [cone]
    if not all(type(piece) in _KINDS for piece in pieces):
        return None
    return set().union(*(_KINDS[type(piece)] for piece in pieces))


def reformulate(cone: Any, s: cp.Expression) -> list[cp.Constraint]:
    """Constraints that hold just when s, in the cone's coordinates, lies in it."""
    match cone:
        case cones.Hyperbolic():
            return [c for M, piece in cone._pieces() for c in reformulate(piece, M @ s)]
        case cones.Nonnegative() | cones.SecondOrder(size=1):
            return [cp.NonNeg(s)]
        case cones.SecondOrder():
            return [cp.SOC(s[0], s[1:])]
        case cones.Semidefinite(side=side, hermitian=False):
            return [cp.PSD(_unpack(s, side))]
        case cones.Semidefinite(side=side):
            return [cp.PSD(_unpack(doubling_map(side) @ s, 2 * side))]
        case cones.RelativeEntropy(length=length):
            terms = cp.Variable(length)
            u, v = s[1 : 1 + length], s[1 + length :]
            return [cp.ExpCone(-terms, u, v), cp.NonNeg(s[0] - cp.sum(terms))]
        case cones.GeneralizedPower(alpha=alpha):
            return _generalized_power(s[: len(alpha)], s[len(alpha) :], np.array(alpha))
        case cones.MatrixNorm(rows=rows, columns=columns):
            X = _unpack(s[1 : -rows * columns], rows)
            U = cp.reshape(s[-rows * columns :], (rows, columns), order="F")
            return [cp.PSD(cp.bmat([[X, U], [U.T, s[0] * np.eye(columns)]]))]
    raise ValueError(f"{type(cone).__name__} has no reformulation")


def _unpack(s: cp.Expression, side: int) -> cp.Expression:
    return cp.reshape(packing_map(side).T @ s, (side, side), order="F")


def _generalized_power(s: cp.Expression, u: cp.Expression, alpha: Any) -> list[cp.Constraint]:
    """Bounds the weighted geometric means of ever more of s, each by the one before."""
    if len(alpha) == 1:
        return [cp.SOC(s[0], u)]
    means, totals = cp.Variable(len(alpha) - 1), np.cumsum(alpha)
    previous = cp.hstack([s[:1], means])[:-1]
    return [cp.PowCone3D(previous, s[1:], means, totals[:-1] / totals[1:]), cp.SOC(means[-1], u)]
