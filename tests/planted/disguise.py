"""A plant as a careless modeller would state it: badly scaled, and with redundant parts."""

import dataclasses

import numpy as np

import ddscvx as dds
from planted.families import count, self_dual


def with_redundancy(rng, plant):
    """The same program with repeated cones, implied and dependent rows, and unused variables."""
    families, c = list(plant.families), plant.c
    *blocks, equalities = plant.split(np.c_[plant.A, plant.b])
    if rng.random() < 0.15:
        repeated = rng.integers(len(families))
        families.append(families[repeated])
        blocks.append(blocks[repeated])
    if rng.random() < 0.3:
        implied = [f.dual_centre @ block for f, block in zip(families, blocks, strict=True)]
        rows = np.array([*implied[:3], implied[0], np.r_[0 * c, 1]])
        blocks.append(rows * (np.abs(rows) > 1e-12))
        orthant = dds.cones.Nonnegative(len(rows))
        families.append(self_dual(orthant, np.ones(len(rows)), None, lambda s: s.min() > 0))
    if rng.random() < 0.3:
        combinations = rng.integers(-2, 3, (count(rng, 1, 3), len(equalities))) @ equalities
        combinations *= np.abs(combinations) > 1e-12
        equalities = rng.permutation(np.r_[equalities, combinations])
    stacked = np.vstack([*blocks, equalities])
    A, b = stacked[:, :-1], stacked[:, -1]
    if rng.random() < 0.2:
        unused = rng.integers(len(c) + 1, size=2)
        A, c = np.insert(A, unused, 0, axis=1), np.insert(c, unused, 0)
    return dataclasses.replace(plant, families=families, c=c, A=A, b=b)


class Scaling:
    """Factors for a plant's rows and columns, and for the whole of c and of b."""

    def __init__(self, rng, plant):
        def factors(decades, shape=None):
            return 10 ** rng.uniform(-decades, decades, shape)

        self.plant = plant
        self.cones = [family.cone for family in plant.families]
        self.cones.append(dds.cones.Zero(len(plant.split(plant.b)[-1])))
        row_decades, column_decades = rng.choice([0, 1, 3], 2)
        by_row = dds.cones.Zero | dds.cones.Nonnegative
        self.rows = np.concatenate(
            [
                np.ones(cone.dim)
                * factors(row_decades, cone.dim if isinstance(cone, by_row) else 1)
                for cone in self.cones
            ]
        )
        self.columns = factors(column_decades, len(plant.c))
        self.of_c, self.of_b = (
            rng.choice([1, factors(6), 1e-6, 1e6], p=[0.4, 0.4, 0.1, 0.1]) for _ in "cb"
        )
        # Without an entry that matters, a factor leaves no trace to measure errors by.
        self.of_c = self.of_c if plant.c.any() else 1
        self.of_b = self.of_b if plant.b[plant.A.any(axis=1)].any() else 1

    def problem(self):
        return dds.ConicProblem.from_stacked(
            self.of_c * self.columns * self.plant.c,
            self.rows[:, None] * self.plant.A * self.columns,
            self.of_b * self.rows * self.plant.b,
            self.cones,
        )

    def undo(self, result):
        """The objective, x and stacked y of a result, in the plant's own units."""
        x = None if result.x is None else result.x * self.columns / self.of_b
        y = None if result.y is None else np.concatenate(result.y) * self.rows / self.of_c
        return result.objective / (self.of_b * self.of_c), x, y
