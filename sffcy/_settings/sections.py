"""The values of a run's settings, which its limits and its theory are worked out from.

A `Config` is such values, once they are known to lie within those limits.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

from sffcy._settings.declarations import (
    SETTINGS,
    Filament,
    Fluid,
    Linkers,
    Mesh,
    RunSettings,
    Species,
    Surface,
)
from sffcy._settings.ends import ENDS
from sffcy._settings.linker_kinds import model_of

BOLTZMANN = 1.380649e-5  # pN µm / K


@dataclass(frozen=True)
class Sections:
    filament: Filament
    mesh: Mesh
    fluid: Fluid
    linkers: Linkers
    surface: Surface
    run: RunSettings
    species: dict[str, Species] = field(default_factory=dict, hash=False)

    @property
    def sites(self) -> int:
        """How many sites a run starts with."""
        if self._is_a_rod:
            return max(round(self.filament.length / self.mesh.spacing), 1)
        return ENDS[self.filament.ends].sites(self.filament.length, self.mesh.spacing)

    @property
    def points(self) -> int:
        """Tangent angles in a frame: the rod's segments, or at least four to a spline's site."""
        if self._is_a_rod:
            return round(self.filament.length / self.filament.segment)
        return _fast_size(max(64, 4 * self.sites))

    @property
    def thermal_energy(self) -> float:
        """k_BT, in pN µm."""
        return BOLTZMANN * (self.fluid if self._is_a_rod else self.linkers).temperature

    @property
    def thermal_persistence_length(self) -> float:
        """2k/k_BT, in µm."""
        return self.kappa / self.thermal_energy if self.thermal_energy else math.inf

    @property
    def kappa(self) -> float:
        """The textbook rigidity 2k, in pN µm²."""
        return 2 * self.filament.rigidity

    @property
    def _model(self) -> str:
        return model_of(self.filament.mechanics, self.linkers.kind)

    @property
    def _is_a_rod(self) -> bool:
        return self.filament.mechanics == "rod"


def uses(config: Sections, key: str) -> bool:
    """Whether its mechanics and its kind of linker have a use for this setting."""
    return SETTINGS[key].applies_to(config._model)


@lru_cache
def _fast_size(least: int) -> int:
    odd_parts: list[int] = [3**threes * 5**fives for threes in range(13) for fives in range(9)]
    return min(odd << max(1, ((least - 1) // odd).bit_length()) for odd in odd_parts)
