"""Polynomials that several test modules use."""

import itertools

import flint
import numpy as np

import ddscvx as dds


def plain(p):
    """The same polynomial as a tape that hides its structure, factors included."""
    nodes = np.column_stack(p._nodes())
    output = p.num_variables + len(nodes)
    doubled = [[0, output, output, 0.5]]
    return dds.Polynomial.from_slp(p.num_variables, np.vstack([nodes, doubled]), p.direction)


def pencil(random, count, side, hermitian=False):
    """Random matrices, of which the first is positive definite."""
    stack = random.standard_normal((count, side, side))
    if hermitian:
        stack = stack + 1j * random.standard_normal(stack.shape)
    stack = stack + stack.conj().transpose(0, 2, 1)
    stack[0] = stack[0] @ stack[0] / side + np.eye(side)
    return stack


def expanded_elliptope(side):
    """det of the matrix with x₀ on the diagonal and the other variables above it, as monomials."""
    index = np.zeros((side, side), int)
    index[np.triu_indices(side, 1)] = np.arange(1, side * (side - 1) // 2 + 1)
    index += index.T
    size = index.max() + 1
    orders = list(itertools.permutations(range(side)))
    exponents = [np.bincount(index[range(side), order], minlength=size) for order in orders]
    signs = [(-1) ** sum(a > b for a, b in itertools.combinations(order, 2)) for order in orders]
    return dds.Polynomial.from_monomials(exponents, signs, np.eye(size)[0])


def expanded_product(roots):
    """Π (x − root·y) with its coefficients rounded; the eigenvalues of (0, −1) are the roots."""
    degree = len(roots)
    exponents = [[degree - k, k] for k in range(degree + 1)]
    return dds.Polynomial.from_monomials(exponents, np.poly(roots), [1, 0])


def matroid(size, rank, dependent):
    bases = [basis for basis in itertools.combinations(range(size), rank) if basis not in dependent]
    return dds.basis_generating(bases, size)


def misprinted_vamos():
    return matroid(8, 4, [(0, 1, 2, 3), (0, 1, 4, 5), (0, 1, 5, 7), (2, 3, 4, 5), (4, 5, 6, 7)])


def expanded(p):
    """A polynomial with integer data, as its monomials."""
    ring = flint.fmpz_mpoly_ctx.get(("x", p.num_variables))
    terms = p._substitute(ring.gens(), ring.constant)
    return dds.Polynomial.from_monomials(terms.monoms(), terms.coeffs(), p.direction)


def three_ellipse():
    """The octic of the points whose distances to (0, 0), (3, 0) and (0, 4) sum to 8.

    It is the determinant of Nie, Parrilo and Sturmfels: 8z plus the Kronecker sum of the matrices
    [[x − az, y − bz], [y − bz, az − x]], whose eigenvalues are ± the distance to (a, b).
    """
    flip, swap = np.diag([1, -1]), np.array([[0, 1], [1, 0]])
    matrices = np.zeros((3, 8, 8))
    matrices[2] = 8 * np.eye(8)
    for place, (a, b) in enumerate([(0, 0), (3, 0), (0, 4)]):
        for k, block in enumerate([flip, swap, -a * flip - b * swap]):
            matrices[k] += np.kron(np.kron(np.eye(2**place), block), np.eye(4 >> place))
    return dds.determinant(matrices, [0, 0, 1])
