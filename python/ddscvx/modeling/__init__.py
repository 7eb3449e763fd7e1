"""The CVXPY side: constraints, atoms and the solver "DDS", which this import registers."""

from ddscvx.modeling.atoms import hyperbolic_lambda_max, hyperbolic_lambda_min
from ddscvx.modeling.constraints import (
    GeneralizedPowerCone,
    HyperbolicCone,
    MatrixNormCone,
    QuantumEntropyCone,
    QuantumRelativeEntropyCone,
    RelativeEntropyCone,
)
from ddscvx.modeling.many import solve_many
from ddscvx.modeling.solver import DDS

__all__ = [
    "DDS",
    "GeneralizedPowerCone",
    "HyperbolicCone",
    "MatrixNormCone",
    "QuantumEntropyCone",
    "QuantumRelativeEntropyCone",
    "RelativeEntropyCone",
    "hyperbolic_lambda_max",
    "hyperbolic_lambda_min",
    "solve_many",
]
