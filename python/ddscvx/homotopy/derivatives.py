"""The derivatives Pⱼ = Dₑʲp / p(e), for j = 0..d, as the smoothing needs them: all at once."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ddscvx.polynomial import Polynomial, elementary_symmetric
from ddscvx.polynomial.differentiation import derivative_program
from ddscvx.polynomial.factors import Spectral, Symmetric
from ddscvx.polynomial.inputs import Vector
from ddscvx.polynomial.program import ADD, MUL, Builder

MAX_NODES = 500_000

Matrix: TypeAlias = NDArray[np.float64]


class Derivatives(NamedTuple):
    """The Pⱼ, their gradients as columns, and the Hessian of Σ wⱼPⱼ for each row w."""

    values: Vector
    gradients: Matrix
    hessians: list[Matrix]


# Takes the point and the rows of weights.
Evaluator: TypeAlias = Callable[[Vector, Matrix], Derivatives]


def evaluator(p: Polynomial) -> Evaluator:
    first, *others = p._factorization.factors
    if isinstance(first.core, Spectral) and first.power == 1 and not others:
        return _on_eigenvalues(first.core, first.core.matrices(first.matrix))
    return _on_tape(p)


def _on_tape(p: Polynomial) -> Evaluator:
    """By one tape for Σ wⱼPⱼ(x), in the variables (x, w, s): its Hessian holds everything.

    By Leibniz's rule that sum is the d-th derivative of p(x + se) · Σ wⱼ j! sᵈ⁻ʲ / d! at s = 0.
    """
    n, degree, direction = p.num_variables, p.degree, p._require_direction()
    if (nodes := p._tape.size * degree) > MAX_NODES:
        raise ValueError(
            f"the tape's size times the degree is {nodes:,}, but the homotopy's limit is "
            f"{MAX_NODES:,}"
        )
    s = n + degree + 2
    builder, series = Builder(s), n + 1
    for j in range(1, degree + 1):
        term = builder.scaled(n + 1 + j, float(math.factorial(j)))
        series = builder.node(ADD, builder.node(MUL, series, s), term)
    value = builder.inline(p._form.program, np.arange(1, n + 1))
    program = builder.finish(builder.node(MUL, value, series, 1 / math.factorial(degree)))
    tape = derivative_program(program, [*direction.tolist(), *[0] * (degree + 1), 1], degree).tape
    unit = p._tape.value(direction)
    # Near a multiple root an expanded polynomial cancels; products and eₖ do not.
    may_cancel = not all(isinstance(factor.core, Symmetric) for factor in p._factorization.factors)

    def jet(x: Vector) -> tuple[Vector, Matrix]:
        return tape.precise_jet(x) if may_cancel else (tape.gradient(x), tape.hessian(x, 1))

    def evaluate(point: Vector, weights: Matrix) -> Derivatives:
        jets = [jet(np.concatenate([point, row, [0]])) for row in weights]
        gradient, hessian = (part / unit for part in jets[0])
        return Derivatives(gradient[n:-1], hessian[:n, n:-1], [h[:n, :n] / unit for _, h in jets])

    return evaluate


def _on_eigenvalues(core: Spectral, pencil: Matrix) -> Evaluator:
    """For eₖ of a matrix's eigenvalues, which keeps its accuracy at any multiplicity.

    With G and H two matrices in the eigenbasis, the second derivative of f(λ) = Σ wⱼPⱼ is
    Σₐ≠ᵦ ∂ₐ∂ᵦf · (Gₐₐ Hᵦᵦ − Gₐᵦ Hᵦₐ).
    """
    outer = _on_tape(elementary_symmetric(core.side, core.degree))

    def evaluate(point: Vector, weights: Matrix) -> Derivatives:
        eigenvalues, basis = scipy.linalg.eigh(np.tensordot(point, pencil, 1), core.base)
        values, gradients, hessians = outer(eigenvalues, weights)
        turned = basis.conj().T @ pencil @ basis
        diagonals, flat = turned.diagonal(axis1=1, axis2=2).real, turned.reshape(len(point), -1)
        hessians = [
            diagonals @ h @ diagonals.T - ((flat * h.ravel()) @ flat.conj().T).real
            for h in hessians
        ]
        return Derivatives(values, diagonals @ gradients, hessians)

    return evaluate
