"""Random mixes of all cones with a planted optimum, certificate or ray."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

import ddscvx as dds
from planted.cases import EVERY_FAMILY, case, degenerate_case, seeds
from planted.ill_posed import ill_posed_case
from planted.verdicts import in_dual_cone, judge


@pytest.mark.parametrize(
    ("make", "quick", "decided"),
    [(case, 200, 0.99), (degenerate_case, 50, 0), (ill_posed_case, 50, 0)],
)
def test_no_verdict_is_wrong_and_enough_are_decided(capsys, make, quick, decided):
    counts, lines = Counter(right=0, undecided=0, wrong=0), []
    for seed in seeds(quick):
        scaling = make(seed)
        verdict, reason = judge(scaling, dds.solve(scaling.problem(), threads=1))
        counts[verdict] += 1
        if verdict == "wrong" or (verdict == "undecided" and decided):
            lines.append(f"seed {seed} is {verdict}: {reason}")
    totals = ", ".join(f"{n} {verdict}" for verdict, n in counts.items())
    report = "\n".join([*lines, f"{make.__name__}: {totals}"])
    with capsys.disabled():
        print(f"\n{report}")
    assert counts["wrong"] == 0, report
    assert counts["right"] >= decided * counts.total(), report


@pytest.mark.parametrize("make", EVERY_FAMILY)
def test_planted_pairs_are_complementary_boundary_points(make):
    rng = np.random.default_rng(0)
    for _ in range(10):
        family = make(rng, 4)
        s, z = family.pair()
        assert abs(s @ z) <= 1e-12 * np.linalg.norm(s) * np.linalg.norm(z)
        assert family.contains(s + 1e-8 * family.centre)
        assert not family.contains(s - 1e-8 * family.centre)
        assert in_dual_cone(family, z + 1e-8 * family.dual_centre)
        assert not (family.dual_contains and family.dual_contains(z - 1e-8 * family.dual_centre))


def test_the_judge_rejects_spoilt_answers():
    statuses = set()
    for seed in range(0, 60, 5):
        scaling = case(seed)
        result = dds.solve(scaling.problem())
        statuses.add(result.status)
        assert judge(scaling, result)[0] == "right"
        changes = [{"status": "infeasible" if result.status == "optimal" else "optimal"}]
        if result.x is not None:
            changes.append({"x": 1.01 * result.x})
        if result.y is not None:
            changes.append({"y": [1.01 * part for part in result.y]})
        for change in changes:
            assert judge(scaling, dataclasses.replace(result, **change))[0] == "wrong"
    assert statuses == {"optimal", "infeasible", "unbounded"}
