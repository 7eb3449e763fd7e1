"""The program of a directional derivative of any order, by Leibniz's rule."""

import math
from collections.abc import Sequence

from ddscvx.polynomial.inputs import Number
from ddscvx.polynomial.limits import require_within_limits
from ddscvx.polynomial.program import ADD, MUL, ONE, POW, SUB, Builder, Program

# The nodes of f, Df, D²f, ...; those past the end vanish.
Jet = list[int]


def derivative_program(program: Program, direction: Sequence[Number], order: int) -> Program:
    """Dʳp along `direction`, with O(r²) nodes for each product of p and O(r) for each sum."""
    nodes = program.nodes()
    require_within_limits(nodes=_size_bound(nodes, direction, order))
    builder = Builder(program.num_variables)

    def product(f: Jet, g: Jet) -> Jet:
        jet = []
        for k in range(min(order + 1, len(f) + len(g) - 1)):
            total = None
            for j in range(max(0, k + 1 - len(g)), min(k + 1, len(f))):
                a, b, weight = f[j], g[k - j], math.comb(k, j)
                if weight.bit_length() > 1000:
                    raise ValueError(f"a derivative of order {order} overflows double precision")
                if ONE in (a, b):
                    term = builder.scaled(max(a, b), weight)
                else:
                    term = builder.node(MUL, a, b, weight)
                total = term if total is None else builder.node(ADD, total, term)
            jet.append(total or ONE)
        return jet

    def power(f: Jet, exponent: int) -> Jet:
        if exponent == 0:
            return [ONE]
        result = f
        for bit in bin(exponent)[3:]:
            result = product(result, result)
            if bit == "1":
                result = product(result, f)
        return result

    def combine(op: int, f: Jet, g: Jet) -> Jet:
        common = [builder.node(op, a, b) for a, b in zip(f, g, strict=False)]
        return (
            common + f[len(g) :] + [builder.scaled(b, -1 if op == SUB else 1) for b in g[len(f) :]]
        )

    jets = [[ONE]]
    for variable, step in enumerate(direction, 1):
        jets.append([variable, builder.scaled(ONE, step)] if step else [variable])
    for op, left, right, coefficient in nodes:
        if op == POW:
            jet = power(jets[left], right)
        elif op == MUL:
            jet = product(jets[left], jets[right])
        else:
            jet = combine(op, jets[left], jets[right])
        jets.append(jet if coefficient == 1 else [builder.scaled(f, coefficient) for f in jet])
    output = jets[-1][order] if order < len(jets[-1]) else builder.scaled(ONE, 0)
    result = builder.finish(output)
    return result.part(result.output)


def _size_bound(
    nodes: list[tuple[int, int, int, Number]], direction: Sequence[Number], order: int
) -> int:
    """About how many nodes the derivative takes, from the lengths of the jets alone."""
    lengths = [1] + [2 if step else 1 for step in direction]
    size = 0
    for op, left, right, _ in nodes:
        f = lengths[left]
        if op == POW:
            length = min(order, (f - 1) * right) + 1
            size += length * length * right.bit_length()
        elif op == MUL:
            length = min(order + 1, f + lengths[right] - 1)
            size += length * (2 * min(f, lengths[right]) - 1)
        else:
            length = max(f, lengths[right])
            size += length
        lengths.append(length)
    return size
