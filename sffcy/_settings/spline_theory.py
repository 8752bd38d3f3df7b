"""The limits, cautions and exact results of the spline, with each kind of linker."""

import math

from sffcy._base.wording import brief
from sffcy._settings.declarations import Species
from sffcy._settings.ends import ENDS
from sffcy._settings.sections import Sections
from sffcy._settings.species import (
    active_species,
    free_stepping_rate,
    free_unbinding_rate,
    highest_stepping_rate,
)
from sffcy._settings.theory import STEEP, Theory

# Values of kδ²/d³ in k_BT, which says how coarse the lattice of thermal heights is.
_FINEST_LATTICE = 1e-12  # the r.m.s. bend is then 6e5 steps, and the engine can hold 7e7
_FREEZING = 0.4
_SOLID = 2  # one move in 1e12 is accepted
_STEEP_FOR_THEORY = 0.15  # rad, where the exact thermal results are off by a few per cent
_NEVER = 32  # a chance of exp(−32) does not come up in the longest run
_ALMOST_FLAT = 100  # L_p over L


class _Active(Theory):
    def event_rate(self, config: Sections) -> float:
        species = active_species(config).values()
        arrivals = sum(each.binding_rate * (each.pool or config.sites) for each in species)
        bound = max(highest_stepping_rate(each) + free_unbinding_rate(each) for each in species)
        return config.sites * bound + arrivals

    def caution(self, config: Sections) -> str | None:
        needed = ENDS[config.filament.ends].freedoms + 1
        present = [each for each in active_species(config).values() if each.binding_rate]
        if sum(each.pool or needed for each in present) >= needed:
            if not (motors := [each for each in present if free_stepping_rate(each)]):
                return "No species that steps ever binds, so the filament stays flat."
            if any(_can_walk(each, config.linkers.chain_length) for each in motors):
                return None
            return (
                f"No motor stays bound for the {brief(config.linkers.chain_length)} µm that pull "
                "its chain taut (linkers.chain_length), so the filament stays flat."
            )
        if needed == 1:
            return "No linker ever binds, so the filament stays flat."
        count = "Two" if needed == 2 else "Three"
        return f"{count} linkers are never bound at once, so the filament stays flat."

    def validity_warning(self, config: Sections, angle: float, length: float) -> str | None:
        if length <= _ALMOST_FLAT * config.filament.length:
            return None
        return (
            f"The filament is almost flat: L_p is over {_ALMOST_FLAT} times its length, so it "
            "measures a few shallow bends and depends on the fit range."
        )


class _Thermal(Theory):
    def event_rate(self, config: Sections) -> float:
        return config.sites * config.linkers.stepping_rate

    def beyond_limits(self, config: Sections) -> tuple[str, str] | None:
        if (coarseness := lattice_coarseness(config)) >= _FINEST_LATTICE:
            return None
        return "linkers.step_size", (
            f"kδ²/d³ is {brief(coarseness, 2)} k_BT, and below {brief(_FINEST_LATTICE)} "
            "thermal heights take more steps than can be counted. Use a larger step."
        )

    def caution(self, config: Sections) -> str | None:
        """Heights are multiples of δ, which act as a continuum only while kδ²/d³ is small."""
        if (coarseness := lattice_coarseness(config)) < _FREEZING:
            return None
        fine = config.linkers.step_size * math.sqrt(0.25 / coarseness)
        decade = 10 ** math.floor(math.log10(fine))
        return (
            f"The lattice of heights freezes: kδ²/d³ is {brief(coarseness, 2)} k_BT, and near 0.5 "
            "and above the filament fluctuates less than a thermal one. "
            f"Set linkers.step_size to {brief(1e3 * decade * (fine // decade))} nm or less."
        )

    def stays_flat(self, config: Sections) -> str | None:
        return self.caution(config) if lattice_coarseness(config) > _SOLID else None

    def exact_length(self, config: Sections) -> float:
        return config.thermal_persistence_length

    def fixed_knots(self, config: Sections) -> int:
        return config.sites

    def validity_warning(self, config: Sections, angle: float, length: float) -> str | None:
        if not _STEEP_FOR_THEORY < angle <= STEEP:
            return None
        return (
            f"The r.m.s. angle is {math.degrees(angle):.0f}°. L_p = 2k/k_BT holds for small "
            "slopes, so expect a difference from it."
        )


BY_LINKERS = {"active": _Active(), "thermal": _Thermal()}


def _can_walk(motor: Species, distance: float) -> bool:
    """Whether one ever does so without load, before it lets go."""
    odds = free_unbinding_rate(motor) / free_stepping_rate(motor)
    return distance // motor.step_size * math.log1p(odds) < _NEVER


def greatest_stiffness(config: Sections) -> float:
    """The load per displacement of a zigzag through every site, in pN/µm."""
    return 96 * config.filament.rigidity / config.mesh.spacing**3


def lattice_coarseness(config: Sections) -> float:
    """kδ²/d³, in k_BT."""
    stiffness = config.filament.rigidity / config.mesh.spacing**3
    return stiffness * config.linkers.step_size**2 / config.thermal_energy
