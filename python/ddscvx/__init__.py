"""Hyperbolic, quantum-entropy and relative-entropy programming; the import registers "DDS"."""

import importlib
from types import ModuleType

from ddscvx.conic import ConicProblem, Result, cones, solve
from ddscvx.io import *  # noqa: F403
from ddscvx.modeling import *  # noqa: F403
from ddscvx.polynomial import *  # noqa: F403

__version__ = "0.1.0"

__all__ = ["ConicProblem", "Result", "cones", "solve"]


def __getattr__(name: str) -> ModuleType:
    """Imports the companion modules on first use, so that their extras load only then."""
    if name in ("relaxation", "homotopy", "exact", "plot"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
