"""Hyperbolicity cones."""

from dataclasses import dataclass
from typing import Any

from ddscvx.conic.cones.base import Cone


@dataclass(frozen=True)
class Hyperbolic(Cone):
    """Λ₊(p, e), for a polynomial p with direction e."""

    polynomial: Any

    @property
    def dim(self) -> int:
        return self.polynomial.num_variables
