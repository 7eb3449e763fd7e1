"""Checks the numbers that users give, and keeps them unrounded.

An *exact array* has dtype float64 if that loses nothing, and otherwise holds Python ints,
Fractions and floats as objects.
"""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Number: TypeAlias = int | Fraction | float
ExactArray: TypeAlias = NDArray[Any]
Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]

_EXACT_INTEGERS = 2**53


def is_number(value: Any) -> bool:
    """Whether this is a scalar of Python, NumPy or SymPy."""
    return isinstance(value, numbers.Number | np.bool_) or getattr(value, "is_number", 0) is True


def exact_number(value: Any, name: str) -> Number:
    try:
        rounded = math.nan if isinstance(value, str | bytes | np.complexfloating) else float(value)
    except OverflowError:
        raise ValueError(f"{name} has a number too large for double precision") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers, not {type(value).__name__}") from None
    if not math.isfinite(rounded):
        raise ValueError(f"{name} must hold finite real numbers, with no NaN, but has {value!r}")
    if isinstance(value, Decimal):
        value = Fraction(value)
    if not hasattr(value, "denominator"):
        return rounded
    numerator, denominator = int(value.numerator), int(value.denominator)
    if numerator != 0 and rounded == 0:
        raise ValueError(f"{name} has a number too small for double precision")
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def exact_array(values: Any, name: str) -> ExactArray:
    """A new exact array of finite real numbers."""
    array = as_array(values, name)
    if array.dtype.kind in "biuf":
        rounded = array.astype(np.float64)
        if not np.isfinite(rounded).all():
            raise ValueError(f"{name} has a NaN or infinite entry")
        given_as_floats = array is values and array.dtype.kind == "f"
        if given_as_floats or np.abs(rounded).max(initial=0) < _EXACT_INTEGERS:
            return rounded
        array = array if sp.issparse(values) else np.array(values, dtype=object)
    elif array.dtype.kind != "O":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype.name}")
    exact = [exact_number(value, name) for value in array.flat]
    return number_array(exact).reshape(array.shape)


def number_array(values: list[Number]) -> ExactArray:
    """The exact array of numbers that were checked already."""
    fit = all(type(v) is float or (type(v) is int and abs(v) <= _EXACT_INTEGERS) for v in values)
    return np.array(values, dtype=np.float64 if fit else object)


def python_numbers(array: ExactArray) -> list[Number]:
    """The entries of an exact vector, with whole floats as ints."""
    return [
        int(v) if type(v) is float and v.is_integer() and abs(v) <= _EXACT_INTEGERS else v
        for v in array.tolist()
    ]


def as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        return values.toarray() if sp.issparse(values) else np.asarray(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def exact_vector(values: Any, name: str, size: int) -> ExactArray:
    """A vector, row or column with one entry for each of `size` variables."""
    array = exact_array(values, name)
    if array.size != size or sum(length != 1 for length in array.shape) > 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but the polynomial has {size:,} variables"
        )
    return array.ravel()


def integer(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def index_array(values: Any, name: str) -> Indices:
    """Whole numbers, which may be stored as floats."""
    array = exact_array(values, name).astype(np.float64)
    bad = (array != np.rint(array)) | (array < 0) | (array >= _EXACT_INTEGERS)
    if bad.any():
        raise ValueError(f"{name} must be nonnegative integers, but one is {array[bad][0]:g}")
    return array.astype(np.int64)


def tolerance(value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < 1:
        raise ValueError(f"tol must be a number from 0 to below 1, not {value!r}")
    return float(value)


class ExactMatrix(NamedTuple):
    """The nonzero entries of a matrix, sorted by rows."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: ExactArray

    @classmethod
    def from_entries(
        cls, shape: tuple[int, int], rows: Any, columns: Any, values: ExactArray
    ) -> "ExactMatrix":
        order = np.lexsort((columns, rows))
        kept = order[values[order] != 0]
        return cls(shape, rows[kept].astype(np.int64), columns[kept].astype(np.int64), values[kept])

    @classmethod
    def parse(cls, matrix: Any, name: str) -> "ExactMatrix":
        array = (
            sp.coo_array(matrix, copy=True) if sp.issparse(matrix) else exact_array(matrix, name)
        )
        if array.ndim != 2 or 0 in array.shape:
            raise ValueError(f"{name} must be a nonempty matrix, but has shape {array.shape}")
        shape = int(array.shape[0]), int(array.shape[1])
        if isinstance(array, sp.coo_array):
            array.sum_duplicates()
            return cls.from_entries(shape, array.row, array.col, exact_array(array.data, name))
        rows, columns = np.nonzero(array)
        return cls(shape, rows, columns, array[rows, columns])

    def rounded(self) -> sp.csr_array:
        entries = self.values.astype(np.float64), (self.rows, self.columns)
        return sp.csr_array(entries, shape=self.shape)
