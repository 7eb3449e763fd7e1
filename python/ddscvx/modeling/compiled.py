"""A CVXPY model as a `ConicProblem` that depends on the model's Parameters.

All the work that does not depend on their values is done once, so that a re-solve costs a sparse
product each way.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ddscvx.conic import ConicProblem, cones
from ddscvx.conic.cones.base import Vector
from ddscvx.modeling.arguments import dense
from ddscvx.modeling.matrices import MatrixRoute, argument_map

Indices = NDArray[np.int64]


class RowGroup(NamedTuple):
    """The rows of a model that hold the arguments of `cones`, one cone after the other.

    A cone of matrices has a group to itself.
    """

    rows: Indices
    cones: list[cones.Cone]


class StuffedModel(NamedTuple):
    """A model in CVXPY's matrix form. With θ the Parameters' entries and then 1, `constraints @ θ`
    is [A b] by columns, and `objective @ θ` is c and then the offset."""

    objective: Any
    constraints: Any
    groups: list[RowGroup]
    dual_places: list[tuple[int, slice, tuple[int, ...]]]
    parameters: list[Any]
    variables: list[tuple[Any, int]]
    solution_id: int


class CompiledModel:
    """Makes the `ConicProblem` for the Parameters' values, and maps points between the two."""

    def __init__(self, model: StuffedModel) -> None:
        self.parameters, self.variables = model.parameters, model.variables
        self.solution_id, self._dual_places = model.solution_id, model.dual_places
        self._objective = sp.csr_array(model.objective)
        columns, width = self._objective.shape
        entries = sp.coo_array(model.constraints)
        rows = entries.shape[0] // columns
        # Each pair of a column of [A b] and an entry of θ that occurs is a column of its own here.
        column, row = np.divmod(entries.row.astype(np.int64), max(rows, 1))
        pairs, pair = np.unique(column * width + entries.col, return_inverse=True)
        coefficients = sp.csr_array((entries.data, (row, pair)), shape=(rows, len(pairs)))

        self._cones, row_map, self._dual_map = _arrange(model.groups, coefficients)
        self._shape = (row_map.shape[0], columns - 1)
        entries = sp.coo_array(row_map @ coefficients)
        column, factor = np.divmod(pairs[entries.col], width)
        places, place = np.unique(column * self._shape[0] + entries.row, return_inverse=True)
        self._values = sp.csr_array((entries.data, (place, factor)), shape=(len(places), width))
        column, row = np.divmod(places, max(self._shape[0], 1))
        self._rows = row.astype(np.int32)
        self._column_starts = np.searchsorted(column, np.arange(columns)).astype(np.int32)

    def conic_problem(self) -> ConicProblem:
        theta = np.concatenate([*(np.ravel(p.value, "F") for p in self.parameters), [1.0]])
        cost, values = self._objective @ theta, self._values @ theta
        count = self._column_starts[-1]
        A = sp.csc_array(
            (values[:count], self._rows[:count].copy(), self._column_starts.copy()), self._shape
        )
        A.eliminate_zeros()
        b = np.zeros(self._shape[0])
        b[self._rows[count:]] = values[count:]
        return ConicProblem.from_stacked(cost[:-1], A, b, self._cones, cost[-1])

    def duals(self, y: list[Vector]) -> dict[int, Any]:
        """The dual of each constraint, by its id."""
        stacked = self._dual_map @ np.concatenate([np.empty(0), *y])
        return {
            key: stacked[span].reshape(shape, order="F") if shape else float(stacked[span.start])
            for key, span, shape in self._dual_places
        }

    def start(self, x0: Any) -> Vector:
        """The conic problem's starting point, from values for some of the model's Variables."""
        if not isinstance(x0, Mapping):
            if len(self.variables) != 1:
                raise ValueError("option x0 must map Variables to values, as in x0={x: value}")
            x0 = {self.variables[0][0]: x0}
        start = np.zeros(self._shape[1])
        for variable, given in x0.items():
            stand_in, column = self._locate(variable)
            value = dense(given)
            if value.dtype.kind not in "iuf" or value.shape not in ((), variable.shape):
                raise ValueError(
                    f"option x0 must give {variable.name()} real numbers of shape "
                    f"{variable.shape}, not {value.dtype} of shape {value.shape}"
                )
            value = np.broadcast_to(value, variable.shape)
            start[column : column + stand_in.size] = _free_entries(variable, value, stand_in.size)
        return start

    def _locate(self, variable: Any) -> tuple[Any, int]:
        """CVXPY replaces a Variable with attributes by a plain one of the same id or name."""
        if not hasattr(variable, "attributes"):
            raise ValueError(f"the keys of option x0 must be Variables, not {variable!r}")
        found = [entry for entry in self.variables if entry[0].id == variable.id] or [
            entry for entry in self.variables if entry[0].name() == variable.name()
        ]
        if len(found) != 1 or variable.is_complex():
            raise ValueError(
                f"option x0 cannot set {variable.name()}: it must be a real Variable of this "
                "problem, with a name of its own, and gp=True takes no start"
            )
        return found[0]


def _free_entries(variable: Any, value: NDArray[Any], count: int) -> NDArray[Any]:
    if variable.attributes["diag"]:
        return np.diag(value)
    if variable.attributes["sparsity"]:
        return value[variable.sparse_idx]
    if count < variable.size:
        value = value[(..., *np.triu_indices(variable.shape[-1]))]
    return value.ravel(order="F")


def _arrange(
    groups: list[RowGroup], coefficients: sp.csr_array
) -> tuple[list[cones.Cone], sp.csr_array, sp.csr_array]:
    """The cones, the map from the model's rows to theirs, and the map back for duals.

    CVXPY expects the duals of vector cones in the cones' order, and those of equalities with the
    opposite sign.
    """
    all_cones: list[cones.Cone] = []
    none = np.empty(0, np.int64)
    places, sources, targets = [none], [none], [none]
    weights, dual_weights = [np.empty(0)], [np.empty(0)]
    size = 0
    sample = coefficients @ np.random.default_rng(0).uniform(1, 2, coefficients.shape[1])
    routes = {
        cone: MatrixRoute(cone, packing)
        for cone in {group.cones[0] for group in groups}
        if (packing := argument_map(cone)) is not None
    }
    for rows, members in groups:
        if members[0] not in routes:
            places.append(size + np.arange(len(rows)))
            sources.append(rows)
            targets.append(np.sort(rows))
            weights.append(np.ones(len(rows)))
            dual_weights.append(-weights[-1] if isinstance(members[0], cones.Zero) else weights[-1])
            size += len(rows)
        else:
            cone, entries = routes[members[0]].choose(coefficients, sample, rows)
            members = [cone]
            places.append(size + entries.row)
            sources.append(rows[entries.col])
            targets.append(sources[-1])
            weights.append(entries.data)
            dual_weights.append(entries.data)
            size += cone.dim
        all_cones += members
    place, shape = np.concatenate(places), (size, coefficients.shape[0])
    row_map = sp.csr_array((np.concatenate(weights), (place, np.concatenate(sources))), shape)
    dual_map = sp.csr_array(
        (np.concatenate(dual_weights), (np.concatenate(targets), place)), shape[::-1]
    )
    return all_cones, row_map, dual_map
