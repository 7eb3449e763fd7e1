"""Writes the cone of a quadratic as a second-order cone, by the signature of its Hessian."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ddscvx.polynomial.inputs import Indices, Vector

# Variables that occur in cross terms make a dense block. Past the first size the tape is quicker
# to solve with, and past the second the block is not formed for other solvers either.
CHEAP_BLOCK = 200
MAX_BLOCK = 4000


class Signature(NamedTuple):
    """`lorentz_map` takes the cone to {(t, u) : ‖u‖ ≤ t}; `suspect` may have non-real eigenvalues.

    Neither is given when the Hessian is too large, or too near to singular, to tell.
    """

    lorentz_map: sp.csr_array | None = None
    suspect: Vector | None = None


def signature(tape: Any, direction: Vector, max_block: int) -> Signature:
    """Diagonalises p(x) = ±½ Σ wᵢ (Rx)ᵢ², of which exactly one weight must be positive."""
    parts = _split_hessian(tape, direction, max_block)
    if parts is None:
        return Signature()
    diagonal, coupled, block = parts
    size, sign = len(direction), np.sign(tape.scaled_value(direction)[0])
    lengths = np.where(diagonal == 0, 1, np.sqrt(np.abs(diagonal)))
    weights = sign * np.sign(diagonal)
    lengths[coupled] = balance = _balancing(block)
    weights[coupled], vectors = np.linalg.eigh(sign * block / balance / balance[:, None])
    noise = 8 * len(coupled) ** 0.5 * np.spacing(np.abs(weights).max())
    identity = sp.eye_array(size, format="csr")
    chosen = identity[coupled]
    basis = sp.csr_array(identity - chosen.T @ chosen + chosen.T @ sp.csr_array(vectors.T) @ chosen)

    order = np.argsort(-weights, kind="stable")
    if size > 1 and weights[order[1]] > noise:
        # The form is definite on the plane of these two, and so on some plane through e.
        plane = basis[order[:2]].toarray()
        first, second = weights[order[:2]] * (plane @ (lengths * direction))
        return Signature(suspect=(second * plane[0] - first * plane[1]) / lengths)
    if not weights[order[0]] > 1e9 * noise:
        return Signature()
    kept = np.concatenate([order[:1], np.flatnonzero(weights < -noise)])
    rows = sp.diags_array(np.sqrt(np.abs(weights[kept]))) @ basis[kept] @ sp.diags_array(lengths)
    return Signature(lorentz_map=sp.csr_array(rows / (rows @ direction)[0]))


def _split_hessian(tape: Any, at: Vector, max_block: int) -> tuple[Vector, Indices, Any] | None:
    """The Hessian as a diagonal, except for a dense block on the coupled variables."""
    size = len(at)
    diagonal = tape.hessian_product(at, np.ones(size))
    is_coupled = np.zeros(size, bool)
    for probe in np.random.default_rng(0).uniform(1, 2, (3, size)):
        product = tape.hessian_product(at, probe)
        is_coupled |= ~np.isclose(product, diagonal * probe, rtol=1e-14, atol=0)
    while len(coupled := np.flatnonzero(is_coupled)) <= max_block:
        rows = _hessian_rows(tape, at, coupled)
        if not (np.isfinite(rows.data).all() and np.isfinite(diagonal).all()):
            break
        # A cross term can be lost beside one variable's square, and yet matter to the other's.
        if is_coupled[rows.indices].all():
            return diagonal, coupled, rows[:, coupled].toarray()
        is_coupled[rows.indices] = True
    return None


def _hessian_rows(tape: Any, at: Vector, chosen: Indices) -> sp.csr_array:
    if len(at) <= 8 * len(chosen):
        return sp.csr_array(tape.hessian(at)[chosen])
    rows = [sp.csr_array(tape.hessian_product(at, np.eye(1, len(at), k)[0])[None]) for k in chosen]
    return sp.vstack([sp.csr_array((0, len(at))), *rows], format="csr")


def _balancing(matrix: Any) -> Vector:
    """Lengths by which to divide rows and columns so that each one's largest entry is near 1."""
    lengths, sizes = np.ones(len(matrix)), np.abs(matrix)
    for _ in range(8):
        largest = (sizes / lengths).max(axis=1, initial=0) / lengths
        lengths *= np.sqrt(np.where(largest > 0, largest, 1))
    return lengths
