"""Writes the cone of a quadratic as a second-order cone, by the signature of its Hessian."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ddscvx.polynomial.inputs import Vector

# Past this order, diagonalising a dense Hessian costs more than solving on the tape.
MAX_DENSE_ORDER = 2000


class Signature(NamedTuple):
    """`lorentz_map` takes the cone to {(t, u) : ‖u‖ ≤ t}; `suspect` may have non-real eigenvalues.

    Neither is given when the Hessian is too large, or too near to singular, to tell.
    """

    lorentz_map: sp.csr_array | None = None
    suspect: Vector | None = None


def signature(tape: Any, direction: Vector) -> Signature:
    """Diagonalises p(x) = ±½ Σ wᵢ (Rx)ᵢ², of which exactly one weight must be positive."""
    size = len(direction)
    sign = np.sign(tape.scaled_value(direction)[0])
    diagonal = _diagonal_hessian(tape, direction)
    if diagonal is not None:
        lengths = np.where(diagonal == 0, 1, np.sqrt(np.abs(diagonal)))
        weights, basis, noise = sign * np.sign(diagonal), sp.eye_array(size, format="csr"), 0.0
    elif size <= MAX_DENSE_ORDER:
        hessian = sign * tape.hessian(direction)
        if not np.isfinite(hessian).all():
            return Signature()
        lengths = _balancing(hessian)
        weights, vectors = np.linalg.eigh(hessian / lengths / lengths[:, None])
        basis, noise = sp.csr_array(vectors.T), 8 * size**0.5 * np.spacing(np.abs(weights).max())
    else:
        return Signature()

    order = np.argsort(-weights, kind="stable")
    if size > 1 and weights[order[1]] > noise:
        # The form is definite on the plane of these two, and so on some plane through e.
        plane = basis[order[:2]].toarray()
        first, second = weights[order[:2]] * (plane @ (lengths * direction))
        return Signature(suspect=(second * plane[0] - first * plane[1]) / lengths)
    kept = np.concatenate([order[:1], np.flatnonzero(weights < -noise)])
    rows = sp.diags_array(np.sqrt(np.abs(weights[kept]))) @ basis[kept] @ sp.diags_array(lengths)
    image = rows @ direction
    # The weights are good to `noise` only, which must be nothing beside p(e).
    depth = image[0] ** 2 - image[1:] @ image[1:]
    if not depth > 1e10 * noise * np.sum((lengths * direction) ** 2):
        return Signature()
    return Signature(lorentz_map=sp.csr_array(rows / image[0]))


def _diagonal_hessian(tape: Any, direction: Vector) -> Vector | None:
    """The Hessian's diagonal, if it has no other entry: then it commutes with any scaling."""
    diagonal = tape.hessian_product(direction, np.ones(len(direction)))
    if not np.isfinite(diagonal).all():
        return None
    for probe in np.random.default_rng(0).uniform(1, 2, (3, len(direction))):
        product = tape.hessian_product(direction, probe)
        if not np.allclose(product, diagonal * probe, rtol=1e-14, atol=0):
            return None
    return diagonal


def _balancing(matrix: Any) -> Vector:
    """Lengths by which to divide rows and columns so that each one's largest entry is near 1."""
    lengths, sizes = np.ones(len(matrix)), np.abs(matrix)
    for _ in range(8):
        largest = (sizes / lengths).max(axis=1) / lengths
        lengths *= np.sqrt(np.where(largest > 0, largest, 1))
    return lengths
