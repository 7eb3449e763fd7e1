"""Judges a result against its plant, in the plant's own well-scaled units."""

import numpy as np

from planted.plants import OUTCOMES

TOLERANCE = 1e-5
INACCURATE_TOLERANCE = 1e-2
STATUS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "both infeasible": "infeasible",
    "unattained": "optimal",
    "weakly infeasible": "infeasible",
    "weakly unbounded": "unbounded",
}


def judge(scaling, result):
    """The verdict, such as "right", "undecided" or "wrong", and the reason for it."""
    plant, claim = scaling.plant, result.status.removesuffix("_inaccurate")
    report = f"planted {plant.outcome}, got {result.status} ({result.message})"
    if claim not in STATUS.values():
        return "undecided", report
    decided = claim == result.status
    if plant.outcome == "weakly infeasible" and result.status == "optimal":
        # Such as exp(x) ≤ 0 at x = −20. No solver with a tolerance can rule these points out.
        holds = all(_optimum(scaling, result, TOLERANCE).values())
        return "feasible within tolerance" if holds else "wrong", report
    if plant.outcome not in OUTCOMES and not decided:
        # An ill-posed problem is as close as one likes to problems with another outcome.
        return "undecided", report
    if claim != STATUS[plant.outcome]:
        return "wrong", report
    if plant.outcome.startswith("weakly"):
        return "right", report  # No certificate or ray exists that could be checked.
    tolerance = TOLERANCE if decided else INACCURATE_TOLERANCE
    checks = {"optimal": _optimum, "infeasible": _certificate, "unbounded": _ray}[claim]
    failed = [name for name, holds in checks(scaling, result, tolerance).items() if not holds]
    if failed:
        return "wrong", f"{report}, but with a bad {', '.join(failed)}"
    return "right" if decided else "undecided", report


def _optimum(scaling, result, tolerance):
    plant, (objective, x, y) = scaling.plant, scaling.undo(result)
    slack = tolerance * (1 + abs(plant.optimum))
    primal_slack, dual_slack = (tolerance * (1 + np.abs(v).max()) for v in (plant.b, plant.c))
    return {
        "objective": abs(objective - plant.optimum) <= slack,
        "c·x": abs(plant.c @ x - plant.optimum) <= slack,
        "b·y": abs(plant.b @ y + plant.optimum) <= slack,
        "primal point": _in_cones(plant, plant.A @ x + plant.b, primal_slack),
        "dual point": _in_dual_cones(plant, y, dual_slack),
        "dual residual": np.abs(plant.A.T @ y - plant.c).max() <= dual_slack,
    }


def _certificate(scaling, result, tolerance):
    plant, y = scaling.plant, scaling.undo(result)[2] * scaling.of_b * scaling.of_c
    return {
        "normalisation": abs(plant.b @ y + 1) <= tolerance,
        "certificate residual": np.abs(plant.A.T @ y).max() <= tolerance,
        "certificate": _in_dual_cones(plant, y, tolerance),
    }


def _ray(scaling, result, tolerance):
    plant, x = scaling.plant, scaling.undo(result)[1] * scaling.of_b * scaling.of_c
    return {
        "normalisation": abs(plant.c @ x + 1) <= tolerance,
        "ray": _in_cones(plant, plant.A @ x, tolerance),
    }


def _in_cones(plant, s, slack):
    *parts, equalities = plant.split(s)
    return (np.abs(equalities) <= slack).all() and all(
        family.contains(part + slack * family.centre)
        for family, part in zip(plant.families, parts, strict=True)
    )


def _in_dual_cones(plant, y, slack):
    return all(
        in_dual_cone(family, part + slack * family.dual_centre)
        for family, part in zip(plant.families, plant.split(y)[:-1], strict=True)
    )


def in_dual_cone(family, z):
    """Without a closed form, this can only try z against some boundary points of the cone."""
    if family.dual_contains is not None:
        return family.dual_contains(z)
    margin = -1e-12 * np.abs(z).max()
    return z @ family.centre > 0 and all(z @ family.pair()[0] > margin for _ in range(5))
