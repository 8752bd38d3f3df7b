"""The values of a run's settings, which its limits and its theory are worked out from.

A `Config` is such values, once they are known to lie within those limits.
"""

from dataclasses import dataclass, field
from functools import lru_cache

from sffcy._settings.declarations import Filament, Linkers, Mesh, RunSettings, Species
from sffcy._settings.ends import ENDS

BOLTZMANN = 1.380649e-5  # pN µm / K


@dataclass(frozen=True)
class Sections:
    filament: Filament
    mesh: Mesh
    linkers: Linkers
    run: RunSettings
    species: dict[str, Species] = field(default_factory=dict, hash=False)

    @property
    def sites(self) -> int:
        """How many sites a run starts with."""
        return ENDS[self.filament.ends].sites(self.filament.length, self.mesh.spacing)

    @property
    def points(self) -> int:
        """Tangent angles in a frame: at least four to a site, and a fast size for the FFT."""
        return _fast_size(max(64, 4 * self.sites))

    @property
    def thermal_energy(self) -> float:
        """k_BT, in pN µm."""
        return BOLTZMANN * self.linkers.temperature

    @property
    def thermal_persistence_length(self) -> float:
        """2k/k_BT, in µm."""
        return 2 * self.filament.rigidity / self.thermal_energy


@lru_cache
def _fast_size(least: int) -> int:
    odd_parts: list[int] = [3**threes * 5**fives for threes in range(13) for fives in range(9)]
    return min(odd << max(1, ((least - 1) // odd).bit_length()) for odd in odd_parts)
