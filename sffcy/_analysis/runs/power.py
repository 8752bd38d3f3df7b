"""Where the filament's energy comes from, and where it goes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from sffcy._base.arrays import Arrays
from sffcy._documents.blocks import Block, Grid, Section
from sffcy._documents.columns import quantities
from sffcy._documents.document import Topic
from sffcy._documents.numbers import rounded
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.errors import Sample

_UNIT = "pN µm/s"


@dataclass(frozen=True)
class Power(Record):
    """A field for each `work_term` of any mechanics. Those that a run lacks have no value."""

    steps: Annotated[Estimate, Shown(_UNIT, "put in by steps")] = UNKNOWN
    bindings: Annotated[Estimate, Shown(_UNIT, "put in by binding")] = UNKNOWN
    # Less the work of the thermal noise. Each alone grows without bound as the time step shrinks.
    drag: Annotated[Estimate, Shown(_UNIT, "taken out by drag, less heat")] = UNKNOWN
    detachments: Annotated[Estimate, Shown(_UNIT, "taken out by detachments")] = UNKNOWN
    # With their avalanches, and the linkers that slide off an end.
    site_moves: Annotated[Estimate, Shown(_UNIT, "taken out by site moves")] = UNKNOWN


def measure_power(sample: Sample, axes: Arrays) -> Power:
    """The change of each term of the frames' `work`, per simulated second."""
    if "work" not in sample:
        return Power()
    work = dict(zip(axes["work_term"].tolist(), sample["work"].T[..., None], strict=True))
    if "heat" in work:
        work["drag"] = work["drag"] - work.pop("heat")
    terms = sample.estimates((each, sample["duration"]) for each in work.values())
    return Power(**dict(zip(work, terms, strict=True)))


class PowerTopic(Topic):
    power: Power

    def sections(self) -> Iterator[Block]:
        steps = self.power.steps.value
        rows = [
            (
                each.label,
                rounded(each.estimate, _UNIT),
                f"{each.value / steps:.0%}" if steps else "",
            )
            for each in quantities(self.power)
            if each.value is not None
        ]
        if rows:
            yield Section("Power after the burn-in", Grid(rows))
