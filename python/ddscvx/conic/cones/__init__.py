"""Descriptions of the cones that a `ConicProblem` may use."""

from ddscvx.conic.cones.base import Cone
from ddscvx.conic.cones.hyperbolic import Hyperbolic
from ddscvx.conic.cones.quantum import QuantumEntropy, QuantumRelativeEntropy
from ddscvx.conic.cones.standard import (
    Exponential,
    GeneralizedPower,
    MatrixNorm,
    Nonnegative,
    Power,
    RelativeEntropy,
    RotatedSecondOrder,
    SecondOrder,
    Semidefinite,
    Zero,
)
from ddscvx.conic.packing import pack, unpack

__all__ = [
    "Cone",
    "Exponential",
    "GeneralizedPower",
    "Hyperbolic",
    "MatrixNorm",
    "Nonnegative",
    "Power",
    "QuantumEntropy",
    "QuantumRelativeEntropy",
    "RelativeEntropy",
    "RotatedSecondOrder",
    "SecondOrder",
    "Semidefinite",
    "Zero",
    "pack",
    "unpack",
]
