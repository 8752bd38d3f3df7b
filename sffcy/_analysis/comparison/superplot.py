"""The figure of the contrasts: each filament, each cell and each group, as in a SuperPlot."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sffcy._analysis.comparison.contrast_words import p_words, ratio_texts, short_labels
from sffcy._analysis.comparison.contrasts import Contrast, interval_95
from sffcy._analysis.comparison.groups import Group, Measure, group_of
from sffcy._analysis.results import Results
from sffcy._analysis.traces.each_filament import CellLengths, FilamentLengths
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats
from sffcy._base.wording import counted, naming
from sffcy._documents.charts import (
    PANEL,
    Axis,
    Chart,
    Level,
    Line,
    Mark,
    Page,
    Points,
    Strokes,
    literal,
)
from sffcy._documents.colors import BLACK, COLORS, GREY, MARKERS
from sffcy._documents.document import Topic, plotted
from sffcy._estimates.lengths import LENGTH_LABEL
from sffcy._settings.sections import BOLTZMANN
from sffcy._settings.values import Choice

_MOST_GROUPS, _LONGEST_LABEL = 12, 16
_INCHES_PER_GROUP = 1.1
_LEFT, _RIGHT, _BAR = -0.36, 0.2, 0.32  # the places of a group's points, and of its interval
_SMALL, _LARGE = 2.2, 6.0  # in printer's points
_COLORS = COLORS[:-1]  # black is for the groups
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread points evenly
_LABELS = {Measure.KAPPA: "κ (pN µm²)", Measure.EXCESS: "bending over what heat gives"}


class SuperPlotTopic(Topic):
    results: Sequence[Results]
    pairs: Sequence[Contrast]

    def pages(self) -> dict[str, Page]:
        found = {measure for each in self.pairs for measure in each.tests()}
        charts = [self.contrasts(measure=x) for x in (self._method(), *_LABELS) if x in found]
        groups = min(len(self.results), _MOST_GROUPS)
        size = max(PANEL[0], 0.7 + _INCHES_PER_GROUP * groups), PANEL[1]
        rows = len(charts) if size[0] > PANEL[0] else 1
        return {"contrasts": Page(charts, size, rows)} if charts else {}

    @plotted
    def contrasts(self, *, measure: str | None = None) -> Chart:
        """Each filament faint, each cell large, and each group with its 95% interval in black.

        By default it shows L_p in µm, by the method of most contrasts. `measure` may be "spectrum",
        "correlation", "kappa" (pN µm²) or "excess".
        """
        with naming("measure"):
            chosen = Measure(Choice(tuple(Measure)).read(measure or self._method()))
        tests = [(each, x) for each in self.pairs if (x := each.ratios().get(chosen))]
        paired = {label for each in self.pairs for label in (each.first, each.second)}
        groups = [(x, group_of(x)) for x in self.results if x.label in paired]
        groups = [(results, group) for results, group in groups if chosen in group.estimates]
        if not (shown := groups[:_MOST_GROUPS]):
            return Chart(lack="nothing to contrast")
        marks = [mark for at, each in enumerate(shown) for mark in _marks(at, *each, chosen)]
        marks += [Level(1, GREY, dash=":")] * (chosen is Measure.EXCESS)
        labels = short_labels([group.label for _, group in shown], _LONGEST_LABEL)
        ticks = {
            at: f"{literal(label)}\n{counted(group.count, group.unit)}"
            for at, (label, (_, group)) in enumerate(zip(labels, shown, strict=True))
        }
        title = f"the first {len(shown)} of {len(groups):,}" * (len(shown) < len(groups))
        if len(groups) == 2 and len(tests) == 1:
            value, low, high = ratio_texts(ratio := tests[0][1])
            title = f"ratio {value} (95%: {low} to {high}), {p_words(ratio)}"
        is_apparent = chosen is Measure.KAPPA and any(group.is_apparent for _, group in shown)
        name = "apparent " * is_apparent + _LABELS.get(chosen, f"{LENGTH_LABEL}, by the {chosen}")
        across = Axis(low=-0.55, high=len(shown) - 0.45, ticks=ticks)
        return Chart(across, Axis(name, log=True), [*marks, *_key(marks)], title, legend="above")

    def _method(self) -> Measure:
        used = Counter(each.method for each in self.pairs if each.method)
        return max(used, key=used.__getitem__, default=Measure.CORRELATION)


def _marks(place: int, results: Results, group: Group, measure: Measure) -> Iterator[Mark]:
    estimate, x = group.estimates[measure], float(place)
    # Only a chain's filaments have a κ of their own, which is k_BT L_p.
    is_of_each = measure not in _LABELS or (measure is Measure.KAPPA and group.is_a_chain)
    if is_of_each and isinstance(results, TraceResults) and group.count > 1:
        yield from _parts(place, results, measure)
        x += _BAR
    (low, high), y = interval_95(estimate, group.freedoms[measure]), estimate.value
    lines = [[(x - 0.06, y), (x + 0.06, y)], [(x, low), (x, high)]]
    yield Strokes(list(np.array(lines)), BLACK, width=1.3)


def _parts(place: int, results: TraceResults, measure: Measure) -> Iterator[Mark]:
    """Each cell has a column of its own, in which its filaments are spread."""
    method, factor = str(measure), 1.0
    if measure is Measure.KAPPA and results.thermal:
        method, factor = Measure.SPECTRUM, BOLTZMANN * results.thermal.temperature

    def values(parts: Sequence[FilamentLengths | CellLengths]) -> Floats:
        return np.array([getattr(each, method).times(factor).value for each in parts], float)

    cells = results.per_cell if len(results.per_cell) > 1 else ()
    width, large = (_RIGHT - _LEFT) / max(len(cells), 1), []
    for number, cell in enumerate(cells or [None]):
        own = [each for each in results.per_filament if not cell or each.cell == cell.name]
        x = place + _LEFT + width * (number + 0.5)
        spread = 0.8 * width * ((0.5 + _GOLDEN * np.arange(len(own))) % 1 - 0.5)
        color = _COLORS[number % len(_COLORS)]
        yield Points(x + spread, values(own), _faint(color), size=_SMALL)
        if cell:
            marker = MARKERS[number // len(_COLORS) % len(MARKERS)]
            large.append(Points(np.array([x]), values([cell]), color, marker=marker, size=_LARGE))
    yield from large


def _key(marks: Sequence[Mark]) -> list[Mark]:
    """Marks without points, for the legend."""
    sizes, none = {each.size for each in marks if isinstance(each, Points)}, np.zeros(0)
    kinds = (("filament", _faint(GREY), _SMALL), ("cell", GREY, _LARGE))
    key = [
        Points(none, none, color, name, size=size) for name, color, size in kinds if size in sizes
    ]
    return [*key, Line(none, none, BLACK, "group, 95%", width=1.3)]


def _faint(color: str) -> str:
    return "#" + bytes(round(255 - 0.45 * (255 - x)) for x in bytes.fromhex(color[1:])).hex()
