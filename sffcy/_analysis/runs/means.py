"""The means and rates of a run after its burn-in."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from sffcy._analysis.runs.held_end import root_of
from sffcy._documents.blocks import Block, Grid, Row, Section, SideBySide
from sffcy._documents.columns import quantities
from sffcy._documents.document import Topic
from sffcy._documents.numbers import rounded
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown, shown_fields
from sffcy._estimates.errors import Sample
from sffcy._frames.records import table_events
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.sections import uses
from sffcy._settings.species import active_species


@dataclass(frozen=True)
class Means(Record):
    sites: Annotated[Estimate, Shown()]
    bound: Annotated[Estimate, Shown("", "bound linkers")]
    taut: Annotated[Estimate, Shown("", "taut linkers")]
    occupancy: Annotated[Estimate, Shown("", "bound per site")]
    taut_fraction: Annotated[Estimate, Shown("", "taut per bound")]
    load: Annotated[Estimate, Shown("pN", "taut load")]  # mean |F| of a taut linker
    energy: Annotated[Estimate, Shown("pN µm")]
    angle: Annotated[Estimate, Shown("rad", "r.m.s. angle")]


@dataclass(frozen=True)
class Rates(Record):
    """Events per simulated second."""

    steps: Annotated[Estimate, Shown("/s")]
    bindings: Annotated[Estimate, Shown("/s")]
    unbindings: Annotated[Estimate, Shown("/s")]  # ruptures not included
    ruptures: Annotated[Estimate, Shown("/s")]
    site_moves: Annotated[Estimate, Shown("/s")]
    # Length checks that found no site to remove.
    blocked_moves: Annotated[Estimate, Shown("/s")]
    end_detachments: Annotated[Estimate, Shown("/s")] = UNKNOWN  # linkers that slid off a free end


@dataclass(frozen=True)
class Acceptance(Record):
    """The part of thermal tries that is accepted."""

    local: Annotated[Estimate, Shown("", "steps accepted")]
    collective: Annotated[Estimate, Shown("", "tents accepted")]


def measure_means(sample: Sample) -> Means:
    ratios = {
        "sites": ("sites", "frames"),
        "bound": ("bound", "frames"),
        "taut": ("taut", "frames"),
        "load": ("total_load", "taut"),
        "energy": ("energy", "frames"),
        "occupancy": ("bound", "sites"),
        "taut_fraction": ("taut", "bound"),
        "angle": ("square_angle", "frames"),
    }
    estimates = sample.estimates(
        (sample.get(sums), sample.get(per)) for sums, per in ratios.values()
    )
    means = dict(zip(ratios, estimates, strict=True))
    return Means(**means | {"angle": root_of(means["angle"])})


def idle_quantities(config: Config) -> set[str]:
    """The means and rates that say nothing with these settings, and are not shown."""
    idle = {"end_detachments"} if ends_of(config).is_ring else set()
    idle |= set() if table_events(config) else {"beyond_table"}
    if theory_of(config).is_in_a_fluid:
        idle |= {"sites", "taut", "taut_fraction", "site_moves", "blocked_moves"}
        idle |= set() if uses(config, "mesh.spacing") else {"occupancy"}
        idle |= set() if active_species(config) else {"bound", "load", *shown_fields(Rates)}
    return idle


class MeansTopic(Topic):
    means: Means
    rates: Rates
    acceptance: Acceptance | None
    beyond_table: Estimate | None
    idle: set[str]

    def sections(self) -> Iterator[Block]:
        means, rates = self._rows(self.means), self._rows(self.rates)
        if self.beyond_table:
            rates.append(("detached beyond a table", rounded(self.beyond_table.times(100), "%")))
        if self.acceptance:
            means, rates = means[:1] + means[-3:], rates[:1]
            rates += [
                (each.label, rounded(each.estimate.times(100), "%"))
                for each in quantities(self.acceptance)
            ]
        grids = SideBySide([Grid(each) for each in (means, rates) if each])
        yield Section("Means and rates after the burn-in", grids)

    def headlines(self) -> list[Row]:
        return [(*row, "") for row in self._rows(self.means)]

    def _rows(self, record: Record) -> list[Row]:
        shown = (each for each in quantities(record) if each.name not in self.idle)
        return [(each.label, rounded(each.estimate, each.unit)) for each in shown]
