"""The distribution of |F| over the taut linkers."""

from collections.abc import Mapping

import numpy as np

from sffcy._analysis.runs.histogram import Histogram, histogram_columns
from sffcy._base.arrays import Floats, Integers
from sffcy._documents.charts import Axis, Chart, Mark, Page, Rule, Stairs, literal, positive
from sffcy._documents.colors import BLUE, GREY, line_styles
from sffcy._documents.columns import Columns, Series, stacked
from sffcy._documents.document import Topic, plotted
from sffcy._estimates.quarter_octaves import QuarterOctaves
from sffcy._settings.config import Config
from sffcy._settings.species import active_species, unused_keys

_BINS = QuarterOctaves(2**-16, 2**16)  # pN
LOAD_EDGES = np.r_[0, _BINS.edges[1:-1]].astype(float)


_FORCES = {"detachment_force": "$F_d$", "stall_force": "$F_s$", "rupture_force": "$F_r$"}


def load_histograms(loads: Floats) -> Integers:
    """One for each row."""
    loads = loads[:, : np.flatnonzero(loads.any(axis=0)).max(initial=0) + 1]  # a rod has spare room
    # A bin for no load, which is dropped, costs less than picking out the others.
    width = _BINS.count + 1
    index = _BINS.of(loads) + (loads != 0) + width * np.arange(len(loads))[:, None]
    return np.bincount(index.ravel(), minlength=len(loads) * width).reshape(-1, width)[:, 1:]


class LoadsTopic(Topic):
    of_all: Histogram
    by_species: Mapping[str, Histogram]
    config: Config

    def tables(self) -> dict[str, Columns]:
        tables = {"loads": histogram_columns(self.of_all, "pN")}
        if parts := [histogram_columns(each, "pN") for each in self.by_species.values()]:
            names = [name for name, each in self.by_species.items() for _ in each.edge]
            tables["species_loads"] = {"species": Series(names)} | stacked(parts)
        return tables

    def pages(self) -> dict[str, Page]:
        return {"linkers": Page([self.loads()])}

    @plotted
    def loads(self) -> Chart:
        """The distribution of the load on a taut linker, in pN. Each species has its part of it."""
        if not (closed := np.isfinite(self.of_all.upper_edge)).any():
            return Chart(lack="no taut linkers")
        end = self.of_all.upper_edge[closed][-1]
        marks = self._density(self.of_all, end, *((GREY, "all") if self.by_species else (BLUE, "")))
        for (name, own), (color, dash) in zip(self.by_species.items(), line_styles(), strict=False):
            marks += self._density(own, end, color, literal(name), dash)
        everyone = list(active_species(self.config).values())
        for setting, symbol in _FORCES.items() if len(everyone) == 1 else ():
            force = getattr(everyone[0], setting)
            if setting not in unused_keys(everyone[0]) and force <= 1.1 * end:
                marks.append(Rule(force, GREY, tag=symbol))
        return Chart(
            Axis("load $|F|$ of a taut linker (pN)", low=0), Axis("density (pN⁻¹)", log=True), marks
        )

    def _density(
        self, loads: Histogram, end: float, color: str, label: str, dash: str = "-"
    ) -> list[Mark]:
        if not (closed := np.isfinite(loads.upper_edge)).any():
            return []
        edges = np.r_[loads.edge[closed], loads.upper_edge[closed][-1]]
        running = np.r_[0, np.cumsum(loads.frequency[closed])] / self.of_all.frequency.sum()
        # Bins too narrow to see are merged, since each holds only a few loads.
        kept = np.r_[True, edges[1:] > min(end / 50, edges[-2])]
        density = np.diff(running[kept]) / np.diff(edges[kept])
        return [Stairs(edges[kept], positive(density), color, label, dash)]
