"""The cones of quantum entropy and quantum relative entropy."""

from dataclasses import dataclass

from ddscvx.conic.cones.base import Cone, NativeCone
from ddscvx.conic.packing import packed_size


@dataclass(frozen=True)
class QuantumEntropy(Cone):
    """(t, u, pack(X)) with tr X log(X/u) ≤ t, X ⪰ 0 and u ≥ 0."""

    side: int
    hermitian: bool = False

    def __post_init__(self) -> None:
        self._require_count("side")

    @property
    def dim(self) -> int:
        return 2 + packed_size(self.side, self.hermitian)

    def _native(self) -> NativeCone:
        return NativeCone("quantum_entropy", (self.side, int(self.hermitian)))


@dataclass(frozen=True)
class QuantumRelativeEntropy(Cone):
    """(t, pack(X), pack(Y)) with tr X(log X − log Y) ≤ t and X, Y ⪰ 0."""

    side: int
    hermitian: bool = False

    def __post_init__(self) -> None:
        self._require_count("side")

    @property
    def dim(self) -> int:
        return 1 + 2 * packed_size(self.side, self.hermitian)

    def _native(self) -> NativeCone:
        return NativeCone("quantum_relative_entropy", (self.side, int(self.hermitian)))
