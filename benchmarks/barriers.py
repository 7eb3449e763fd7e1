"""How the matrix norm and spectral barriers scale: `python -m benchmarks.barriers`."""

import time

import numpy as np
import scipy.sparse as sp

import ddscvx as dds
from ddscvx import cones

ROWS = 20


def nuclear_norm_dual(columns: int, measurements: sp.csc_array) -> dds.ConicProblem:
    """The dual of the least nuclear norm that matches measurements of a matrix of rank 2."""
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((ROWS, 2)) @ rng.standard_normal((2, columns))
    constant = np.r_[1, cones.pack(np.eye(ROWS))]
    A = sp.vstack([sp.csc_array((len(constant), measurements.shape[1])), measurements])
    block = (A, np.r_[constant, np.zeros(truth.size)], cones.MatrixNorm(ROWS, columns))
    return dds.ConicProblem(-truth.ravel(order="F") @ measurements, [block])


def dense_measurements(columns: int, count: int) -> sp.csc_array:
    return sp.csc_array(np.random.default_rng(1).standard_normal((ROWS * columns, count)))


def entry_measurements(columns: int, count: int) -> sp.csc_array:
    seen = np.sort(np.random.default_rng(1).choice(ROWS * columns, count, replace=False))
    return sp.eye_array(ROWS * columns, format="csc")[:, seen]


def relaxed_lmi(order: int, side: int = 50, variables: int = 100) -> dds.ConicProblem:
    """A derivative relaxation of I + Σ xᵢHᵢ ⪰ 0, with traceless Hᵢ so that it is bounded."""
    rng = np.random.default_rng(0)
    pencil = rng.standard_normal((variables, side, side))
    pencil += pencil.transpose(0, 2, 1)
    pencil -= np.trace(pencil, axis1=1, axis2=2)[:, None, None] * np.eye(side) / side
    c = rng.standard_normal(variables)
    if order == 0:
        A = np.transpose([cones.pack(matrix) for matrix in pencil])
        return dds.ConicProblem(c, [(A, cones.pack(np.eye(side)), cones.Semidefinite(side))])
    identity = np.eye(variables + 1)
    polynomial = dds.determinant([np.eye(side), *pencil], identity[0]).derivative(order)
    return dds.ConicProblem(c, [(identity[:, 1:], identity[0], cones.Hyperbolic(polynomial))])


def compare(title: str, problems: dict[str, dds.ConicProblem]) -> None:
    print(title)
    seconds = []
    for name, problem in problems.items():
        started = time.process_time()
        result = dds.solve(problem, threads=1)
        seconds.append(time.process_time() - started)
        print(
            f"  {name:10} {result.status:10} {result.objective:16.8g} "
            f"{result.iterations:3} iterations {seconds[-1]:7.2f} s of CPU "
            f"{seconds[-1] / seconds[0]:5.1f}×"
        )


def main() -> None:
    compare("A 50×50 LMI in 100 variables", {f"order {r}": relaxed_lmi(r) for r in (0, 1, 5, 20)})
    for title, measure in {
        "30 dense measurements": lambda n: dense_measurements(n, 30),
        "500 entries": lambda n: entry_measurements(n, 500),
        "a quarter of the entries": lambda n: entry_measurements(n, ROWS * n // 4),
    }.items():
        problems = {f"{ROWS}×{n}": nuclear_norm_dual(n, measure(n)) for n in (200, 2000)}
        compare(f"Least nuclear norm from {title}", problems)


if __name__ == "__main__":
    main()
