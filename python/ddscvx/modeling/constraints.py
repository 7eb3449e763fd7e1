"""Constraints for CVXPY models. Their arguments are affine, Parameters included.

`dual_value` has one part for each argument, of its shape, and the Lagrangian subtracts their
inner products. `violation()` is the least δ ≥ 0 for which adding δ times a fixed interior point
satisfies the constraint, as −λ_min is for a semidefinite one.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, xlogy

from ddscvx.conic import cones
from ddscvx.modeling import arguments
from ddscvx.modeling.entropy import joint_spectrum, spectrum
from ddscvx.modeling.internals import ConeConstraint
from ddscvx.modeling.matrices import undouble_dual
from ddscvx.polynomial import Polynomial


class _Constraint(ConeConstraint):
    """What a user asks of any of these constraints."""

    def _shortfall(self, *values: Any) -> float:
        """The violation, or a negative number."""
        raise NotImplementedError

    def name(self) -> str:
        return f"{type(self).__name__}({', '.join(arg.name() for arg in self.args)})"

    @property
    def residual(self) -> float | None:
        values = [arg.value for arg in self.args]
        if any(value is None for value in values):
            return None
        arrays = [arguments.dense(value) for value in values]
        if not all(np.isfinite(array).all() for array in arrays):
            return np.inf
        return max(0.0, float(self._shortfall(*arrays)))

    def save_dual_value(self, value: Any) -> None:
        stacked = np.ravel(value)
        # Negative numbers stand for the arguments, to tell them from a constant 1.
        indices = self._parts(list(range(-len(self.args), 0)))
        sizes = [self.args[k].size if k < 0 else 1 for k in indices]
        doubled, is_matrix = len(stacked) > sum(sizes), self._doubled()
        for k, size in zip(indices, sizes, strict=True):
            widened = doubled and k < 0 and is_matrix[k]
            part, stacked = np.split(stacked, [4 * size if widened else size])
            if widened:
                part = undouble_dual(part.reshape((2 * self.args[k].shape[0], -1), order="F"))
            elif doubled:
                part = 2 * part
            if k < 0:
                self.dual_variables[k].save_value(part.reshape(self.args[k].shape, order="F"))


class HyperbolicCone(_Constraint):
    """x ∈ Λ₊(p, e), where e is `direction`, by default that of p."""

    def __init__(
        self,
        x: Any,
        p: Polynomial,
        direction: ArrayLike | None = None,
        constr_id: int | None = None,
    ) -> None:
        owner = type(self).__name__
        self._hyperbolic = arguments.hyperbolicity_cone(owner, p, direction)
        super().__init__([arguments.real_vector(owner, "x", x, p.num_variables)], constr_id)

    def _cone(self) -> cones.Cone:
        return self._hyperbolic

    def _data(self) -> list[Any]:
        return [self._hyperbolic.polynomial, None]

    def _shortfall(self, *values: Any) -> float:
        p, x = self._hyperbolic.polynomial, values[0].ravel()
        return -p.eigenvalues(x)[0]


class RelativeEntropyCone(_Constraint):
    """Σ uᵢ log(uᵢ/vᵢ) ≤ t, with u, v ≥ 0."""

    def __init__(self, t: Any, u: Any, v: Any, constr_id: int | None = None) -> None:
        owner = type(self).__name__
        t, u = arguments.real_vector(owner, "t", t, 1), arguments.real_vector(owner, "u", u)
        super().__init__([t, u, arguments.real_vector(owner, "v", v, u.size)], constr_id)

    def _cone(self) -> cones.Cone:
        return cones.RelativeEntropy(self.args[1].size)

    def _shortfall(self, *values: Any) -> float:
        t, u, v = (value.ravel() for value in values)
        return _entropy_shortfall(t, u, v)


class QuantumEntropyCone(_Constraint):
    """tr X log X ≤ t, with X ⪰ 0, real symmetric or complex Hermitian."""

    def __init__(self, t: Any, X: Any, constr_id: int | None = None) -> None:
        owner = type(self).__name__
        t, X = arguments.real_vector(owner, "t", t, 1), arguments.hermitian_matrix(owner, "X", X)
        super().__init__([t, X], constr_id)

    def _cone(self) -> cones.Cone:
        return cones.QuantumEntropy(self.args[1].shape[0])

    def _parts(self, args: list[Any]) -> list[Any]:
        return [args[0], 1, args[1]]

    def _doubled(self) -> list[bool]:
        return [False, True]

    def _shortfall(self, *values: Any) -> float:
        x, _ = spectrum(values[1])
        return _entropy_shortfall(values[0], x, np.ones_like(x))


class QuantumRelativeEntropyCone(_Constraint):
    """tr X(log X − log Y) ≤ t, with X, Y ⪰ 0, real symmetric or complex Hermitian."""

    def __init__(self, t: Any, X: Any, Y: Any, constr_id: int | None = None) -> None:
        owner = type(self).__name__
        X, Y = arguments.hermitian_matrix(owner, "X", X), arguments.hermitian_matrix(owner, "Y", Y)
        if X.shape != Y.shape:
            raise ValueError(
                f"{owner}: X and Y must have the same size, but they have shapes "
                f"{X.shape} and {Y.shape}"
            )
        super().__init__([arguments.real_vector(owner, "t", t, 1), X, Y], constr_id)

    def _cone(self) -> cones.Cone:
        return cones.QuantumRelativeEntropy(self.args[1].shape[0])

    def _doubled(self) -> list[bool]:
        return [False, True, True]

    def _shortfall(self, *values: Any) -> float:
        return _entropy_shortfall(values[0], *joint_spectrum(*values[1:]))


class GeneralizedPowerCone(_Constraint):
    """‖u‖ ≤ Π sᵢ^αᵢ, with s ≥ 0; α holds positive numbers that sum to 1."""

    def __init__(self, s: Any, u: Any, alpha: ArrayLike, constr_id: int | None = None) -> None:
        owner = type(self).__name__
        s, u = arguments.real_vector(owner, "s", s), arguments.real_vector(owner, "u", u)
        powers = arguments.real_vector(owner, "alpha", alpha, s.size)
        if powers.variables() or powers.parameters():
            raise ValueError(f"{owner}: alpha must be numbers, with no Variable or Parameter")
        self._power = cones.GeneralizedPower(np.ravel(powers.value).tolist(), u.size)
        super().__init__([s, u], constr_id)

    def _cone(self) -> cones.Cone:
        return self._power

    def _data(self) -> list[Any]:
        return [self._power.alpha]

    def _shortfall(self, *values: Any) -> float:
        s, norm = values[0].ravel(), np.linalg.norm(values[1])
        return _least_shift(lambda d: np.prod((s + d) ** self._power.alpha) >= norm, -s.min())


class MatrixNormCone(_Constraint):
    """X ⪰ UUᵀ, or X ⪰ UU* for complex matrices; a vector U counts as one column."""

    def __init__(self, X: Any, U: Any, constr_id: int | None = None) -> None:
        owner = type(self).__name__
        X, U = arguments.hermitian_matrix(owner, "X", X), arguments.expression(owner, "U", U)
        if U.ndim not in (1, 2) or U.shape[0] != X.shape[0]:
            raise ValueError(
                f"{owner}: U must be a matrix with {X.shape[0]} rows, as X has, "
                f"but it has shape {U.shape}"
            )
        if U.ndim == 1:
            U = cp.reshape(U, (U.size, 1), order="F")
        super().__init__([X, U], constr_id)

    def _cone(self) -> cones.Cone:
        return cones.MatrixNorm(*self.args[1].shape)

    def _parts(self, args: list[Any]) -> list[Any]:
        return [1, *args]

    def _doubled(self) -> list[bool]:
        return [True, True]

    def _shortfall(self, *values: Any) -> float:
        X, U = values
        return -spectrum(X - U @ U.conj().T)[0][0]


def _entropy_shortfall(t: Any, x: Any, y: Any, overlap: Any = None) -> float:
    """The shift of t and of the eigenvalues that bounds the relative entropy."""

    def holds(shift: float) -> bool:
        weight = x + shift if overlap is None else (x + shift) @ overlap
        return -entr(x + shift).sum() - xlogy(weight, y + shift).sum() <= t.item() + shift

    return _least_shift(holds, -min(x.min(), y.min()))


def _least_shift(holds: Callable[[float], Any], least: float) -> float:
    """The least δ ≥ max(least, 0) from which on `holds` is true, by bisection."""
    low = max(least, 0.0)
    if holds(low):
        return low
    high = low + 1.0
    while high < np.inf and not holds(high):
        high *= 2
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
