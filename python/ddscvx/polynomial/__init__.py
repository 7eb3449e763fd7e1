"""Polynomials, their families and their eigenvalues. Knows no solver."""

from ddscvx.polynomial.families import (
    basis_generating,
    determinant,
    elementary_symmetric,
    linear_product,
    spanning_tree,
    vamos_like,
    variables,
)
from ddscvx.polynomial.polynomial import Polynomial

__all__ = [
    "Polynomial",
    "basis_generating",
    "determinant",
    "elementary_symmetric",
    "linear_product",
    "spanning_tree",
    "vamos_like",
    "variables",
]
