"""Exact reductions of problems with quantum cones, which often have no strictly feasible point.

Three steps, each with its way back: `substitution` removes the variables that short equalities
determine, `faces` states the equalities that the cones imply, and `cones` replaces each matrix cone
by what remains of it where all equalities hold.
"""

from ddscvx.conic.cones import QuantumEntropy, QuantumRelativeEntropy
from ddscvx.conic.problem import ConicProblem
from ddscvx.conic.reduction.cones import reduce_cones
from ddscvx.conic.reduction.faces import state_faces
from ddscvx.conic.reduction.substitution import substitute
from ddscvx.conic.reduction.survey import Survey
from ddscvx.conic.restatement import Restatement

# Each round lowers a rank; problems need one or two.
_MOST_ROUNDS = 8


def reduce(problem: ConicProblem) -> Restatement:
    """The reduced problem; the same one if it has no quantum cone."""
    result = Restatement.unchanged(problem)
    if not {QuantumEntropy, QuantumRelativeEntropy} & set(map(type, problem.cones)):
        return result
    result = result.then(substitute(problem))
    survey = Survey(result.problem)
    for _ in range(_MOST_ROUNDS):
        if (faces := state_faces(survey)) is None:
            break
        result = result.then(faces)
        survey = Survey(result.problem)
    return result.then(reduce_cones(survey))
