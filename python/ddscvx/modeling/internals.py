"""Every use of CVXPY's internals.

CVXPY's matrix stuffing drops, without a word, any constraint that is not of its own kinds. So
each of ours has a canonicaliser. Under "DDS" that returns `NonNeg(_Tag(rows, cone))`, and
`read_model` finds the tags again. Under another solver it returns an exact reformulation or
raises, so that a tag never gets there. CVXPY's tables gain entries; its classes stay as they are.
"""

import copy
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.atoms.affine.wraps import Wrap, skew_symmetric_wrap, symmetric_wrap
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.power import Power
from cvxpy.lin_ops import lin_utils
from cvxpy.reductions.complex2real.canonicalizers import CANON_METHODS as COMPLEX_CANON_METHODS
from cvxpy.reductions.cone2cone.exact import ExactCone2Cone
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities import scopes

from ddscvx.conic import Result, cones
from ddscvx.modeling import entropy
from ddscvx.modeling.compiled import CompiledModel, RowGroup, StuffedModel
from ddscvx.modeling.matrices import argument_map, double, without_sparse
from ddscvx.modeling.reformulation import kinds_needed, reformulate

NAME = "DDS"

Canonical = tuple[Any, list[cp.Constraint]]

# With qcp=True, CVXPY calls canonicalisers before it knows the solver, and passes no context.
_UNDECIDED: Any = object()

# CVXPY works out from a model's atoms which cones a solver must have.
_ATOM_OF_KIND = {
    cp.SOC: cp.quad_over_lin,
    cp.PSD: cp.lambda_max,
    cp.ExpCone: cp.exp,
    cp.PowCone3D: Power,
}

_QUANTUM_VALUES = {
    cp.von_neumann_entr: entropy.von_neumann_entropy,
    cp.quantum_rel_entr: entropy.quantum_relative_entropy,
}


class _Tag(Wrap):
    """The identity, on rows that belong in `cone` although they sit in a NonNeg."""

    def __init__(self, rows: cp.Expression, cone: cones.Cone) -> None:
        self.cone = cone
        super().__init__(rows)

    def get_data(self) -> list[Any]:
        return [self.cone]


def _stack(parts: Sequence[Any]) -> cp.Expression:
    return cp.hstack([cp.vec(part, order="F") for part in parts])


def _constrain(owner: str, cone: cones.Cone, parts: Sequence[Any], context: Any) -> Canonical:
    """The constraint whose dual belongs to the stacked parts, and the others that it needs."""
    rows = _stack(parts)
    if _is_dds(context):
        return cp.NonNeg(_Tag(rows, cone)), []
    solver = getattr(context, "solver_name", None)
    refusal = cp.SolverError(f'The solver {solver} cannot solve this {owner}; pass solver="DDS".')
    if context is None or kinds_needed(cone) is None:
        raise refusal
    copied, packing = cp.Variable(rows.size), argument_map(cone)
    pending = reformulate(cone, copied if packing is None else packing @ copied)
    accepted = []
    # The chain may have been built without the conversions that these constraints need.
    while pending:
        constraint = pending.pop()
        if type(constraint) in context.solver_supported_constraints:
            accepted.append(constraint)
        elif convert := ExactCone2Cone.CANON_METHODS.get(type(constraint)):
            if type(constraint) is cp.PSD and context.psd_triangle_kind is None:
                raise refusal
            converted, others = convert(constraint, constraint.args, solver_context=context)
            pending += [converted, *others]
        else:
            raise refusal
    return copied == rows, accepted


def _is_dds(context: Any) -> bool:
    return getattr(context, "solver_name", None) == NAME


def _stand_in_atoms(cone: cones.Cone) -> list[type]:
    kinds = kinds_needed(cone) or set()
    return [atom for kind, atom in _ATOM_OF_KIND.items() if kind in kinds]


def _add_canonicalizer(kind: type, canonicalize: Callable[..., Canonical]) -> None:
    """The table is looked up by exact type, so a subclass would need an entry not to be dropped.
    But every solved problem pickles the whole table, and would then depend on that subclass."""
    if not kind.__module__.startswith(f"{__package__}."):
        raise TypeError(f"{kind.__name__}: ddscvx's constraints and atoms cannot be subclassed")
    CANON_METHODS[kind] = canonicalize


class ConeConstraint(cp.Constraint):
    """Affine arguments in a cone. The constructor takes the arguments, then `_data`, then an id."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _add_canonicalizer(cls, ConeConstraint._canonicalize)
        COMPLEX_CANON_METHODS[cls] = ConeConstraint._make_real

    def _cone(self) -> cones.Cone:
        """The cone, with real matrices."""
        raise NotImplementedError

    def _parts(self, args: list[Any]) -> list[Any]:
        """What to stack into the cone's arguments: `args`, and any constant 1 that it needs."""
        return args

    def _data(self) -> list[Any]:
        return []

    def _doubled(self) -> list[bool]:
        """Which arguments are matrices that double if one is complex; the others are entropies."""
        return [False] * len(self.args)

    def get_data(self) -> list[Any]:
        return [*self._data(), self.id]

    def is_dcp(self, dpp: bool = False) -> bool:
        if dpp:
            with scopes.dpp_scope():
                return self.is_dcp()
        return all(arg.is_affine() for arg in self.args)

    def is_dqcp(self) -> bool:
        return self.is_dcp()

    def is_dgp(self, dpp: bool = False) -> bool:
        return False

    def is_dnlp(self) -> bool:
        return False

    def is_complex(self) -> bool:
        """False, so that CVXPY passes the dual through; `save_dual_value` makes it complex."""
        return False

    def atoms(self) -> list[type]:
        return super().atoms() + _stand_in_atoms(self._cone())

    def _canonicalize(self, args: list[Any], solver_context: Any = _UNDECIDED) -> Canonical:
        if solver_context is _UNDECIDED:
            return self, []
        return _constrain(type(self).__name__, self._cone(), self._parts(args), solver_context)

    def _make_real(self, real: list[Any], imaginary: list[Any], _: Any) -> tuple[Any, None]:
        if all(part is None for part in imaginary):
            return self.copy(real), None
        args = []
        for original, is_matrix, *pair in zip(
            self.args, self._doubled(), real, imaginary, strict=True
        ):
            arg = double(*pair) if is_matrix else 2 * pair[0]
            args.append(symmetric_wrap(arg) if is_matrix and original.is_hermitian() else arg)
        return self.copy(args), None


class ConeAtom(Atom):
    """A scalar function f of one affine vector, whose epigraph or hypograph is a cone's slice."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _add_canonicalizer(cls, ConeAtom._canonicalize)

    def _cone(self) -> cones.Cone:
        raise NotImplementedError

    def _point(self, x: cp.Expression, t: cp.Expression) -> cp.Expression:
        """The point that lies in the cone just when t bounds f(x)."""
        raise NotImplementedError

    def is_linearizable_convex(self) -> bool:
        return self.is_constant()

    def is_linearizable_concave(self) -> bool:
        return self.is_constant()

    def atoms(self) -> list[type]:
        return super().atoms() + _stand_in_atoms(self._cone())

    def _canonicalize(self, args: list[Any], solver_context: Any = _UNDECIDED) -> Canonical:
        if solver_context is _UNDECIDED:
            return _postpone(self)
        t = cp.Variable()
        point = self._point(cp.vec(args[0], order="F"), t)
        main, others = _constrain(type(self).__name__, self._cone(), [point], solver_context)
        return t, [*others, main]


def _postpone(atom: Any) -> Canonical:
    """Keeps an atom as it is, behind a bound, until the solver is known."""
    t = cp.Variable(atom.shape)
    return t, [atom <= t if atom.is_atom_convex() else atom >= t]


def _nodes(roots: Sequence[Any]) -> Iterator[Any]:
    """Each expression, constraint and nested problem under the roots, once."""
    pending, seen = list(roots), set()
    while pending:
        node = pending.pop()
        if isinstance(node, list):
            pending += node
        elif id(node) not in seen:
            seen.add(id(node))
            yield node
            pending += [node.f, *node.args] if isinstance(node, cp.perspective) else node.args


def _needs_tag(atom: Any) -> bool:
    return any(
        isinstance(node, (ConeAtom, ConeConstraint, *_QUANTUM_VALUES)) for node in _nodes([atom])
    )


def _reroute(
    exact: Callable[..., Canonical],
    original: Callable[..., Canonical],
    atom: Any,
    args: list[Any],
    solver_context: Any = _UNDECIDED,
) -> Canonical:
    """The canonicaliser of one of CVXPY's atoms: `exact` under "DDS", and else its own."""
    if solver_context is _UNDECIDED:
        return _postpone(atom) if _needs_tag(atom) else original(atom, args)
    usual = functools.partial(original, atom, args, solver_context=solver_context)
    return exact(atom, args, usual) if _is_dds(solver_context) and _needs_tag(atom) else usual()


def _exact_entropy(_: Any, args: list[Any], __: Any) -> Canonical:
    t, cone = cp.Variable(), cones.QuantumEntropy(_side(args[0]))
    return -t, [cp.NonNeg(_Tag(_stack([t, 1, *args]), cone))]


def _exact_relative_entropy(_: Any, args: list[Any], __: Any) -> Canonical:
    if args[0].shape != args[1].shape:
        raise ValueError(
            "the arguments of quantum_rel_entr must have the same size, "
            f"but they have shapes {args[0].shape} and {args[1].shape}"
        )
    t, cone = cp.Variable(), cones.QuantumRelativeEntropy(_side(args[0]))
    return t, [cp.NonNeg(_Tag(_stack([t, *args]), cone))]


def _side(matrix: cp.Expression) -> int:
    if matrix.size > 1 and matrix.ndim != 2:
        raise ValueError(f"a quantum entropy needs a square matrix, not the shape {matrix.shape}")
    return max(matrix.shape, default=1)


def _tagged_perspective(atom: Any, _: Any, original: Callable[[], Canonical]) -> Canonical:
    """CVXPY stuffs f and rebuilds each constraint from its rows; this puts the tags back."""
    bound, constraints = original()
    inner = cp.Problem(cp.Minimize(atom.f) if atom.f.is_convex() else cp.Maximize(atom.f))
    program = inner
    for reduction in inner._construct_chain(solver=NAME, ignore_dpp=True).reductions[:-1]:
        program, _ = reduction.apply(program)
    for k, source in enumerate(program.constraints):
        if isinstance(source.args[0], _Tag):
            constraints[k] = cp.NonNeg(_Tag(constraints[k].args[0], source.args[0].cone))
    return bound, constraints


def _keep_hermitian(
    original: Callable[..., Any], atom: Any, real: list[Any], imaginary: list[Any], ids: Any
) -> Any:
    """CVXPY forgets that sums of Hermitian matrices are Hermitian when it splits them."""
    if any(part is not None for part in imaginary):
        real, imaginary = ([without_sparse(part) for part in parts] for parts in (real, imaginary))
    for k, arg in enumerate(atom.args):
        if arg.ndim == 2 and real[k] is not None and not real[k].is_symmetric():
            real[k] = symmetric_wrap(real[k])
        if arg.ndim == 2 and imaginary[k] is not None and not imaginary[k].is_skew_symmetric():
            imaginary[k] = skew_symmetric_wrap(imaginary[k])
    return original(atom, real, imaginary, ids)


def read_model(program: Any) -> StuffedModel:
    """Describes a `ParamConeProg`, whose rows are each constraint's arguments by columns."""
    linear: dict[type, list[Any]] = {cones.Zero: [], cones.Nonnegative: []}
    groups, dual_places, start = [], [], 0
    for constraint in program.constraints:
        stop = start + sum(arg.size for arg in constraint.args)
        rows, first = np.arange(start, stop), constraint.args[0]
        shape: Any = (len(rows),) if len(rows) > 1 else ()
        if isinstance(first, _Tag):
            groups.append(RowGroup(rows, [first.cone]))
        elif isinstance(constraint, cp.Zero | cp.NonNeg):
            linear[cones.Zero if isinstance(constraint, cp.Zero) else cones.Nonnegative] += [rows]
        elif isinstance(constraint, cp.PSD):
            shape, side = first.shape, first.shape[-1]
            batch = rows.reshape(side * side, -1).T
            groups += [RowGroup(matrix, [cones.Semidefinite(side)]) for matrix in batch]
        else:
            members = _vector_cones(constraint)
            ends = np.cumsum([arg.size for arg in constraint.args[:-1]])
            by_cone = np.hstack([part.reshape(len(members), -1) for part in np.split(rows, ends)])
            groups.append(RowGroup(by_cone.ravel(), members))
        dual_places.append((constraint.id, slice(start, stop), shape))
        start = stop
    merged = [(np.concatenate(parts), kind) for kind, parts in linear.items() if parts]
    return StuffedModel(
        objective=program.q,
        constraints=program.A,
        groups=[RowGroup(rows, [kind(len(rows))]) for rows, kind in merged] + groups,
        dual_places=dual_places,
        parameters=sorted(program.parameters, key=lambda p: program.param_id_to_col[p.id]),
        variables=[(v, program.var_id_to_col[v.id]) for v in program.variables],
        solution_id=program.x.id,
    )


def _vector_cones(constraint: Any) -> list[cones.Cone]:
    count = int(constraint.num_cones())
    if isinstance(constraint, cp.SOC):
        return [cones.SecondOrder(constraint.size // count)] * count
    if isinstance(constraint, cp.ExpCone):
        return [cones.Exponential()] * count
    alpha = np.ravel(constraint.alpha.value, "F")
    if isinstance(constraint, cp.PowCone3D):
        return [cones.Power(power) for power in np.broadcast_to(alpha, count)]
    return [cones.GeneralizedPower(powers) for powers in alpha.reshape(count, -1).tolist()]


class _CachedModel(CompiledModel):
    def __deepcopy__(self, memo: Any) -> None:
        """A deep copy gives every Variable a new id, so the copied problem must compile anew."""


def _forget_forms(leaves: Iterable[Any]) -> None:
    """A leaf caches its linear form with its id inside. A deep copy would keep the form and change
    the id, on which CVXPY's compiler aborts the process."""
    for leaf in leaves:
        for name in list(vars(leaf)):
            if name.endswith("_canonical_form"):
                vars(leaf).pop(name, None)


def _reserve_ids(count: int) -> None:
    """After unpickling in another process, CVXPY would give a problem's ids out a second time."""
    if count > lin_utils.ID_COUNTER.count:
        lin_utils.ID_COUNTER.count = count


class Interface(ConicSolver):
    """The part of the solver that speaks CVXPY's protocol; `solve_via_data` returns a `Result`."""

    SUPPORTED_CONSTRAINTS = (
        cp.Zero,
        cp.NonNeg,
        cp.SOC,
        cp.PSD,
        cp.ExpCone,
        cp.PowCone3D,
        cp.PowConeND,
    )

    def name(self) -> str:
        return NAME

    def __getstate__(self) -> dict[str, int]:
        return {"next_id": lin_utils.ID_COUNTER.count}

    def __setstate__(self, state: dict[str, int]) -> None:
        _reserve_ids(state["next_id"])

    def import_solver(self) -> None:
        """The compiled core came with this module."""

    def can_solve(self, problem_form: Any) -> bool:
        """The one call that shows a solver the user's own problem, ahead of its compilation."""
        _prepare(problem_form._problem)
        return super().can_solve(problem_form)

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """CVXPY keeps what is under PARAM_PROB, and passes it here at a re-solve."""
        model = problem
        if not isinstance(problem, _CachedModel):
            model = _CachedModel(read_model(problem))
            _forget_forms([*problem.variables, *problem.parameters])
        data = {settings.PARAM_PROB: model, "model": model, "conic_problem": model.conic_problem()}
        return data, {"model": model}

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        if solution.status == cp.SOLVER_ERROR:
            raise cp.SolverError(f"Solver '{NAME}' failed: {solution.message}")
        model = inverse_data["model"]
        duals = {} if solution.y is None else model.duals(solution.y)
        statistics = {
            settings.SOLVE_TIME: solution.solve_time,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if solution.status not in settings.SOLUTION_PRESENT:
            return failure_solution(solution.status, statistics, duals)
        point = {model.solution_id: np.array(solution.x)}
        return Solution(solution.status, solution.objective, point, duals, statistics)


def _prepare(problem: cp.Problem) -> None:
    """Readies a problem that may be a copy, and makes its value right at singular matrices.

    `Problem.value` comes from the atoms' own code, which gives NaN or ±∞ for the entropy of a pure
    state. The atoms of this problem, and no others, get ours.
    """
    nodes = list(_nodes([problem]))
    _reserve_ids(1 + max(getattr(node, "id", 0) for node in nodes))
    _forget_forms(node for node in nodes if isinstance(node, cp.Variable | cp.Parameter))
    for node in nodes:
        if type(node) in _QUANTUM_VALUES:
            _use_our_value(node)


def _use_our_value(atom: Any) -> Any:
    atom.numeric = _QUANTUM_VALUES[type(atom)]
    if atom.is_constant():
        # It is a copy that gets evaluated into the problem's data.
        atom.copy = functools.partial(_copy_with_our_value, atom)
    return atom


def _copy_with_our_value(atom: Any, args: Any = None, id_objects: Any = None) -> Any:
    return _use_our_value(type(atom).copy(atom, args, id_objects))


class Compilation:
    """A problem as it stands now, to be given its answer later, when Parameters may have moved."""

    def __init__(self, problem: cp.Problem, **keywords: Any) -> None:
        self._problem = problem
        self._parameters = [(p, copy.copy(p._value)) for p in problem.parameters()]
        for parameter, value in self._parameters:
            if value is None:
                raise cp.error.ParameterError(f"the Parameter {parameter.name()} has no value")
        self.data, chain, self._inverse_data = problem.get_problem_data(NAME, **keywords)
        # Reductions keep state from their latest use, which their inversion needs.
        self._chain = type(chain)(reductions=[copy.copy(step) for step in chain.reductions])

    def unpack(self, result: Result) -> None:
        current = [(parameter, parameter._value) for parameter, _ in self._parameters]
        try:
            for parameter, value in self._parameters:
                parameter._value = value
            self._problem.unpack_results(result, self._chain, self._inverse_data)
        finally:
            for parameter, value in current:
                parameter._value = value


def mark_failed(problem: cp.Problem) -> None:
    """Leaves no earlier answer on a problem whose solve has failed."""
    problem._clear_solution()
    problem._status, problem._solver_stats = cp.SOLVER_ERROR, None


def register(solver: Interface) -> None:
    """Adds the solver to CVXPY's lists, last, so that it is nobody's default."""
    defines.SOLVER_MAP_CONIC[NAME] = solver
    for names in defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS:
        if NAME not in names:
            names.append(NAME)
    for kind, exact in (
        (cp.von_neumann_entr, _exact_entropy),
        (cp.quantum_rel_entr, _exact_relative_entropy),
        (cp.perspective, _tagged_perspective),
    ):
        CANON_METHODS[kind] = functools.partial(_reroute, exact, CANON_METHODS[kind])
    for kind in _QUANTUM_VALUES:
        COMPLEX_CANON_METHODS[kind] = functools.partial(
            _keep_hermitian, COMPLEX_CANON_METHODS[kind]
        )
