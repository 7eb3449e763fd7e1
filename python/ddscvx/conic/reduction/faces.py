"""States as equalities, M(x) K = 0, what the cones imply about the kernels of their matrices.

Their multipliers return to the cone's dual, along with a multiple of the matrix that exposes the
face. The dual optimum is in general not attained: only an infinite multiple would put the sum in
the dual cone. A finite one leaves it outside by about (multiplier)² / multiple.
"""

from typing import NamedTuple

import numpy as np

from ddscvx.conic.cones import Semidefinite, Zero
from ddscvx.conic.cones.base import Vector
from ddscvx.conic.packing import packed_size
from ddscvx.conic.reduction.duals import STEEPNESS
from ddscvx.conic.reduction.exposure import exposing_root, is_searchable
from ddscvx.conic.reduction.pencil import adjoint, complement, packed, unpacked
from ddscvx.conic.reduction.rows import Array, Rows
from ddscvx.conic.reduction.survey import Argument, Survey
from ddscvx.conic.restatement import Restatement, Solution


class _Face(NamedTuple):
    """`argument` annihilates `kernel`, as the dual vector `exposing` on the rows `span` proves."""

    argument: Argument
    kernel: Array
    span: slice
    exposing: Vector


class _Statement(NamedTuple):
    """The new equalities: those entries of basis* M basis that involve the kernel and can move."""

    basis: Array
    positions: Array
    rows: Rows


def state_faces(survey: Survey) -> Restatement | None:
    """The problem with further equalities, or None if none is found."""
    if not survey.is_consistent:
        return None
    faces = _evident_faces(survey) or _exposed_faces(survey)
    statements = [_state(face) for face in faces]
    added = sum(len(statement.positions) for statement in statements)
    if added == 0:
        return None
    problem = survey.problem
    rows = Rows.stack([survey.rows, *(statement.rows for statement in statements)])

    def restore(x: Vector | None, y: Vector | None) -> Solution:
        if y is None:
            return x, y
        start = len(problem.b)
        original = y[:start].copy()
        for face, (basis, positions, _) in zip(faces, statements, strict=True):
            pencil, span = face.argument
            rotated = np.zeros(len(pencil.rows.b))
            rotated[positions] = y[start : start + len(positions)]
            start += len(positions)
            # Earlier steps have left steep slopes on the kernel, which must not be multiplied.
            rest = basis[:, : pencil.side - face.kernel.shape[1]]
            inner = adjoint(rest) @ unpacked(y[span], pencil.hermitian) @ rest
            size, pull = abs(inner).max(initial=0), np.linalg.norm(rotated)
            multiplier = basis @ unpacked(rotated, pencil.hermitian) @ adjoint(basis)
            original[span] += packed(multiplier, pencil.hermitian)
            original[face.span] += (STEEPNESS * min(size, pull) + 2 * pull) * face.exposing
        survey.rebalance(original, rows.transposed_times(y, survey.variables))
        return x, original

    return Restatement(rows.problem(problem, problem.c, [*problem.cones, Zero(added)]), restore)


def _state(face: _Face) -> _Statement:
    pencil = face.argument.pencil
    rest = complement(face.kernel)
    basis = np.hstack([rest, complement(rest)])
    rotated = pencil.compress(basis)
    first = packed_size(rest.shape[1], pencil.hermitian)
    positions = first + np.flatnonzero(rotated.samples[:, first:].any(axis=0))
    return _Statement(basis, positions, rotated.rows.take(positions))


def _exposed_by(argument: Argument, root: Array) -> _Face:
    """For a root with orthogonal columns."""
    lengths = np.linalg.norm(root, axis=0)
    exposing = packed(root @ adjoint(root), argument.pencil.hermitian) / lengths.min() ** 2
    return _Face(argument, root / lengths, argument.span, exposing)


def _evident_faces(survey: Survey) -> list[_Face]:
    """A zero on the diagonal empties its row, and X vanishes on the kernel of Y."""
    faces = []
    for k, arguments in survey.arguments.items():
        for argument in arguments:
            pattern = argument.pencil.pattern
            if (emptied := ~pattern.diagonal() & pattern.any(axis=0)).any():
                identity = np.eye(len(pattern), dtype=argument.pencil.matrices.dtype)
                faces.append(_exposed_by(argument, identity[:, emptied]))
        if isinstance(survey.problem.cones[k], Semidefinite):
            continue
        x, y = survey.relative_arguments(k)
        if (kernel := y.kernel).size == 0 or x.annihilates(kernel):
            continue
        if len(arguments) == 2:
            face = _exposed_by(arguments[1], kernel)._replace(argument=arguments[0])
        else:
            row_of_u = arguments[0].span.start - 1
            face = _Face(arguments[0], kernel, slice(row_of_u, row_of_u + 1), np.ones(1))
        faces.append(face)
    return faces


def _exposed_faces(survey: Survey) -> list[_Face]:
    """At most one. Semidefinite blocks go first, because the other matrices tend to follow them."""
    points, cones = [survey.point], survey.problem.cones
    for k in sorted(survey.arguments, key=lambda k: type(cones[k]) is not Semidefinite):
        for argument in survey.arguments[k]:
            if not is_searchable(argument.pencil):
                return []
            if (root := exposing_root(survey, argument.pencil, points)) is not None:
                return [_exposed_by(argument, root)]
    return []
