"""Membership of a hyperbolicity cone and its dual, from the polynomial's tape alone."""

import decimal
import functools
import math

import numpy as np

_ADD, _MUL, _POW = 0, 2, 3
_NEWTON_STEPS = 100
# The most work for one Hessian, in entries; a node's overhead is worth a thousand.
_NEWTON_EFFORT = 5_000_000


def in_cone(p, s):
    """All coefficients of t ↦ p(s + te) have one sign. They cancel badly, hence the many digits."""
    direction = np.asarray(p.direction, dtype=float)
    if (pencil := p._pencil()) is not None:
        at_s, at_e = (np.tensordot(point, np.asarray(pencil), 1) for point in (s, direction))
        return np.linalg.eigvalsh(np.sign(np.trace(at_e).real) * at_s)[0] >= 0
    with decimal.localcontext(prec=40 + 8 * p.degree):
        lines = zip(s.tolist(), direction.tolist(), strict=True)
        inputs = [np.array([decimal.Decimal(a), decimal.Decimal(b)]) for a, b in lines]
        coefficients = _run_tape(p._nodes(), inputs, p.degree + 1)
        return all(value * coefficients[-1] >= 0 for value in coefficients)


def in_dual_cone(p, y, slack):
    """Runs Newton's method on y·w − log p(w); None if that is too costly or settles nothing.

    A Newton decrement below 1 puts y in a Dikin ellipsoid of the dual cone, which is a proof. A
    point w of the cone with y·w < 0 is a counterexample.
    """
    if (abs(y) <= slack).all():
        return True
    w, nodes = np.asarray(p.direction) / abs(np.asarray(p.direction)).max(), p._nodes()
    if y @ w < -slack * len(y):
        return False
    if len(nodes[0]) * (1000 + len(y) ** 2) > _NEWTON_EFFORT:
        return None
    for number in range(_NEWTON_STEPS):
        value, gradient, hessian = _derivatives(nodes, w)
        if not value or not np.isfinite(hessian).all():
            return None
        gradient = gradient / value
        if number == 0:
            y = y + slack * gradient / abs(gradient).max()
        if y @ w < -slack * abs(w).sum():
            return False if in_cone(p, w) else None
        hessian = np.outer(gradient, gradient) - hessian / value
        step = np.linalg.lstsq(hessian, gradient - y, rcond=1e-15)[0]
        decrement = math.sqrt(abs(step @ (gradient - y)))
        if decrement < 0.9:
            # Along lines that the cone contains, y must vanish.
            in_range = (abs(hessian @ step - gradient + y) <= slack).all()
            return True if in_range and in_cone(p, w) else None
        w = w + step / (1 + decrement)
    return None


def _derivatives(nodes, w):
    """The tape's value, gradient and Hessian, by forward differentiation."""

    def multiply(left, right):
        (a, da, dda), (b, db, ddb) = left, right
        cross = np.outer(da, db)
        return a * b, a * db + b * da, a * ddb + b * dda + cross + cross.T

    flat = np.zeros((len(w), len(w)))
    jets = [(1.0, flat[0], flat), *((*pair, flat) for pair in zip(w, np.eye(len(w)), strict=True))]
    for op, i, j, scale in zip(*(column.tolist() for column in nodes), strict=True):
        if op in (_MUL, _POW):
            jet = functools.reduce(
                multiply, [jets[i], jets[j]] if op == _MUL else [jets[0], *[jets[i]] * j]
            )
        else:
            jet = [a + b if op == _ADD else a - b for a, b in zip(jets[i], jets[j], strict=True)]
        jets.append(jet if scale == 1 else [scale * part for part in jet])
    return jets[-1]


def _run_tape(nodes, inputs, length):
    """The tape's output for inputs that are polynomials, cut to `length` coefficients."""
    ops, left, right, scales = (np.asarray(column).tolist() for column in nodes)
    values = dict(enumerate([np.array([decimal.Decimal(1)]), *inputs]))
    first = len(values)
    operands = [{i} if op == _POW else {i, j} for op, i, j in zip(ops, left, right, strict=True)]
    last_use = {operand: k for k, used in enumerate(operands) for operand in used}
    value = inputs[-1]
    for k, (op, i, j, scale) in enumerate(zip(ops, left, right, scales, strict=True)):
        if op == _MUL:
            value = np.convolve(values[i], values[j])[:length]
        elif op == _POW:
            value = np.array([decimal.Decimal(1)])
            for _ in range(j):
                value = np.convolve(value, values[i])[:length]
        else:
            longer, shorter = values[i], values[j] if op == _ADD else -values[j]
            if len(longer) < len(shorter):
                longer, shorter = shorter, longer
            value = longer.copy()
            value[: len(shorter)] += shorter
        values[first + k] = value = value if scale == 1 else value * decimal.Decimal(scale)
        for operand in operands[k]:
            if last_use[operand] == k:
                del values[operand]
    return value
