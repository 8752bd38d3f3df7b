"""A run's bending over what heat would give at its rigidity."""

import math

from sffcy._analysis.runs.lengths import Lengths
from sffcy._documents.records import Estimate
from sffcy._estimates.driven import Drive, Driven, Evidence
from sffcy._estimates.excess import ByMode, Excess, Reference, chance_beyond
from sffcy._settings.config import Config
from sffcy._settings.mechanics import theory_of
from sffcy._settings.species import active_species, free_stepping_rate


def excess_of_run(lengths: Lengths, config: Config) -> Excess:
    """Σ Var a_n over Σ k_BT/κq², as far as the model's modes can show that."""
    if not config.thermal_energy:
        return Excess(Reference.GIVEN, kappa=Estimate(config.kappa), note="The run has no heat.")
    modes, thermal = lengths.spectrum, config.thermal_persistence_length
    factor, ratio = thermal * modes.q**2 / modes.shape, lengths.softness.times(thermal)
    p_value = None
    if ratio.value and ratio.relative_error:
        p_value = chance_beyond(math.log(ratio.value) / ratio.relative_error)
    by_mode = ByMode(modes.n, modes.q, modes.variance * factor, modes.error * factor)
    return Excess(Reference.GIVEN, ratio, p_value, Estimate(config.kappa), by_mode)


def driven_by_settings(config: Config) -> Driven:
    if theory_of(config).exact_length(config):
        return Driven(Drive.THERMAL)
    if any(x.binding_rate and free_stepping_rate(x) for x in active_species(config).values()):
        return Driven(Drive.DRIVEN, evidence=(Evidence.SETTINGS,))
    if config.filament.tip_force:
        return Driven(Drive.NOT_THERMAL, evidence=(Evidence.SETTINGS,))
    return Driven()
