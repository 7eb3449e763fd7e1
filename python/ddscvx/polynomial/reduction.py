"""Finds the structure of a form in a direction, and refuses one that cannot give a cone.

Each rule is a generator that yields a (form, direction) and is sent its factorization, so that
constructions nest to any depth.
"""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from ddscvx.polynomial import forms
from ddscvx.polynomial.factors import Factor, Factorization, Plain, Spectral, Symmetric, unfold
from ddscvx.polynomial.forms import Form
from ddscvx.polynomial.inputs import Vector
from ddscvx.polynomial.limits import require_within_limits
from ddscvx.polynomial.splitting import factor_tape, lone_factor, vanishing_direction

Rule: TypeAlias = Generator[tuple[Form, Vector], Factorization, Factorization]

_EPSILON = float(np.finfo(np.float64).eps)


def reduce(form: Form, direction: Vector) -> Factorization:
    """Raises a ValueError unless the form is homogeneous and nonzero at the direction."""
    stack = [_cached(form, direction)]
    reply: Any = None
    while stack:
        try:
            rule = stack[-1]
            request = rule.throw(reply) if isinstance(reply, ValueError) else rule.send(reply)
        except StopIteration as finished:
            reply = finished.value
            stack.pop()
        except ValueError as error:
            reply = error
            stack.pop()
            if not stack:
                raise
        else:
            reply = None
            stack.append(_cached(*request))
    return reply


def _cached(form: Form, direction: Vector) -> Rule:
    known = form.reduced
    if known is not None and np.array_equal(known[0], direction):
        return known[1]
    if isinstance(form, forms.Elementary):
        result = _elementary(form, direction)
    elif isinstance(form, forms.Determinant):
        result = _determinant(form, direction)
    elif type(form) in _RULES:
        result = yield from _RULES[type(form)](form, direction)
    else:
        result = factor_tape(form, direction)
    require_within_limits(degree=result.degree)
    # A cache that referred to its own form would keep a large tape until the next collection.
    if all(getattr(factor.core, "form", None) is not form for factor in result.factors):
        form.reduced = direction, result
    return result


def _elementary(form: forms.Elementary, direction: Vector) -> Factorization:
    n, k = form.num_variables, form.data
    core = Symmetric(form)
    if k == n:
        if not direction.all():
            raise vanishing_direction()
        sign = int(np.prod(np.sign(direction)))
        orthant = Factor(core, sp.diags_array(1 / direction, format="csr"))
        return Factorization((orthant,), sign, float(np.log(np.abs(direction)).sum()))
    if k == 1:
        return factor_tape(form, direction)
    ones = np.ones(n)
    usual = Factorization((Factor(core),), 1, math.log(math.comb(n, k)))
    if _ratio(direction, ones) is None and (direction > 0).all():
        return lone_factor(Plain(form, direction, k, True, usual.factors))
    return _redirected(form, usual, ones, direction)


def _determinant(form: forms.Determinant, direction: Vector) -> Factorization:
    side, hermitian = form.data
    matrix = unfold(direction, side, hermitian)
    sign = 1 if matrix[0, 0].real > 0 else -1
    diagonal = sign * matrix.diagonal().real
    definite = (diagonal > 0).all()
    if definite:
        lengths = np.sqrt(diagonal)
        values = np.linalg.eigvalsh(sign * matrix / lengths / lengths[:, None])
        definite = values[0] > 4 * side * _EPSILON
    if not definite:
        raise ValueError(
            "the direction e must make the matrix Σ eᵢHᵢ of a determinant definite, "
            "but that matrix is indefinite, or singular so that p(e) = 0"
        )
    core = Spectral(sign * matrix, Symmetric.of(side, side))
    factor = Factor(core, None if sign > 0 else -sp.eye_array(side * side, format="csr"))
    return Factorization((factor,), sign**side, float(np.log(diagonal * values).sum()))


def _composition(form: Form, direction: Vector) -> Rule:
    matrix = form.data.rounded()
    image = matrix @ direction
    image[np.abs(image) <= 4 * _EPSILON * (abs(matrix) @ np.abs(direction))] = 0
    if not np.isfinite(image).all():
        raise ValueError("the matrix times the direction overflows")
    inner = yield form.children[0], image
    # A polynomial that is not hyperbolic may still be so on the range of the matrix.
    return inner.after(matrix) if inner.quick_witness() is None else factor_tape(form, direction)


def _derivative(form: Form, direction: Vector) -> Rule:
    along, order = form.data[0].astype(np.float64), form.data[1]
    try:
        inner = yield form.children[0], along
    except ValueError:
        return factor_tape(form, direction)
    degree = inner.degree - order
    factor = _structured_derivative(inner, degree, form.num_variables)
    if factor is None:
        trusted = all(f.core.trusted for f in inner.factors if isinstance(f.core, Plain))
        if degree == 1 or not trusted:
            return factor_tape(form, direction)
        factor = Factor(Plain(form, along, degree, trusted=True))
    log_size = inner.log_size + math.log(math.perm(inner.degree, order))
    return _redirected(form, Factorization((factor,), inner.sign, log_size), along, direction)


def _structured_derivative(inner: Factorization, degree: int, size: int) -> Factor | None:
    """A derivative is eₖ of the eigenvalues, which helps where those are linear or a matrix's."""
    factors = inner.factors
    if all(isinstance(f.core, Symmetric) and f.core.degree == f.core.size for f in factors):
        rows = [f.explicit_matrix(size) for f in factors for _ in range(f.power)]
        core: Any = Symmetric.of(inner.degree, inner.degree)
        matrix = sp.vstack(rows, format="csr")
    elif len(factors) == 1 and factors[0].power == 1:
        core, matrix, _ = factors[0]
    else:
        return None
    if isinstance(core, Spectral):
        return Factor(Spectral(core.base, Symmetric.of(core.side, degree)), matrix)
    if not isinstance(core, Symmetric):
        return None
    if degree > 1:
        return Factor(Symmetric.of(core.size, degree), matrix)
    mean = Factor(Symmetric.of(1, 1), sp.csr_array(np.full((1, core.size), 1 / core.size)))
    return mean if matrix is None else mean.after(matrix)


def _vouched(form: Form, direction: Vector) -> Rule:
    inner = yield form.children[0], direction
    if form.data and not ((direction > 0).all() or (direction < 0).all()):
        return inner
    factors = tuple(
        f._replace(core=replace(f.core, trusted=True)) if isinstance(f.core, Plain) else f
        for f in inner.factors
    )
    return inner._replace(factors=factors)


def _product(form: Form, direction: Vector) -> Rule:
    """Splits a product of constructions; one of plain arithmetic is split on its tape."""
    products = forms.Product, forms.Power, forms.Scaled
    members = forms.postorder(form, products)
    if all(isinstance(member, forms.Operation) for member in members):
        return factor_tape(form, direction)
    powers = Counter({form: 1})
    factors: list[Factor] = []
    sign, log_size = 1, 0.0
    for member in reversed(members):
        power = powers[member]
        if power == 0:
            continue
        require_within_limits(degree=power)
        if isinstance(member, forms.Scaled):
            if member.data == 0:
                raise vanishing_direction()
            sign *= -1 if member.data < 0 and power % 2 else 1
            log_size += power * math.log(abs(member.data))
        if isinstance(member, products):
            for child in member.children:
                powers[child] += power * (member.data if isinstance(member, forms.Power) else 1)
        else:
            part = yield member, direction
            factors += [f._replace(power=f.power * power) for f in part.factors]
            sign *= part.sign**power
            log_size += power * part.log_size
    return Factorization(tuple(factors), sign, log_size)


_RULES = {
    forms.Composition: _composition,
    forms.Derivative: _derivative,
    forms.Vouched: _vouched,
    forms.Product: _product,
    forms.Power: _product,
    forms.Scaled: _product,
}


def _ratio(direction: Vector, usual: Vector) -> float | None:
    """The c ≠ 0 with direction = c · usual, to rounding."""
    largest = np.argmax(np.abs(usual))
    ratio = float(direction[largest] / usual[largest])
    if ratio == 0 or not np.allclose(direction, ratio * usual, rtol=64 * _EPSILON, atol=0):
        return None
    return 1.0 if abs(ratio - 1) <= 64 * _EPSILON else ratio


def _redirected(
    form: Form, known: Factorization, usual: Vector, direction: Vector
) -> Factorization:
    """The factorization in `direction` of a hyperbolic form, from the one in `usual`.

    All directions inside a cone give that cone (Gårding), and p(direction) = p(usual) · Π λᵢ.
    """
    ratio = _ratio(direction, usual)
    if ratio == 1:
        return known
    values = known.eigenvalues(direction) if ratio is None else np.full(known.degree, ratio)
    side = 1 if values[-1] > 0 else -1
    if not (side * values).min() > 1e-10 * np.abs(values).max():
        return factor_tape(form, direction)
    moved = known.after(sp.eye_array(len(usual), format="csr") / (ratio or side))
    factors = moved.factors
    if ratio is None:
        factors = (Factor(Plain(form, direction, known.degree, True, factors)),)
    log_size = known.log_size + float(np.log(side * values).sum())
    return Factorization(factors, known.sign * side**known.degree, log_size)
