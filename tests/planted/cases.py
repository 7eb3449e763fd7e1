"""The planted problem of each seed.

The long mode is `DDSCVX_PLANTED=2000 python -m pytest tests/planted`; `DDSCVX_PLANTED=17:18` runs
seed 17 alone.
"""

import os

import numpy as np

from planted.disguise import Scaling, with_redundancy
from planted.families import QUANTUM, STANDARD, SYMMETRIC, count
from planted.hyperbolic_families import HYPERBOLIC
from planted.plants import OUTCOMES, plant, plant_degenerate

EVERY_FAMILY = STANDARD + QUANTUM + HYPERBOLIC


def seeds(quick):
    return range(*map(int, os.environ.get("DDSCVX_PLANTED", str(quick)).split(":")))


def case(seed):
    rng = np.random.default_rng(seed)
    families = mix(rng, seed)
    outcome = rng.choice(OUTCOMES, p=[0.5, 0.2, 0.2, 0.1]).item()
    planted = plant(rng, families, outcome, plain_share=rng.choice([0, 0.5, 1]))
    return Scaling(rng, with_redundancy(rng, planted))


def degenerate_case(seed):
    rng = np.random.default_rng([seed, 1])
    planted = plant_degenerate(rng, mix(rng, seed), plain_share=rng.choice([0, 0.5, 1]))
    return Scaling(rng, with_redundancy(rng, planted))


def mix(rng, seed):
    """Some mixes have symmetric or standard cones alone, where the solver steps differently."""
    pool = [SYMMETRIC, STANDARD, EVERY_FAMILY, EVERY_FAMILY, EVERY_FAMILY][seed % 5]
    most_cones, size = [(4, 4), (25, 3), (2, 9)][rng.choice(3, p=[0.8, 0.1, 0.1])]
    return [rng.choice(pool)(rng, size) for _ in range(count(rng, 1, most_cones))]
