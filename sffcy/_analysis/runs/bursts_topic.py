"""How avalanches and cascades are shown."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sffcy._analysis.runs.bursts import Bursts
from sffcy._analysis.runs.chance import CascadeExcess
from sffcy._analysis.runs.histogram import histogram_columns
from sffcy._base.wording import naming
from sffcy._documents.blocks import Block, Paragraph, Section, Table
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points, Ticks, literal
from sffcy._documents.colors import BLACK, COLORS, style_of
from sffcy._documents.columns import Columns, Series, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import MISSING, rounded
from sffcy._frames.records import FIRST_OCTAVE, TRIGGERS, size_bin_widths
from sffcy._settings.values import Choice

_QUANTITIES = {"duration": "duration (s)", "span": "span (µm)", "energy": "released energy (pN µm)"}


class BurstsTopic(Topic):
    both: Mapping[str, Bursts]  # "avalanches" and "cascades"
    are_possible: bool  # whether the run's linkers detach

    @property
    def _recorded(self) -> dict[str, Bursts]:
        known = {name: each for name, each in self.both.items() if each.count is not None}
        return known if self.are_possible else {}

    @property
    def _excesses(self) -> list[CascadeExcess]:
        return [each.excess for each in self._recorded.values() if each.excess]

    def sections(self) -> Iterator[Block]:
        if both := list(self._recorded.values()):
            rows = [
                *burst_rows(both),
                ("count, of all triggers", *(f"{each.count:,}" for each in both)),
                ("largest, of all triggers", *map(_largest, both)),
            ]
            table = Table(("", *self._recorded), rows)
            verdicts = [Paragraph(each.sentence()) for each in self._excesses]
            title = f"{' and '.join(self._recorded).capitalize()} after the burn-in"
            yield Section(title, table, *verdicts)

    def tables(self) -> dict[str, Columns]:
        tables = {}
        for plural, bursts in self._recorded.items():
            parts = {f"by_{name}": Series(part.frequency) for name, part in bursts.triggers.items()}
            tables[f"{plural[:-1]}_sizes"] = curves_of(bursts) | parts
            if bursts.duration:
                tables[f"{plural[:-1]}_sizes"]["by_chance"] = Series(bursts.by_chance)
                tables[f"{plural[:-1]}_durations"] = histogram_columns(bursts.duration, "s")
            tables[f"{plural[:-1]}_spans"] = histogram_columns(bursts.span, "µm")
            tables[f"{plural[:-1]}_energies"] = histogram_columns(bursts.energy, "pN µm")
        return tables

    def pages(self) -> dict[str, Page]:
        charts = [self.avalanches(), self.cascades(), self.burst_rates()]
        charts += [self.burst_distribution(quantity=each) for each in _QUANTITIES]
        return {"avalanches": Page(charts, (2.6, 2.3), rows=2)} if self._recorded else {}

    @plotted
    def avalanches(self) -> Chart:
        """How many avalanches of each size there were, by what set them off."""
        return _sizes("avalanches", self.both["avalanches"])

    @plotted
    def cascades(self) -> Chart:
        """How many cascades of each size there were, by what set them off, and by chance."""
        return _sizes("cascades", self.both["cascades"])

    @plotted
    def burst_rates(self) -> Chart:
        """Avalanches and cascades per simulated second, by what set them off."""
        seen, marks = [pair for pair in self._recorded.items() if pair[1].count], []
        for color, shift, (name, bursts) in zip(COLORS[3:], (-0.1, 0.1), seen, strict=False):
            rates = [part.rate for part in bursts.triggers.values()]
            values, errors = np.array([(rate.value or np.nan, rate.error or 0) for rate in rates]).T
            marks.append(Points(np.arange(len(rates)) + shift, values, color, name, errors, size=3))
        if not marks:
            return Chart(lack="no rates")
        names = {at: name.replace("_", " ") for at, name in enumerate(TRIGGERS)}
        x = Axis("trigger", low=-0.5, high=len(names) - 0.5, ticks=names)
        return Chart(x, Axis("rate (s⁻¹)", log=True, headroom=0.3), marks, legend="upper right")

    @plotted
    def burst_distribution(self, *, quantity: str = "energy") -> Chart:
        """The fraction of avalanches and cascades that reach each value of a quantity.

        `quantity` is "duration" (s), "span" (µm) or "energy" (pN µm).
        """
        with naming("quantity"):
            quantity = Choice(tuple(_QUANTITIES)).read(quantity)
        marks = []
        for number, (name, bursts) in enumerate(self._recorded.items(), 3):
            if (counted := getattr(bursts, quantity)) and (shown := counted.edge > 0).any():
                # Unlike a density, this does not depend on the bins, which are uneven.
                reaching = np.cumsum(counted.frequency[::-1])[::-1] / counted.frequency.sum()
                x, y, (color, marker) = counted.edge[shown], reaching[shown], style_of(number)
                marks.append(Points(x, y, color, name, marker=marker, size=1.5, is_joined=True))
        if not marks:
            return Chart(lack=f"no {quantity} above zero")
        axis = Axis(_QUANTITIES[quantity], log=quantity == "energy")
        return Chart(axis, Axis("fraction that reach this", log=True), marks)


def burst_rows(columns: Sequence[Bursts]) -> Iterator[tuple[str, ...]]:
    triggers = {
        "step": "  set off by a step",
        "unbinding": "  by an unbinding",
        "site_move": "  by a site move, left out",
    }
    for name, label in (("rate", "rate (1/s)"), ("mean_size", "mean size")):
        yield label, *(rounded(getattr(each, name)) for each in columns)
        for trigger, words in triggers.items():
            if any(each.triggers[trigger].count is not None for each in columns):
                yield words, *(rounded(getattr(each.triggers[trigger], name)) for each in columns)
    yield "cut-off of the sizes", *(rounded(each.cutoff) for each in columns)
    if any(each.excess for each in columns):
        ratios = (rounded(each.excess.ratio) if each.excess else MISSING for each in columns)
        yield "followers over chance", *ratios


def sizes_together(name: str, named: Sequence[tuple[str, Bursts | None]]) -> Chart:
    """The share of each size in several runs, without site moves, and each one's fitted tail."""
    marks: list[Mark] = []
    for number, (label, bursts) in enumerate(named):
        if not bursts or not (seen := bursts.physical > 0).any():
            continue
        (color, marker), size = style_of(number), bursts.size[seen]
        share = bursts.physical[seen] / bursts.physical.sum()
        label = literal(label, 80)
        if cutoff := bursts.cutoff.value:
            label += f"\ncut-off {rounded(bursts.cutoff)}"
            sizes = np.unique(np.geomspace(2, size[-1], 50).round())
            tail = share[size > 1].sum() * -np.expm1(-1 / cutoff) * np.exp((2 - sizes) / cutoff)
            marks.append(Line(sizes, tail, color, width=0.8, widens=False))
        marks.append(Points(size, share / size_bin_widths(size), color, label, None, marker, 3))
    if not marks:
        return Chart(lack=f"no {name}")
    largest = max(each.x[-1] for each in marks if isinstance(each, Points))
    y = Axis(f"share of {name} per size", log=True)
    return Chart(_size_axis(largest), y, marks, "lines: fitted tails", legend="beside")


def _size_axis(largest: int) -> Axis:
    if largest < FIRST_OCTAVE:
        return Axis("size (linkers)", low=0.5, high=largest + 0.5, ticks=Ticks.WHOLE)
    return Axis("size (linkers)", log=True)


def _largest(bursts: Bursts) -> str:
    size = int(bursts.size.max(initial=0))
    return f"{size}{' or more' * (size >= FIRST_OCTAVE)}" if size else MISSING


def _sizes(name: str, bursts: Bursts) -> Chart:
    if bursts.count is None:
        return Chart(title=name, lack="not recorded")
    title, width = f"{bursts.count:,} {name}", size_bin_widths(bursts.size)
    marks: list[Mark] = []
    if not bursts.count:
        return Chart(title=title, lack="none after the burn-in")
    for number, (trigger, part) in enumerate(bursts.triggers.items()):
        if (seen := part.frequency > 0).any():
            (color, marker), label = style_of(number), f"after {trigger.replace('_', ' ')}"
            counts = (part.frequency / width)[seen]
            marks.append(
                Points(bursts.size[seen], counts, color, label, None, marker, 3, is_joined=True)
            )
    if bursts.excess and bursts.excess.mean_size:
        both = np.where(bursts.physical, bursts.physical / width, np.nan)
        if bursts.triggers["step"].count:
            marks.append(Line(bursts.size, both, BLACK, "step or unbinding"))
        marks.append(
            Line(bursts.size, bursts.by_chance / width, BLACK, "by chance", "--", 1, False)
        )
    x = _size_axis(bursts.size[-1])
    return Chart(
        x,
        Axis("count per size", log=True, headroom=max(0.3, 0.25 * (len(marks) - 1))),
        marks,
        title,
        legend="upper right",
    )
