"""Proofs that a linear form ℓ is nonnegative on a hyperbolicity cone Λ₊(q) over ℚ(α).

Let q have degree m, and let H be the Hessian of −log q at a point y of the open cone. The dual cone
holds the Dikin ellipsoid around ∇q(y)/q(y), and so the circular cone over it:

    ℓ·y ≥ 0   and   (ℓ·y)² H − (m − 1) ℓℓᵀ ⪰ 0.

For m ≤ 2 that is the whole dual cone. For larger m it holds ℓ once y is near the minimiser of
ℓ·y − log q(y), which exists unless ℓ is on the dual cone's boundary or outside. Floating point only
suggests y: the test is exact.
"""

from fractions import Fraction

import numpy as np
from flint import fmpq_mpoly, fmpq_poly

from ddscvx.exact.algebraic import RealRoot, to_fmpq
from ddscvx.exact.cone import Rationals, dot, gradient, univariate
from ddscvx.exact.errors import Deadline

_NEWTON_STEPS = 60


class DualTest:
    """For q in the variables (v, α), hyperbolic in `direction` and positive there."""

    def __init__(
        self, q: fmpq_mpoly, degree: int, direction: Rationals, root: RealRoot, deadline: Deadline
    ) -> None:
        self._q, self._degree, self._direction = q, degree, direction
        self._root, self._deadline = root, deadline
        self._gradient = gradient(q, len(direction))
        self._hessian = [gradient(part, len(direction)) for part in self._gradient]

    def holds(self, form: list[fmpq_poly]) -> bool | None:
        """Whether the form is in the dual cone, or None if this test cannot tell."""
        if self._is_in_circular_cone(form, self._direction):
            return True
        if self._degree <= 2 or self._root.sign(dot(form, self._direction)) <= 0:
            return False
        y = self._direction
        for _ in range(_NEWTON_STEPS):
            step, decrement = self._newton_step(form, y)
            if not np.isfinite(decrement):
                break
            if decrement < 0.25:
                return (self._is_interior(y) and self._is_in_circular_cone(form, y)) or None
            y = [x + to_fmpq(dx) for x, dx in zip(y, step / (1 + decrement), strict=True)]
            if self._root.sign(dot(form, y)) <= 0:
                return False if self._is_interior(y) else None
        return None

    def _at(self, f: fmpq_mpoly, y: Rationals) -> fmpq_poly:
        return univariate(f.subs(dict(enumerate(y))))

    def _jet(self, y: Rationals) -> tuple[fmpq_poly, list[fmpq_poly], list[list[fmpq_poly]]]:
        """q, ∇q and q²H."""
        self._deadline.check()
        value, slope = self._at(self._q, y), [self._at(part, y) for part in self._gradient]
        metric = [
            [g * h - value * self._at(second, y) for h, second in zip(slope, row, strict=True)]
            for g, row in zip(slope, self._hessian, strict=True)
        ]
        return value, slope, metric

    def _is_interior(self, y: Rationals) -> bool:
        f = self._q
        for _ in range(self._degree):
            if self._root.sign(self._at(f, y)) <= 0:
                return False
            f = dot(self._direction, gradient(f, len(y)))
        return True

    def _is_in_circular_cone(self, form: list[fmpq_poly], y: Rationals) -> bool:
        height = dot(form, y)
        if self._root.sign(height) < 0:
            return False
        value, _, metric = self._jet(y)
        # For m = 1 the factor 1 in place of m − 1 asks that ℓ be a multiple of ∇q.
        square, weight = height * height, max(self._degree - 1, 1) * value * value
        matrix = [
            [square * entry - weight * g * h for h, entry in zip(form, row, strict=True)]
            for g, row in zip(form, metric, strict=True)
        ]
        return self._is_semidefinite(matrix)

    def _is_semidefinite(self, matrix: list[list[fmpq_poly]]) -> bool:
        """By Bareiss's elimination, whose divisions are exact in ℚ[α]."""
        previous = fmpq_poly([1])
        while matrix:
            self._deadline.check()
            (pivot, *top), *rows = matrix
            sign = self._root.sign(pivot)
            if sign < 0 or (sign == 0 and any(map(self._root.sign, top))):
                return False
            if sign == 0:
                matrix = [row[1:] for row in rows]
                continue
            matrix = [
                [(pivot * x - first * t) // previous for x, t in zip(rest, top, strict=True)]
                for first, *rest in rows
            ]
            previous = pivot
        return True

    def _newton_step(self, form: list[fmpq_poly], y: Rationals) -> tuple[np.ndarray, float]:
        """For the minimum of ℓ·y − log q(y), with ℓ scaled to ℓ·y = m; and its decrement."""
        value, slope, metric = self._jet(y)
        if self._root.sign(value) <= 0:
            return np.zeros(len(y)), np.inf

        def ratios(entries: list[fmpq_poly], divisor: fmpq_poly) -> np.ndarray:
            exact = (self._root.approximate(entry, divisor) for entry in entries)
            return np.array([float(x) if abs(x) < Fraction(10**150) else np.nan for x in exact])

        residual = ratios(slope, value) - self._degree * ratios(form, dot(form, y))
        hessian = np.array([ratios(row, value * value) for row in metric])
        if not (np.isfinite(hessian).all() and np.isfinite(residual).all()):
            return residual, np.inf
        scale = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
        balanced = hessian / np.outer(scale, scale)
        step = np.linalg.lstsq(balanced, residual / scale, rcond=1e-13)[0] / scale
        return step, float(np.sqrt(max(step @ residual, 0)))
