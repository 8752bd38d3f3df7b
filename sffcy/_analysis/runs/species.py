"""The results of each named species."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sffcy._analysis.runs.histogram import Histogram, histogram
from sffcy._analysis.runs.loads import LOAD_EDGES, load_histograms
from sffcy._base.arrays import Arrays, Floats
from sffcy._documents.blocks import Block, Section, Table, in_threes
from sffcy._documents.columns import Columns, Indexed, Series, quantities, with_errors
from sffcy._documents.document import Topic
from sffcy._documents.numbers import rounded
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown, shown_fields
from sffcy._estimates.errors import Sample
from sffcy._frames.records import SPECIES_EVENTS, table_events
from sffcy._settings.config import Config, named_species

BY_SITE = ("species", "side")  # needed of a frame, beside the loads


@dataclass(frozen=True)
class SpeciesMeans(Record):
    bound: Annotated[Estimate, Shown("", "bound linkers")]
    taut: Annotated[Estimate, Shown("", "taut linkers")]
    occupancy: Annotated[Estimate, Shown("", "bound per site")]
    taut_fraction: Annotated[Estimate, Shown("", "taut per bound")]
    load: Annotated[Estimate, Shown("pN", "taut load")]


@dataclass(frozen=True)
class SpeciesRates(Record):
    steps: Annotated[Estimate, Shown("/s")]
    back_steps: Annotated[Estimate, Shown("/s", "of them backward")]
    bindings: Annotated[Estimate, Shown("/s")]
    unbindings: Annotated[Estimate, Shown("/s")]
    ruptures: Annotated[Estimate, Shown("/s")]
    end_detachments: Annotated[Estimate, Shown("/s")]


@dataclass(frozen=True)
class SpeciesResults(Record):
    """Of one named species. A linker's run lasts from its binding to its leaving, in any way."""

    means: SpeciesMeans
    rates: SpeciesRates
    run_length: Annotated[Estimate, Shown("µm")]  # the mean, with backward steps taken off
    lifetime: Annotated[Estimate, Shown("s")]  # the mean
    # Its part of all detachments in cascades, and of those that joined an earlier one.
    cascade_share: Annotated[Estimate, Shown("", "share in cascades")]
    follower_share: Annotated[Estimate, Shown("", "share of followers")]
    loads: Histogram
    # The part of its unbindings and ruptures that were at loads beyond its unbinding table.
    beyond_table: Annotated[Estimate, Shown("", "share beyond the table")] = UNKNOWN


def species_columns(frames: Arrays, count: int) -> Arrays:
    """For each frame, with a column or a histogram for each species."""
    holds = frames["species"][:, None] == np.arange(count)[:, None]
    loads = np.abs(frames["load"])[:, None] * holds
    histograms = load_histograms(loads.reshape(-1, loads.shape[-1]))
    is_taut = frames["side"][:, None] != 0 if "side" in frames else True  # as a spring always is
    return {
        "species_bound": holds.sum(axis=2),
        "species_taut": (holds & is_taut).sum(axis=2),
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


class SpeciesTopic(Topic):
    species: Mapping[str, SpeciesResults]
    idle: set[str]  # the quantities that are not shown

    def sections(self) -> Iterator[Block]:
        if self.species:
            yield Section("Species", *map(self._side_by_side, in_threes(list(self.species))))

    def tables(self) -> dict[str, Columns]:
        table = Indexed(species=Series(list(self.species)))
        for row in zip(*map(quantities, self.species.values()), strict=True):
            name = row[0].name.rpartition(".")[2]
            table.update(with_errors(name, [each.estimate for each in row], row[0].unit))
        return {"species": table} if self.species else {}

    def _side_by_side(self, names: Sequence[str]) -> Table:
        rows = [
            (row[0].heading, *(rounded(each.estimate) for each in row))
            for row in zip(*(quantities(self.species[name]) for name in names), strict=True)
            if row[0].name.rpartition(".")[2] not in self.idle
        ]
        return Table(("", *names), rows)
