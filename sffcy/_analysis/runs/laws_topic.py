"""Each species' velocity and unbinding rate against the load, as the engine has them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points, Rule, literal
from sffcy._documents.colors import GREY, line_styles
from sffcy._documents.document import Topic, plotted
from sffcy._engine import laws
from sffcy._settings.config import Config
from sffcy._settings.declarations import Species
from sffcy._settings.species import active_species

_HINDERING = Axis("hindering load (pN); negative loads assist")
_USUAL_REACH = 10.0  # pN, for laws that have no scale of force


class LawsTopic(Topic):
    config: Config

    def pages(self) -> dict[str, Page]:
        """Only if the linkers are other than the paper's one species with its two formulas."""
        linkers = self.config.linkers
        own = (linkers.catch_fraction, linkers.unbinding_table, linkers.velocity_table)
        is_unusual = active_species(self.config) and any((self.config.species, *own))
        return self.figure() if is_unusual else {}

    def figure(self) -> dict[str, Page]:
        return {"laws": Page([self.velocity_law(), self.unbinding_law()])}

    @plotted
    def velocity_law(self) -> Chart:
        """Each species' velocity in nm/s against the hindering load in pN, as it was entered."""
        marks: list[Mark] = []
        for species, line in self._lines(_stepping_scales):
            speeds = 1e3 * species.step_size * laws.ForceLaws(species).stepping(line.x)
            marks += _with_corners(replace(line, y=speeds), species, species.velocity_table)
        return replace(_chart(Axis("velocity (nm/s)"), marks), legend=None)

    @plotted
    def unbinding_law(self) -> Chart:
        """Each species' unbinding rate in 1/s against the hindering load in pN, as entered."""
        marks, any_unbinds = [], False
        for species, line in self._lines(_unbinding_scales):
            rates = laws.ForceLaws(species).unbinding(line.x)
            if rates.all():
                line, any_unbinds = replace(line, y=rates), True
            else:
                line = replace(line, label=f"{line.label}: never")
            marks += _with_corners(line, species, species.unbinding_table)
        return _chart(Axis("unbinding rate (s⁻¹)", log=any_unbinds), marks)

    def _lines(self, scales: Callable[[Species], list[float]]) -> Iterator[tuple[Species, Line]]:
        """Each species, with loads up to its rupture or to where no law changes any more."""
        everyone = active_species(self.config)
        limits = [
            min(scale, each.rupture_force) for each in everyone.values() for scale in scales(each)
        ]
        reach = max((limit for limit in limits if limit < np.inf), default=0) or _USUAL_REACH
        for (name, species), (color, dash) in zip(everyone.items(), line_styles(), strict=False):
            last = min(species.rupture_force, reach)
            tables = (species.unbinding_table, species.velocity_table)
            corners = [species.stall_force, -species.stall_force]
            corners += [load for table in tables if table for load in table.load]
            loads = np.union1d(np.linspace(-last, last, 401), np.clip(corners, -last, last))
            yield species, Line(loads, loads * np.nan, color, literal(name), dash)


def _chart(y: Axis, marks: list[Mark]) -> Chart:
    if not marks:
        return Chart(lack="thermal linkers have no force laws")
    return Chart(_HINDERING, y, [Rule(0, GREY), *marks], remark="● a table's points    × rupture")


def _with_corners(line: Line, species: Species, table: Any) -> list[Mark]:
    listed = np.isin(line.x, table.load if table else [])
    ruptures = np.abs(line.x) == species.rupture_force
    return [
        line,
        Points(line.x[listed], line.y[listed], line.color),
        Points(line.x[ruptures], line.y[ruptures], line.color, marker="×", size=4.5),
    ]


def _stepping_scales(species: Species) -> list[float]:
    table = species.velocity_table
    return [1.5 * abs(load) for load in (table.load if table else [species.stall_force])]


def _unbinding_scales(species: Species) -> list[float]:
    if species.unbinding_table:
        return [2 * abs(load) for load in species.unbinding_table.load]
    return [10 * species.detachment_force, 5 * (species.catch_force or 0)]
