"""A run's slow times: those of its settings, or longer ones where its linkers show them."""

from collections.abc import Iterator

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._estimates.errors import Sample
from sffcy._frames.records import SPECIES_EVENTS
from sffcy._settings.config import Config, kind_of, named_species
from sffcy._settings.slow_times import SlowTime, binding, implied_times, turnover
from sffcy._settings.species import active_species

_MEASURED = "as measured"


def slow_times(config: Config, sample: Sample | Arrays, axes: Arrays) -> list[SlowTime]:
    return [*implied_times(config), *_measured(config, sample, axes)]


def _measured(config: Config, sample: Sample | Arrays, axes: Arrays) -> Iterator[SlowTime]:
    """Loads can hold a catch bond for longer, and other species can crowd one out."""
    species, prefix = active_species(config), "species_" if named_species(config) else ""
    names = (f"{prefix}bound", f"{prefix}counts")
    if not species or not all(name in sample for name in names):
        return
    events = SPECIES_EVENTS if prefix else axes["event"].tolist()
    duration, bound = float(sample["duration"].sum()), sample[names[0]].sum(axis=0)
    counts = np.reshape(sample[names[1]].sum(axis=0), (len(species), -1))
    for (name, each), bound_frames, row in zip(species.items(), bound, counts, strict=True):
        if each.binding_rate and duration:
            seen = dict(zip(events, row.tolist(), strict=False))
            # Linkers that slide off a tip say nothing of those further in, unless all walk there.
            left = seen.get("unbindings", 0) + seen.get("ruptures", 0)
            left += seen.get("end_detachments", 0) * kind_of(config).walks_along
            life = float(bound_frames) * config.run.frame_interval / (left + 1)
            wait = duration / (seen.get("bindings", 0) + 1)
            yield turnover(config, name, each)._replace(time=min(life, duration), origin=_MEASURED)
            yield binding(config, name, each)._replace(time=wait, origin=_MEASURED)
