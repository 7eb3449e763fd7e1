"""What can be learnt of a plain tape: its degree, by evaluation, and the factors that it shows."""

import heapq
import math
from collections import Counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from ddscvx import _core
from ddscvx.polynomial.factors import Factor, Factorization, Plain, Symmetric
from ddscvx.polynomial.forms import Form, Recorded
from ddscvx.polynomial.inputs import Vector
from ddscvx.polynomial.program import MUL, ONE, POW, Program


def vanishing_direction() -> ValueError:
    return ValueError("the polynomial vanishes at the direction e, but p(e) = 0 is not allowed")


def term_degrees(tape: Any) -> set[int]:
    """The degrees that have a nonzero term: a tape may overstate them, where terms cancel."""
    random, size = np.random.default_rng(0), tape.num_variables
    point = random.integers(2**30, 2**31, size) / 2**30
    degrees = _degrees_at(tape, point)
    if tape.degree_bound not in degrees:
        # Rounded coefficients can swamp a value here, but not where one monomial dominates.
        spread = np.ldexp(point * random.choice([-1, 1], size), random.integers(-30, 31, size))
        degrees |= _degrees_at(tape, spread)
    return degrees


def _degrees_at(tape: Any, point: Vector) -> set[int]:
    return {degree for degree, sign in enumerate(_core.homogeneous_signs(tape, point)) if sign}


def factor_tape(form: Form, direction: Vector) -> Factorization:
    """The factorization of a form that is taken as its tape; a constant has no factors."""
    program = form.program
    degrees = sorted(term_degrees(program.tape) | _degrees_at(program.tape, direction))
    if len(degrees) > 1:
        raise ValueError(
            f"the polynomial is not homogeneous: it has terms of degree {degrees[0]} "
            f"and of degree {degrees[-1]}"
        )
    if not degrees:
        raise vanishing_direction()
    whole = lone_factor(Plain(Recorded(form.num_variables, program), direction, degrees[0]))
    parts = []
    for part, power in _visible_factors(program):
        degree = max(_degrees_at(part.tape, direction), default=0)
        parts.append(
            Factor(Plain(Recorded(form.num_variables, part), direction, degree), None, power)
        )
    if sum(part.core.degree * part.power for part in parts) != whole.degree:
        parts = []
    return whole._replace(
        factors=_merge_linear([f for f in parts or whole.factors if f.core.degree])
    )


def lone_factor(core: Symmetric | Plain) -> Factorization:
    """The factorization that consists of this core."""
    tape = core.form.program.tape
    sign = int(_core.homogeneous_signs(tape, core.direction)[core.degree])
    if sign == 0:
        raise vanishing_direction()
    mantissa, exponent = tape.scaled_value(core.direction)
    log_size = math.log(abs(mantissa)) + exponent * math.log(2) if mantissa else -math.inf
    return Factorization((Factor(core),), sign, log_size)


def _visible_factors(program: Program) -> list[tuple[Program, int]]:
    """The operands of the products and powers that end the program, with their multiplicities.

    There are none if it does not split, or if the factors share so much that parting them costs.
    """
    powers = Counter({program.output: 1})
    pending, leaves = [-program.output], []
    while pending:
        node = -heapq.heappop(pending)
        k = node - program.first
        if k < 0 or program.ops[k] not in (MUL, POW):
            leaves.append(node)
            continue
        left, right = int(program.left[k]), int(program.right[k])
        for operand, times in [(left, right)] if program.ops[k] == POW else [(left, 1), (right, 1)]:
            if operand != ONE and times:
                if operand not in powers:
                    heapq.heappush(pending, -operand)
                powers[operand] += times * powers[node]
    if sum(powers[leaf] for leaf in leaves) < 2:
        return []
    budget = 4 * len(program.ops) + 100_000
    parts = []
    for leaf in reversed(leaves):
        parts.append((program.part(leaf), powers[leaf]))
        budget -= len(parts[-1][0].ops)
        if budget < 0:
            return []
    return parts


def _merge_linear(factors: list[Factor]) -> tuple[Factor, ...]:
    """Gathers the linear factors into one orthant for each multiplicity."""
    rows: dict[int, list[Any]] = {}
    others = []
    for factor in factors:
        core = factor.core
        assert isinstance(core, Plain)
        if core.degree == 1:
            rows.setdefault(factor.power, []).append(_unit_row(core))
        else:
            others.append(factor)
    orthants = [
        Factor(Symmetric.of(len(group), len(group)), sp.vstack(group, format="csr"), power)
        for power, group in rows.items()
    ]
    return (*orthants, *others)


def _unit_row(linear: Plain) -> sp.csr_array:
    """The coefficients of ℓ(x)/ℓ(e), which are in range even where those of ℓ are not."""
    row = _core.log_gradients(linear.form.program.tape, linear.direction[None])
    with np.errstate(all="ignore"):
        terms = row[0] * linear.direction
    if not np.isfinite(terms).all() or not math.fsum(terms):
        raise ValueError("a linear factor is too near to p(e) = 0 for double precision")
    return sp.csr_array(row / math.fsum(terms))
