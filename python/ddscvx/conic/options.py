"""The solver's options, the same through CVXPY and through `solve`."""

import difflib
import numbers
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ddscvx.conic.cones.base import Vector
from ddscvx.conic.result import Iteration

MAX_THREADS = 1024


@dataclass(frozen=True)
class Options:
    tol: float = 1e-8
    max_iter: int = 300
    time_limit: float | None = None
    threads: int | None = None
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None
    x0: Any = None

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        known = [option.name for option in fields(cls)]
        for name in keywords:
            if name not in known:
                (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
                raise ValueError(
                    f"unknown option '{name}'; the nearest is '{nearest}', "
                    f"and the options are {', '.join(known)}"
                )
        return cls(**keywords)

    def __post_init__(self) -> None:
        self._require("tol", _is_real(self.tol) and 0 < self.tol < 1, "a number between 0 and 1")
        self._require(
            "max_iter", _is_integer(self.max_iter) and self.max_iter >= 0, "an integer, 0 or more"
        )
        self._require(
            "time_limit",
            self.time_limit is None or (_is_real(self.time_limit) and self.time_limit >= 0),
            "None or a number of seconds, 0 or more",
        )
        self._require(
            "threads",
            self.threads is None or (_is_integer(self.threads) and 0 < self.threads <= MAX_THREADS),
            f"None or an integer from 1 to {MAX_THREADS}",
        )
        self._require("verbose", self.verbose in (True, False), "True or False")
        self._require("callback", self.callback is None or callable(self.callback), "callable")

    def start(self, num_variables: int) -> Vector | None:
        """`x0` as a vector of the right size."""
        if self.x0 is None:
            return None
        start = np.asarray(self.x0)
        if start.dtype.kind not in "iuf" or not np.isfinite(start).all():
            raise ValueError("option x0 must be a vector of finite real numbers, with no NaN")
        if start.shape != (num_variables,):
            raise ValueError(
                f"option x0 has shape {start.shape}, but the problem has {num_variables} variables"
            )
        return start.astype(np.float64)

    def _require(self, name: str, holds: bool, rule: str) -> None:
        if not holds:
            raise ValueError(f"option {name} is {getattr(self, name)!r}, but it must be {rule}")


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_integer(value: object) -> bool:
    return _is_real(value) and isinstance(value, numbers.Integral)
