"""Other solvers, behind one interface; each module imports its solver, which may be absent.

A peer has `NAME`, `describe()`, `warm_up()` and `attempts(problem, file, settings)`. The last gives
the ways to solve the problem, likeliest best first, or none if the peer lacks a cone. An attempt is
a function of the time limit that converts the problem, solves it and returns an `Answer`.
"""

from typing import NamedTuple


class Settings(NamedTuple):
    threads: int
    tol: float
    time_limit: float
    memory_mb: float


class Answer(NamedTuple):
    """A status in CVXPY's words and an objective in the file's sense; conversion is not timed."""

    status: str
    objective: float
    iterations: int
    seconds: float
    note: str = ""


def file_objective(problem, value):
    return problem.objective_sign * (value + problem.offset)
