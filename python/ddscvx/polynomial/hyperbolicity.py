"""The randomised test of hyperbolicity: a search for a line on which p has a non-real root.

Candidates come cheaply from Taylor coefficients, whose roots mean little at high degree or
multiplicity. A candidate counts only once the tape itself confirms it with a margin for rounding
(cpp/slp/roots.hpp), so a hyperbolic polynomial is not rejected.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddscvx import _core
from ddscvx.polynomial.inputs import Vector

# Longer Taylor series are cut here, and show only the roots near their centre.
_MAX_ORDER = 100
_BATCH = 64
_CONFIRMATIONS_PER_BATCH = 4


class Witness(NamedTuple):
    """p(point − root · e) = 0, although the root is not real."""

    point: Vector
    root: complex


class NonrealEigenvalue(ValueError):
    """A factor met a non-real eigenvalue, which is the argument."""


class NotHyperbolicError(ValueError):
    """t ↦ p(`point` − t · `direction`) has the non-real `root`."""

    def __init__(self, point: Vector, direction: Vector, root: complex) -> None:
        super().__init__(point, direction, root)
        self.point, self.direction, self.root = point, direction, root

    def __str__(self) -> str:
        def show(vector: Vector) -> str:
            shown = [repr(entry).removesuffix(".0") for entry in vector[:16].tolist()]
            return "[" + ", ".join(shown + ["..."] * (len(vector) > 16)) + "]"

        return (
            f"the polynomial is not hyperbolic in the direction e = {show(self.direction)}: "
            f"on the witness line x − t·e with x = {show(self.point)}, it has the non-real root "
            f"t = {self.root:.6g}. The error's `point` holds x in full; "
            "p.assume_hyperbolic() skips the test before a solve"
        )


def quick_lines(tape: Any, degree: int) -> int:
    """As many lines as take a few milliseconds, and at least two."""
    order = min(degree, _MAX_ORDER)
    cost = 3000 + (tape.size + 10 * tape.num_variables) * (order + 4) + 40 * order**2.5
    return max(2, int(2e6 / cost))


class LineTest:
    def __init__(self, tape: Any, direction: Vector, degree: int) -> None:
        self._tape, self._direction, self._degree = tape, direction, degree
        self._order = min(degree, _MAX_ORDER)

    def search(self, lines: int, random: np.random.Generator, matrix: Any) -> Witness | None:
        """Tests x ↦ p(matrix @ x), where no matrix means the identity."""
        if matrix is None:
            sizes = np.abs(self._direction)
            sizes = np.where(sizes > 0, sizes, sizes.max())
        else:
            sizes = np.ones(matrix.shape[1])
        batch = max(1, min(_BATCH, 2**20 // len(sizes)))
        for done in range(0, lines, batch):
            points = _random_points(random, min(batch, lines - done), len(sizes)) * sizes
            witness = self.witness_among(points, matrix)
            if witness is not None:
                return witness
        return None

    def witness_among(self, points: NDArray[np.float64], matrix: Any) -> Witness | None:
        images = points if matrix is None else np.ascontiguousarray(points @ matrix.T)
        with np.errstate(all="ignore"):
            roots, clarity = self._candidates(images)
        lines = np.argsort(-clarity.max(axis=1), kind="stable")[:_CONFIRMATIONS_PER_BATCH]
        for line in lines:
            best = np.argmax(clarity[line])
            root = complex(roots[line, best])
            if clarity[line, best] > 1e4 and _core.confirms_nonreal_root(
                self._tape, images[line], self._direction, root
            ):
                return Witness(points[line], root)
        return None

    def _candidates(self, points: NDArray[np.float64]) -> tuple[Any, Any]:
        """The roots on each line, and how many times their likely error they lie off the axis."""
        order, powers = self._order, np.arange(self._order + 1)
        series = [self._tape.taylor(point, -self._direction, order) for point in points]
        mantissas, exponents = (np.array(part) for part in zip(*series, strict=True))
        sizes = np.log2(np.abs(mantissas)) + exponents
        # Scale t so that the lowest nonzero coefficient is as large as the highest.
        lowest = np.argmax(mantissas != 0, axis=1)
        spread = np.take_along_axis(sizes, lowest[:, None], 1) - sizes[:, -1:]
        log_unit = spread / np.maximum(order - lowest, 1)[:, None]
        monic = np.sign(mantissas * mantissas[:, -1:])
        monic *= np.exp2(sizes - sizes[:, -1:] - log_unit * (order - powers))
        monic[~np.isfinite(monic).all(axis=1)] = powers == order

        companion = np.zeros((len(points), order, order))
        companion[:, 0] = -monic[:, -2::-1]
        companion[:, powers[1:-1], powers[:-2]] = 1
        roots = np.linalg.eigvals(companion).astype(complex)
        terms = monic[:, None] * roots[..., None] ** powers
        residual = 1e-15 * np.abs(terms).sum(axis=2) + np.abs(terms.sum(axis=2))
        if order < self._degree:
            residual += np.abs(terms[..., -2:]).sum(axis=2)
        clarity = roots.imag * np.abs(terms @ powers / roots) / residual
        roots *= np.exp2(log_unit)
        return roots, np.where(np.isfinite(clarity) & np.isfinite(roots), clarity, 0)


def _random_points(random: np.random.Generator, count: int, size: int) -> NDArray[np.float64]:
    """Dense, sparse and heavy-tailed points: most defects show near the coordinate subspaces."""
    points = random.standard_normal((count, size))
    kind = np.arange(count) % 4
    points[kind == 2] **= 3
    density = np.where(kind % 2, random.uniform(0, 1, count) ** 2 + 2 / size, 1)
    return np.round(points * (random.uniform(size=points.shape) < density[:, None]), 3) + 0.0
