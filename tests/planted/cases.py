"""The planted problem of each seed."""

import numpy as np

from planted.disguise import Scaling, with_redundancy
from planted.families import QUANTUM, STANDARD, SYMMETRIC, count
from planted.hyperbolic_families import HYPERBOLIC
from planted.plants import OUTCOMES, plant

EVERY_FAMILY = STANDARD + QUANTUM + HYPERBOLIC


def case(seed):
    """Some mixes have symmetric or standard cones alone, where the solver steps differently."""
    rng = np.random.default_rng(seed)
    pool = [SYMMETRIC, STANDARD, EVERY_FAMILY, EVERY_FAMILY, EVERY_FAMILY][seed % 5]
    most_cones, size = [(4, 4), (25, 3), (2, 9)][rng.choice(3, p=[0.8, 0.1, 0.1])]
    families = [rng.choice(pool)(rng, size) for _ in range(count(rng, 1, most_cones))]
    outcome = rng.choice(OUTCOMES, p=[0.5, 0.2, 0.2, 0.1]).item()
    planted = plant(rng, families, outcome, plain_share=rng.choice([0, 0.5, 1]))
    return Scaling(rng, with_redundancy(rng, planted))
