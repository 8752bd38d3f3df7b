"""The results of each named species."""

import numpy as np

from sffcy._analysis.runs.bursts import histogram
from sffcy._analysis.runs.loads import LOAD_EDGES, load_histograms
from sffcy._analysis.runs.results import SpeciesMeans, SpeciesRates, SpeciesResults
from sffcy._base.arrays import Arrays, Floats
from sffcy._documents.records import UNKNOWN, shown_fields
from sffcy._estimates.errors import Sample
from sffcy._frames.records import SPECIES_EVENTS, table_events
from sffcy._settings.config import Config, named_species

BY_SITE = ("species", "side")  # needed of a frame, beside the loads


def species_columns(frames: Arrays, count: int) -> Arrays:
    """For each frame, with a column or a histogram for each species."""
    holds = frames["species"][:, None] == np.arange(count)[:, None]
    loads = np.abs(frames["load"])[:, None] * holds
    histograms = load_histograms(loads.reshape(-1, loads.shape[-1]))
    return {
        "species_bound": holds.sum(axis=2),
        "species_taut": (holds & (frames["side"][:, None] != 0)).sum(axis=2),
        "species_load": loads.sum(axis=2, dtype=np.float64),
        "species_loads": histograms.reshape(len(holds), -1),
    }


def species_events(sample: Sample, config: Config) -> dict[str, Floats]:
    """The counts of each event, as [block, species]. Empty if they were not recorded."""
    if "species_counts" not in sample:
        return {}
    shape = len(sample["frames"]), len(named_species(config)), len(SPECIES_EVENTS)
    counts = sample["species_counts"].reshape(shape)
    return dict(zip(SPECIES_EVENTS, counts.transpose(2, 0, 1), strict=True))


def by_species(
    sample: Sample, config: Config, all_events: dict[str, Floats]
) -> dict[str, SpeciesResults]:
    """Empty unless the frames have all that it takes."""
    species, events = named_species(config), species_events(sample, config)
    if not ("species_bound" in sample and events):
        return {}
    duration, tabled = sample["duration"], table_events(config)
    loads = sample["species_loads"].sum(axis=0).reshape(len(species), -1)

    def of_one(number: int, name: str, step_size: float) -> SpeciesResults:
        def own(columns: Floats) -> Floats:
            return columns[:, number : number + 1]

        bound, taut, load = (own(sample[f"species_{key}"]) for key in ("bound", "taut", "load"))
        detachments = own(events["unbindings"] + events["ruptures"])
        departures = detachments + own(events["end_detachments"])
        members, followers = (
            sample.estimate(own(each), each.sum(axis=1, keepdims=True))
            for each in (events["cascade_members"], events["cascade_followers"])
        )
        return SpeciesResults(
            SpeciesMeans(
                sample.estimate(bound),
                sample.estimate(taut),
                sample.estimate(bound, sample.get("sites")),
                sample.estimate(taut, bound),
                sample.estimate(load, taut),
            ),
            SpeciesRates(
                *(sample.estimate(own(events[key]), duration) for key in shown_fields(SpeciesRates))
            ),
            # In a steady state, what all linkers gather over those that leave is the mean for one.
            sample.estimate(
                step_size * own(events["steps"] - 2 * events["back_steps"]), departures
            ),
            sample.estimate(bound / sample["frames"] * duration, departures),
            members,
            followers,
            histogram(LOAD_EDGES, loads[number]),
            sample.estimate(all_events[tabled[name]], detachments) if name in tabled else UNKNOWN,
        )

    return {
        name: of_one(at, name, each.step_size) for at, (name, each) in enumerate(species.items())
    }
