"""The linear, quadratic, semidefinite, exponential and power cones, and their kin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ddscvx.conic.cones.base import Cone, MatrixCone, NativeCone
from ddscvx.conic.packing import packed_size


@dataclass(frozen=True)
class _VectorCone(Cone):
    size: int

    _kind = ""
    _least_size = 0

    def __post_init__(self) -> None:
        self._require_count("size", self._least_size)

    @property
    def dim(self) -> int:
        return self.size

    def _native(self) -> NativeCone:
        return NativeCone(self._kind, (self.size,))


class Zero(_VectorCone):
    """s = 0: equalities."""

    _kind = "zero"


class Nonnegative(_VectorCone):
    """s ≥ 0, entry by entry. Here alone, b may be infinite."""

    _kind = "nonnegative"


class SecondOrder(_VectorCone):
    """(t, u) with ‖u‖ ≤ t; `size` counts t too."""

    _kind = "second_order"
    _least_size = 1


class RotatedSecondOrder(_VectorCone):
    """(s, t, u) with ‖u‖² ≤ 2st and s, t ≥ 0; `size` counts s and t too."""

    _kind = "rotated_second_order"
    _least_size = 2


class Semidefinite(MatrixCone):
    """pack(X) for a positive semidefinite X, real symmetric or complex Hermitian."""

    _kind = "semidefinite"


@dataclass(frozen=True)
class Exponential(Cone):
    """The closure of the (x, y, z) with y exp(x/y) ≤ z and y > 0, in CVXPY's order."""

    @property
    def dim(self) -> int:
        return 3

    def _native(self) -> NativeCone:
        return NativeCone("exponential")


@dataclass(frozen=True)
class Power(Cone):
    """(x, y, z) with |z| ≤ x^α y^(1−α) and x, y ≥ 0, for 0 < α < 1."""

    alpha: float

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise ValueError(f"Power: alpha must lie strictly between 0 and 1, not {self.alpha}")
        object.__setattr__(self, "alpha", float(self.alpha))

    @property
    def dim(self) -> int:
        return 3

    def _native(self) -> NativeCone:
        return NativeCone("power", (), (self.alpha,))


@dataclass(frozen=True)
class GeneralizedPower(Cone):
    """(s, u) with ‖u‖ ≤ Π sᵢ^αᵢ and s ≥ 0; α is positive and sums to 1."""

    alpha: Sequence[float]
    norm_size: int = 1

    def __post_init__(self) -> None:
        self._require_count("norm_size")
        alpha = [float(power) for power in self.alpha]
        total = math.fsum(alpha)
        if not all(power > 0 for power in alpha) or not abs(total - 1) <= 1e-6:
            raise ValueError(f"GeneralizedPower: alpha must be positive and sum to 1, not {alpha}")
        if abs(total - 1) > 1e-15:
            alpha = [power / total for power in alpha]
        object.__setattr__(self, "alpha", tuple(alpha))

    @property
    def dim(self) -> int:
        return len(self.alpha) + self.norm_size

    def _native(self) -> NativeCone:
        if len(self.alpha) == 1:
            return SecondOrder(self.dim)._native()
        if self.dim == 3:
            return Power(self.alpha[0])._native()
        return NativeCone("generalized_power", (self.norm_size,), self.alpha)


@dataclass(frozen=True)
class RelativeEntropy(Cone):
    """(t, u, v) with Σ uᵢ log(uᵢ/vᵢ) ≤ t and u, v ≥ 0, each of `length` entries."""

    length: int

    def __post_init__(self) -> None:
        self._require_count("length")

    @property
    def dim(self) -> int:
        return 2 * self.length + 1

    def _native(self) -> NativeCone:
        return NativeCone("relative_entropy", (self.length,))


@dataclass(frozen=True)
class MatrixNorm(Cone):
    """(t, pack(X), U by columns) with tX ⪰ UUᵀ, X ⪰ 0 and t ≥ 0, for U of `rows` × `columns`.

    A constant row t = 1 gives the set X ⪰ UUᵀ.
    """

    rows: int
    columns: int

    def __post_init__(self) -> None:
        self._require_count("rows")
        self._require_count("columns")

    @property
    def dim(self) -> int:
        return 1 + packed_size(self.rows) + self.rows * self.columns

    def _native(self) -> NativeCone:
        return NativeCone("matrix_norm", (self.rows, self.columns))
