"""Hermitian matrices as real vectors whose dot product is tr(XY).

The vector is the upper triangle by columns, with off-diagonal entries times √2; a complex
off-diagonal entry takes two places, its real and then its imaginary part.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray


def packed_size(side: int, hermitian: bool = False) -> int:
    return side * side if hermitian else side * (side + 1) // 2


def packed_position(row: Any, column: Any, hermitian: bool = False) -> Any:
    """Where the entry (row, column) starts, for row ≤ column; both may be arrays."""
    return column * column + 2 * row if hermitian else column * (column + 1) // 2 + row


def packing_map(side: int, hermitian: bool = False) -> sp.csr_array:
    """The matrix P for which Re(P vec X) packs X's Hermitian part, with vec by columns.

    Its adjoint unpacks.
    """
    column, row = np.tril_indices(side)
    place = packed_position(row, column, hermitian)
    upper, lower = row + side * column, column + side * row
    weight = np.where(row == column, 0.5, math.sqrt(0.5))
    places, entries, weights = [place, place], [upper, lower], [weight, weight]
    if hermitian:
        off = row < column
        places += [place[off] + 1] * 2
        entries += [upper[off], lower[off]]
        weights += [-1j * weight[off], 1j * weight[off]]
    return sp.csr_array(
        (np.concatenate(weights), (np.concatenate(places), np.concatenate(entries))),
        shape=(packed_size(side, hermitian), side * side),
    )


def pack(matrix: ArrayLike, hermitian: bool = False) -> NDArray[np.float64]:
    """The vector of a real symmetric matrix or, with `hermitian`, of a complex Hermitian one."""
    square = np.asarray(matrix)
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise ValueError(f"only a square matrix can be packed, not one of shape {square.shape}")
    if not hermitian and np.iscomplexobj(square) and square.imag.any():
        raise ValueError("the matrix is complex: pass hermitian=True")
    return np.real(packing_map(len(square), hermitian) @ square.ravel(order="F"))


def unpack(vector: ArrayLike, hermitian: bool = False) -> NDArray[Any]:
    """The matrix that `pack` turns into this vector."""
    packed = np.asarray(vector, dtype=float)
    side = math.isqrt(packed.size if hermitian else 2 * packed.size)
    if packed.shape != (packed_size(side, hermitian),):
        raise ValueError(f"no matrix packs into an array of shape {packed.shape}")
    return (packing_map(side, hermitian).conj().T @ packed).reshape((side, side), order="F")
