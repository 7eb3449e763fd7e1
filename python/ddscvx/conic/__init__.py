"""Conic programs in matrix form, and the door to the compiled solver. Knows nothing of CVXPY."""

from ddscvx.conic import cones, projection  # noqa: F401 (it supplies Polynomial.project)
from ddscvx.conic.problem import ConicProblem
from ddscvx.conic.result import Iteration, Result
from ddscvx.conic.solver import solve

__all__ = ["ConicProblem", "Iteration", "Result", "cones", "solve"]
