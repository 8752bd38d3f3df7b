"""How small a correction a local mend may drop, so that loads stay within 1e-5 pN."""

from sffcy._settings.config import Config, ends_of
from sffcy._settings.species import active_species, free_stepping_rate, highest_stepping_rate

# With ends, a dropped wave weighs more: the gap to a held end is ½d, and few mends pass there.
_WITH_ENDS = 1 / 8
_STIFF = 2  # pN. Beyond this kδ/d³, the loads ask for more than the heights do
_PASSIVE = 1 / 1024  # a motor takes about as many steps one way before it stalls or lets go


def step_sizes(config: Config) -> list[float]:
    """Of the species that step at any load, in µm."""
    species = active_species(config).values()
    return [each.step_size for each in species if highest_stepping_rate(each)]


def resolution(config: Config) -> float:
    """The scale of heights against which a dropped wave must be negligible, in µm.

    What is dropped at a linker gathers there until it steps. So the slower one species is than
    another, the less may be dropped.
    """
    rates = [free_stepping_rate(each) for each in active_species(config).values()]
    scale = min(step_sizes(config)) * (1 if ends_of(config).is_ring else _WITH_ENDS)
    stiffness = config.filament.rigidity * min(step_sizes(config)) / config.mesh.spacing**3
    return scale * min(_STIFF / stiffness, 1) * max(min(rates) / max(rates), _PASSIVE)
