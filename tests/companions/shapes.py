"""The papers' examples."""

import itertools

import numpy as np

import ddscvx as dds


def square():
    x, y, z = dds.variables(3)
    return ((z + x) * (z + y) * (z - x) * (z - y)).with_direction([0, 0, 1])


def disc():
    x, y, z = dds.variables(3)
    return (z**2 - x**2 - y**2).with_direction([0, 0, 1])


def hyperbola():
    """xy ≥ z²."""
    x, y, z = dds.variables(3)
    return (x * y - z**2).with_direction([1, 1, 0])


def elliptope_pencil(side):
    units = np.eye(side, dtype=int)
    pairs = [np.outer(u, v) + np.outer(v, u) for u, v in itertools.combinations(units, 2)]
    return np.array([units, *pairs])


def elliptope(side):
    pencil = elliptope_pencil(side)
    return dds.determinant(pencil, np.eye(len(pencil), dtype=int)[0])


def random_pencil(random, size, side):
    """The identity and traceless integer matrices, so that the section x₀ = 1 is bounded."""
    pencil = random.integers(-3, 4, (size, side, side))
    pencil = pencil + pencil.transpose(0, 2, 1)
    pencil[:, 0, 0] -= np.trace(pencil, axis1=1, axis2=2)
    pencil[0] = np.eye(side)
    return pencil


def three_ellipse():
    """Π (8z ± d₁ ± d₂ ± d₃), where the dᵢ are the distances to (0, 0), (3, 0) and (0, 4)."""
    x, y, z = dds.variables(3)
    r, a, b, c = 64 * z**2, x**2 + y**2, (x - 3 * z) ** 2 + y**2, x**2 + (y - 4 * z) ** 2
    squares = r**2 + a**2 + b**2 + c**2 - 2 * (r * (a + b + c) + a * b + a * c + b * c)
    return (squares**2 - 64 * r * a * b * c).with_direction([0, 0, 1])


# Naldi and Plaumann's Example 12: the coefficients of x₁, x₂ and x₃ beside the identity.
QUINTIC_PENCIL = np.array(
    [
        np.eye(5, dtype=int),
        [[0, 2, 1, 0, 0], [2, 4, 1, 1, 1], [1, 1, 1, -1, -1], [0, 1, -1, 0, 1], [0, 1, -1, 1, 0]],
        [[0, 0, 0, 1, 1], [0, 0, -1, 1, 1], [0, -1, 0, -1, -1], [1, 1, -1, 1, 2], [1, 1, -1, 2, 1]],
        [[1, 2, 3, 0, 3], [2, 3, 6, -2, 4], [3, 6, 8, -3, 6], [0, -2, -3, 1, -1], [3, 4, 6, -1, 4]],
    ]
)
