"""Turns node lists, monomials and SymPy expressions into programs."""

from typing import Any

import numpy as np

from ddscvx.polynomial.inputs import (
    ExactMatrix,
    exact_array,
    exact_number,
    index_array,
    integer,
)
from ddscvx.polynomial.limits import require_within_limits
from ddscvx.polynomial.program import ADD, MUL, ONE, POW, SUB, Builder, Program

_OPS: dict[Any, int] = {"add": ADD, "sub": SUB, "mul": MUL, "pow": POW}
_OPS |= {code: code for code in _OPS.values()}


def read_nodes(num_variables: Any, nodes: Any) -> Program:
    num_variables = integer(num_variables, "num_variables", 1)
    require_within_limits(variables=num_variables)
    names, lefts, rights, coefficients = _columns(nodes)
    ops = _op_codes(names)
    own = num_variables + 1 + np.arange(len(ops))
    if (ops < 0).any():
        k = int(np.argmin(ops))
        raise ValueError(
            f"node {own[k]} has the unknown operation {names[k]!r}; "
            "the operations are 'add', 'sub', 'mul' and 'pow', or their codes 0 to 3"
        )
    left = index_array(lefts, "the nodes' operands")
    right = index_array(rights, "the nodes' operands and exponents")
    exact = exact_array(coefficients, "the nodes' coefficients")
    if not left.shape == right.shape == exact.shape == ops.shape:
        raise ValueError("each of i, j and coef in a node (op, i, j, coef) must be one number")
    latest = np.maximum(left, np.where(ops == POW, ONE, right))
    if (latest >= own).any():
        k = int(np.argmax(latest >= own))
        raise ValueError(
            f"node {own[k]} refers forward, to node {latest[k]}; a node may use only earlier ones"
        )
    require_within_limits(degree=int(right[ops == POW].max(initial=0)))
    return Program(num_variables, ops, left, right, exact)


def _columns(nodes: Any) -> list[Any]:
    if isinstance(nodes, np.ndarray) and nodes.dtype.kind in "iuf":
        if nodes.ndim != 2 or nodes.shape[1] != 4 or len(nodes) == 0:
            raise ValueError(f"an array of nodes must have shape (N, 4), not {nodes.shape}")
        require_within_limits(nodes=len(nodes))
        return list(nodes.T)
    try:
        rows = list(nodes)
        lengths = set(map(len, rows))
        if lengths == {4}:
            require_within_limits(nodes=len(rows))
            return [[row[k] for row in rows] for k in range(4)]
    except (TypeError, KeyError):
        pass
    raise ValueError("nodes must be a nonempty sequence of quadruples (op, i, j, coef)")


def _op_codes(names: Any) -> Any:
    """The code of each operation, and −1 for those that are unknown."""
    if isinstance(names, np.ndarray):
        return np.where(np.isin(names, (ADD, SUB, MUL, POW)), names, -1).astype(np.int8)
    try:
        return np.array([_OPS.get(name, -1) for name in names], np.int8)
    except TypeError:
        raise ValueError("the op in a node (op, i, j, coef) must be a name or a code") from None


def read_monomials(exponents: Any, coefficients: Any) -> Program:
    table = ExactMatrix.parse(exponents, "exponents")
    weights = exact_array(coefficients, "coefficients")
    if weights.size != table.shape[0] or sum(length != 1 for length in weights.shape) > 1:
        raise ValueError(
            f"exponents has {table.shape[0]} rows, one a monomial, "
            f"but coefficients has shape {weights.shape}"
        )
    return monomial_program(table, weights.ravel())


def monomial_program(table: ExactMatrix, weights: Any) -> Program:
    count, num_variables = table.shape
    powers = index_array(table.values, "exponents")
    degree = int(np.bincount(table.rows, powers).max(initial=0))
    require_within_limits(variables=num_variables, degree=degree)
    builder = Builder(num_variables)
    factors, raised = table.columns + 1, powers > 1
    factors[raised] = builder.nodes(POW, factors[raised], powers[raised])
    terms, weighted = builder.fold(MUL, factors, table.rows, count), weights != 1
    terms[weighted] = builder.nodes(MUL, terms[weighted], ONE, weights[weighted])
    return builder.finish(builder.total(ADD, terms))


def read_sympy(expression: Any, symbols: Any) -> Program:
    """Follows the expression's own tree, through its attributes: SymPy is never imported."""
    symbols = list(symbols) if np.iterable(symbols) else [symbols]
    if not symbols or not all(getattr(symbol, "is_symbol", False) for symbol in symbols):
        raise ValueError("symbols must be a nonempty sequence of SymPy symbols")
    variables = {symbol: node for node, symbol in enumerate(symbols, 1)}
    if len(variables) != len(symbols):
        raise ValueError("symbols must be distinct")
    if not hasattr(expression, "as_expr"):
        raise ValueError(f"expr must be a SymPy expression, not {type(expression).__name__}")
    root = expression.as_expr()
    builder = Builder(len(symbols))
    # Keyed by identity, because comparing deep expressions recurses.
    nodes: dict[int, int] = {}
    pending = [root]
    while pending:
        part = pending[-1]
        operands = _operands(part)
        missing = [operand for operand in operands if id(operand) not in nodes]
        if missing:
            pending += reversed(missing)
        elif id(pending.pop()) not in nodes:
            inputs = [nodes[id(operand)] for operand in operands]
            nodes[id(part)] = _sympy_node(builder, part, inputs, variables)
    return builder.finish(nodes[id(root)])


def _operands(part: Any) -> tuple[Any, ...]:
    if part.is_Add or part.is_Mul:
        return part.args
    return part.args[:1] if part.is_Pow and part.exp.is_Integer and part.exp >= 0 else ()


def _sympy_node(builder: Builder, part: Any, inputs: list[int], variables: dict[Any, int]) -> int:
    if part.is_Pow and inputs:
        require_within_limits(degree=int(part.exp))
        return builder.node(POW, inputs[0], int(part.exp))
    if inputs:
        result = inputs[0]
        for operand in inputs[1:]:
            result = builder.node(ADD if part.is_Add else MUL, result, operand)
        return result
    if part.is_number:
        return builder.scaled(ONE, exact_number(part, "expr"))
    if part not in variables:
        reason = "is not among the symbols" if part.is_symbol else "is not a polynomial"
        raise ValueError(f"expr contains {part}, which {reason}")
    return variables[part]
