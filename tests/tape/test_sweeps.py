"""The compiled tape against exact rational arithmetic on the instructions themselves."""

import math
from fractions import Fraction

import numpy as np
import pytest

from ddscvx import _core

ADD, SUB, MUL, POW = range(4)


def make_tape(num_variables, program):
    ops, left, right, coefficients = zip(*program, strict=True)
    return _core.Tape(
        num_variables,
        np.array(ops, np.int8),
        np.array(left, np.int64),
        np.array(right, np.int64),
        np.array(coefficients, float),
    )


def expand(num_variables, program):
    """The polynomial as {sorted tuple of variables: coefficient}."""

    def multiply(p, q):
        product = {}
        for left, a in p.items():
            for right, b in q.items():
                monomial = tuple(sorted(left + right))
                product[monomial] = product.get(monomial, 0) + a * b
        return product

    f = [{(): Fraction(1)}] + [{(i,): Fraction(1)} for i in range(num_variables)]
    for op, i, j, coefficient in program:
        if op == POW:
            node = f[0]
            for _ in range(j):
                node = multiply(node, f[i])
        elif op == MUL:
            node = multiply(f[i], f[j])
        else:
            sign = 1 if op == ADD else -1
            node = {key: f[i].get(key, 0) + sign * f[j].get(key, 0) for key in f[i] | f[j]}
        f.append({key: Fraction(coefficient) * value for key, value in node.items()})
    return f[-1]


def random_program(num_variables, size, rng):
    """Random instructions of degree at most 5, then the sum of a third of them."""
    degrees = [0] + [1] * num_variables
    program = []
    while len(program) < size:
        op = int(rng.integers(4))
        i, j = (int(k) for k in rng.integers(len(degrees), size=2))
        if op == POW:
            j = int(rng.integers(4))
            degree = degrees[i] * j
        else:
            degree = degrees[i] + degrees[j] if op == MUL else max(degrees[i], degrees[j])
        if degree <= 5:
            program.append((op, i, j, rng.choice([1, 1, 1, -1, 2, 0.1, rng.normal()])))
            degrees.append(degree)
    for term in rng.choice(len(degrees), size // 3):
        program.append((ADD, num_variables + len(program), int(term), 1))
    return program


def derivatives(monomials, x, v):
    """Value, gradient, Hessian, third derivative along v, and series along v, term by term."""
    m = len(x)
    gradient, hessian, third, series = np.zeros(m), np.zeros((m, m)), np.zeros(m), np.zeros(8)

    def along(variables):
        product = np.ones(1)
        for i in variables:
            product = np.convolve(product, [x[i], v[i]])
        return np.pad(product, (0, 8 - len(product)))

    for monomial, exact in monomials.items():
        coefficient = float(exact)
        series += coefficient * along(monomial)
        for k, i in enumerate(monomial):
            rest = monomial[:k] + monomial[k + 1 :]
            cofactor = coefficient * along(rest)
            gradient[i] += cofactor[0]
            third[i] += 2 * cofactor[2]
            for n, j in enumerate(rest):
                hessian[i, j] += coefficient * math.prod(x[h] for h in rest[:n] + rest[n + 1 :])
    return gradient, hessian, third, series


def symmetric_program(n, k):
    program, row = [], {0: 0}
    for i in range(1, n + 1):
        for j in range(min(i, k), max(0, k - n + i - 1), -1):
            program.append((MUL, i, row[j - 1], 1))
            if j in row:
                program.append((ADD, row[j], n + len(program), 1))
            row[j] = n + len(program)
    return program


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    _core.use_instruction_set(request.param)
    yield
    _core.use_instruction_set(_core.instruction_sets()[-1])


@pytest.mark.parametrize("seed", range(12))
def test_random_tapes_match_their_monomials(seed, instruction_set):
    rng = np.random.default_rng(seed)
    m = [1, 3, 9, 40][seed % 4]
    program = random_program(m, 30 + 2 * m, rng)
    x, v = rng.normal(size=(2, m))
    x[rng.random(m) < 0.3] = 0
    gradient, hessian, third, series = derivatives(expand(m, program), x, v)
    tape = make_tape(m, program)
    for found, expected in [
        (tape.value(x), series[0]),
        (tape.gradient(x), gradient),
        (tape.hessian(x), hessian),
        (np.vstack(tape.precise_jet(x)), np.vstack([gradient, hessian])),
        (tape.hessian_product(x, v), hessian @ v),
        (tape.third_order(x, v), third),
        (np.ldexp(*tape.taylor(x, v, 7)), series),
        (np.ldexp(*tape.taylor(x, v, 1)), series[:2]),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-12 * (1 + np.abs(expected).max()))


def test_multiply_adds_are_fused():
    tape = make_tape(100, symmetric_program(100, 10))
    assert (tape.num_variables, tape.degree_bound) == (100, 10)
    assert tape.size == 10 * 91 - 1


def test_dead_and_repeated_nodes_are_removed():
    program = [(MUL, 1, 2, 3), (POW, 1, 10**9, 1), (MUL, 2, 1, 5), (ADD, 3, 5, 1)]
    tape = make_tape(2, program)
    assert (tape.size, tape.degree_bound, tape.value(np.array([2.0, 3.0]))) == (1, 2, 48)


def test_coefficients_are_not_rounded_together():
    program = [(MUL, 0, 1, 0.1), (MUL, 0, 2, 0.3), (MUL, 0, 1, 0.1 * 0.3), (SUB, 3, 4, 1)]
    exact = Fraction(0.1) * Fraction(0.3) - Fraction(0.1 * 0.3)
    assert make_tape(1, program).value(np.ones(1)) == pytest.approx(float(exact), rel=1e-12, abs=0)


@pytest.mark.parametrize(("program", "value"), [([(SUB, 1, 1, 1)], 0), ([(POW, 1, 0, 7)], 7)])
def test_constant_tapes(program, value, instruction_set):
    tape, x = make_tape(2, program), np.array([2.0, 3.0])
    assert (tape.value(x), tape.degree_bound) == (value, 0)
    for derivative in tape.gradient(x), tape.hessian(x), tape.third_order(x, x):
        assert not derivative.any()


@pytest.mark.parametrize("power", [-900, 0, 900])
def test_values_beyond_the_range_of_doubles(power):
    n, k = 300, 150
    tape, x = make_tape(n, symmetric_program(n, k)), np.full(n, 2.0**power)
    mantissa, exponent = tape.scaled_value(x)
    assert math.ldexp(mantissa, exponent - power * k) == pytest.approx(math.comb(n, k))
    mantissas, exponents = tape.taylor(x, np.ones(n), k)
    expected = [float(math.comb(n, k) * math.comb(k, j)) for j in range(k + 1)]
    found = np.ldexp(mantissas, exponents - power * np.arange(k, -1, -1))
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("x", [[0, 0, 0], [1e100, 1e-100, 1], [1e-300, 1e-300, 1], [1e-200] * 3])
def test_derivatives_at_zeros_and_at_entries_of_any_size(x, instruction_set):
    tape, (a, b, c) = make_tape(3, [(MUL, 1, 2, 1), (MUL, 4, 3, 1)]), x
    x = np.array(x, float)
    np.testing.assert_allclose(tape.gradient(x), [b * c, a * c, a * b])
    np.testing.assert_allclose(tape.hessian(x), [[0, c, b], [c, 0, a], [b, a, 0]])
    np.testing.assert_allclose(tape.third_order(x, np.ones(3)), [2, 2, 2])


def test_double_double_survives_cancellation(instruction_set):
    # (x − 1)⁵, expanded
    program = [(POW, 1, j, math.comb(5, j) * (-1) ** (5 - j)) for j in range(6)]
    program += [(ADD, 7 + j, 2 + j, 1) for j in range(5)]
    x = 1 + 1e-5
    gradient, hessian = make_tape(1, program).precise_jet(np.array([x]))
    np.testing.assert_allclose(gradient, [5 * (x - 1) ** 4], rtol=1e-9)
    np.testing.assert_allclose(hessian, [[20 * (x - 1) ** 3]], rtol=1e-9)


def test_threads_do_not_change_the_hessian():
    tape, x = make_tape(300, symmetric_program(300, 20)), np.linspace(-0.2, 2, 300)
    assert np.array_equal(tape.hessian(x, threads=1), tape.hessian(x, threads=3))


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ([(ADD, 1, 3, 1)], "refers forward"),
        ([(POW, -1, 2, 1)], "negative node"),
        ([(4, 1, 2, 1)], "unknown operation"),
        ([(POW, 1, -2, 1)], "negative exponent"),
        ([(MUL, 1, 2, math.nan)], "NaN"),
        ([(POW, 1, 2**62, 1)], "degree exceeds"),
        ([(MUL, 0, 0, 3), (POW, 3, 2**62, 1)], "constant to a power"),
    ],
)
def test_bad_programs_are_refused(program, cause):
    with pytest.raises(ValueError, match=cause):
        make_tape(2, program)


def test_bad_arguments_are_refused():
    tape, none = make_tape(2, [(MUL, 1, 2, 1)]), np.zeros(0, np.int64)
    for call, cause in [
        (lambda: make_tape(-1, [(MUL, 0, 0, 1)]), "variables"),
        (lambda: _core.Tape(2, none, none, none, np.zeros(0)), "at least one node"),
        (lambda: _core.Tape(2, none, none, none, np.zeros(1)), "one length"),
        (lambda: tape.value(np.ones(3)), "2 entries"),
        (lambda: tape.hessian_product(np.ones(2), np.array([1, np.inf])), "v has an entry"),
        (lambda: tape.taylor(np.ones(2), np.ones(2), -1), "order"),
        (lambda: _core.use_instruction_set("mmx"), "baseline"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
