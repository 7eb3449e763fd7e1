"""How the matrices of a model reach a cone's coordinates.

CVXPY hands over real matrices, whole and by columns. It states a complex one R + iI as the real
[[R, −I], [I, R]], whose eigenvalues are the same, each twice.
"""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ddscvx.conic import cones
from ddscvx.conic.packing import packed_position, packed_size, packing_map

_MatrixCone = cones.Semidefinite | cones.QuantumEntropy | cones.QuantumRelativeEntropy


@functools.lru_cache(maxsize=8)
def _small_packing_map(side: int) -> sp.csr_array:
    return packing_map(side)


def argument_map(cone: cones.Cone) -> sp.csr_array | None:
    """The map from a real cone's stacked arguments to its coordinates; None for the identity."""
    match cone:
        case cones.Semidefinite(side=side):
            return _small_packing_map(side) if side <= 32 else packing_map(side)
        case cones.QuantumEntropy(side=side):
            parts = [sp.eye_array(2), packing_map(side)]
        case cones.QuantumRelativeEntropy(side=side):
            parts = [sp.eye_array(1), *[packing_map(side)] * 2]
        case cones.MatrixNorm(rows=rows, columns=columns):
            parts = [sp.eye_array(1), packing_map(rows), sp.eye_array(rows * columns)]
        case _:
            return None
    return sp.csr_array(sp.block_diag(parts))


def doubling_map(side: int) -> sp.csr_array:
    """The map E from a packed Hermitian matrix to its packed real double; EᵀE = 2I."""
    column, row = np.tril_indices(side)
    real = packed_position(row, column, True)
    off = row < column
    imaginary, i, j = real[off] + 1, row[off], column[off]
    places = [
        packed_position(row, column),
        packed_position(side + row, side + column),
        packed_position(j, side + i),
        packed_position(i, side + j),
    ]
    signs = np.repeat([1.0, -1.0], [2 * len(real) + len(i), len(i)])
    return sp.csr_array(
        (signs, (np.concatenate(places), np.concatenate([real, real, imaginary, imaginary]))),
        shape=(packed_size(2 * side), packed_size(side, True)),
    )


def may_be_doubled(cone: cones.Cone) -> bool:
    return isinstance(cone, _MatrixCone) and cone.side % 2 == 0


def undouble(cone: Any, coefficients: sp.csr_array) -> tuple[cones.Cone, sp.csr_array] | None:
    """The cone of half the side and the map into it, if every matrix of the block is a double.

    `coefficients` has a row for each coordinate of `cone`. Doubling doubles an entropy, so its
    bound is halved. The smaller cone is real where no imaginary part occurs.
    """
    side = cone.side // 2
    scalars = {cones.QuantumEntropy: [0.5, 1.0], cones.QuantumRelativeEntropy: [0.5]}.get(
        type(cone), []
    )
    matrices = coefficients[len(scalars) :]
    count = matrices.shape[0] // packed_size(cone.side)
    doubling = sp.csr_array(sp.block_diag([doubling_map(side)] * count))
    halving = sp.csr_array(doubling.T / 2)
    halves = halving @ matrices
    if (doubling @ halves != matrices).nnz:
        return None
    column, row = np.tril_indices(side)
    real = (side * side * np.arange(count)[:, None] + packed_position(row, column, True)).ravel()
    hermitian = halves[real].nnz < halves.nnz
    parts = [*([[weight]] for weight in scalars), halving if hermitian else halving[real]]
    smaller = dataclasses.replace(cone, side=side, hermitian=hermitian)
    return smaller, sp.csr_array(sp.block_diag(parts))


def undouble_dual(dual: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The Z for which Re tr(Z*X) is the product of `dual` with the double of X."""
    (top_left, top_right), (bottom_left, bottom_right) = (
        np.hsplit(half, 2) for half in np.vsplit(dual, 2)
    )
    return top_left + bottom_right + 1j * (bottom_left - top_right)
