"""How the events are shown, and what each filament could have shown."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sffcy._analysis.forces.records import Distribution, Findings, Gauged
from sffcy._analysis.kymograph import PANEL, in_time
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, option, printable, quoted, shortened
from sffcy._documents.blocks import NAMED_VALUES, Block, Grid, Paragraph, Row, Section, Table, faint
from sffcy._documents.charts import Axis, Chart, Line, Page, Stairs, Strokes, Ticks, literal
from sffcy._documents.colors import BLACK, BLUE, COLORS
from sffcy._documents.columns import Columns, Series, stacked, with_errors
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate

_ON_ONE_SCREEN, _MOST_DRAWN = 5, 4  # events, and filaments
_DURATIONS = slice(None, None, 3)  # those that the text and the figure show
_OF_A_FILAMENT = {
    "name": "",
    "frames": "",
    "bent_frames": "",
    "stray_frames": "",
    "length": "µm",
    "searched_time": "s",
    "noise": "µm",
    "exposure": "s",
    "threshold": "",
    "resolution": "µm",
}


class EventsTopic(Topic):
    found: Findings

    def headlines(self) -> Iterator[Row | Paragraph]:
        found = self.found
        if found.events:
            yield "rate", rounded(found.rate, "/s"), "on one filament"
        strongest = sorted(found.events, key=lambda each: -each.score)[:_ON_ONE_SCREEN]
        for each in sorted(strongest, key=lambda each: each.start):
            where = f"at {rounded(each.position, 'µm')}"
            where += f" of {shortened(each.filament, 12)}" * (len(found.per_filament) > 1)
            when = f"{brief(each.start, 4)} to {brief(each.end, 4)} s"
            yield when, rounded(each.force, "pN"), where
        if len(found.events) > _ON_ONE_SCREEN:
            yield faint(f"These are the {_ON_ONE_SCREEN} clearest events.")

    def sections(self) -> Iterator[Block]:
        rows = [
            (
                printable(each.filament),
                rounded(Estimate(each.start, each.start_error)),
                rounded(Estimate(each.end, each.end_error)),
                rounded(each.position),
                rounded(each.force),
                f"{each.score:.1f}",
            )
            for each in self.found.events
        ]
        if rows:
            heads = "filament", "start (s)", "end (s)", "position (µm)", "force (pN)", "score"
            rate = Paragraph(f"The rate is {rounded(self.found.rate, '/s')} on one filament.")
            sign = faint("A positive force is to the left, as one follows the points.")
            yield Section("Events", Table(heads, rows), sign, rate)

    def tables(self) -> dict[str, Columns]:
        found, events = self.found, self.found.events
        table = {"filament": Series([each.filament for each in events])}
        for name in ("start", "start_error", "end", "end_error"):
            table[name] = Series([getattr(each, name) for each in events], "s")
        table |= with_errors("position", [each.position for each in events], "µm")
        table |= with_errors("force", [each.force for each in events], "pN")
        return {
            "events": table | {"score": Series([each.score for each in events])},
            "force_distribution": _bins(found.force_distribution, "pN"),
            "duration_distribution": _bins(found.duration_distribution, "s"),
        }

    def pages(self) -> dict[str, Page]:
        return {"distributions": Page([self.forces(), self.durations()])}

    @plotted
    def forces(self) -> Chart:
        """How many of the events that were found have each size of force."""
        return _histogram(self.found.force_distribution, "size of the force (pN)")

    @plotted
    def durations(self) -> Chart:
        """How many of the events that were found have each duration."""
        return _histogram(self.found.duration_distribution, "duration (s)")


class GaugeTopic(Topic):
    found: Findings

    def headlines(self) -> Iterator[Row | Paragraph]:
        yield from map(Paragraph, self.found.unseen)

    def sections(self) -> Iterator[Block]:
        if self.found.unseen:
            yield Section("What this film cannot show", *map(Paragraph, self.found.unseen))
        for each in self.found._searched:
            assert each.least_force
            least, places = each.least_force, slice(None, None, 10)
            drag = rounded(each.drag) if each.drag.error else brief(each.drag.value, 3)
            rows = [
                ("drag", f"{drag} pN s/µm²", "fitted where it is quiet" * bool(each.drag.error)),
                ("tracing noise", f"{brief(1e3 * (each.noise or 0), 2)} nm", ""),
                ("exposure", f"{brief(each.exposure, 2)} s", ""),
                ("threshold", brief(each.threshold, 3), "of the score"),
                ("frames left out", f"{each.bent_frames:,}", "that bend too far"),
                ("", f"{each.stray_frames:,}", "that alone looked like a push"),
            ]
            forces = [
                (f"{brief(float(duration), 3)} s", *(brief(x, 2) for x in row[places].tolist()))
                for duration, row in zip(least.duration, least.force, strict=True)
            ]
            heads = ("duration", *(f"at {x:.3g} µm" for x in least.position[places]))
            table = Table(heads, forces[_DURATIONS], "The force in pN that is found half the time")
            yield Section(f"Filament {printable(each.name)}", Grid(rows, NAMED_VALUES), table)

    def methods(self) -> Iterator[str]:
        if not self.found.reason:
            kappa = brief(self.found.kappa.value)
            yield (
                "Forces across the filament were found by matched filters on the frame-to-frame "
                f"changes of its beam modes, at small slopes and κ = {kappa} pN µm², "
                "under the thermal and tracing noise of its quiet stretches. The threshold "
                f"admits at most {brief(self.found.false_rate)} false events in a passive film. "
                "Each push was fitted as a constant point force. Errors are one standard error."
            )

    def tables(self) -> dict[str, Columns]:
        every = self.found.per_filament
        table = {
            name: Series([getattr(each, name) for each in every], unit)
            for name, unit in _OF_A_FILAMENT.items()
        }
        table |= with_errors("drag", [each.drag for each in every], "pN s/µm²")
        tables = {"filaments": table | {"reason": Series([each.reason or "" for each in every])}}
        if searched := self.found._searched:
            tables["least_force"] = stacked(
                [_cells(each.name, each.least_force, "duration", "pN") for each in searched]
            )
            tables["force_map"] = stacked(
                [_cells(each.name, each._map, "time", "pN/µm") for each in searched]
            )
        return tables

    def pages(self) -> dict[str, Page]:
        names = [each.name for each in self._busiest()[:_MOST_DRAWN]]
        if not names:
            return {}
        return {
            "force_map": Page(list(map(self.force_map, names)), PANEL, len(names)),
            "least_force": Page(list(map(self.least_force, names))),
        }

    @plotted
    def force_map(self, filament: str | int | None = None) -> Chart:
        """The force per length against time and arc length, with a line for each event.

        It is of the `filament` of this name, or else of the one with the most events.
        """
        if not ((gauged := self._chosen(filament)) and (found := gauged._map)):
            return Chart(lack=self.found.reason or "")
        middles = (found.position[1:] + found.position[:-1]) / 2
        edges = np.r_[found.position[0], middles, found.position[-1]]
        picture = in_time(found.time, edges, found.force, "force to the left (pN/µm)")
        lines = [
            np.array([(each.start, each.position.value), (each.end, each.position.value)])
            for each in self.found.events
            if each.filament == gauged.name
        ]
        marks = [picture, Strokes(lines, BLACK, width=1.2)]
        axes = Axis("time (s)", ticks=Ticks.TIMES), Axis("arc length (µm)", False, *edges[[0, -1]])
        return Chart(*axes, marks, self._title(gauged), legend=None)  # type: ignore[arg-type]

    @plotted
    def least_force(self, filament: str | int | None = None) -> Chart:
        """The force that is found half of the time, against the place, for several durations.

        It is of the `filament` of this name, or else of the one with the most events.
        """
        if not ((gauged := self._chosen(filament)) and (least := gauged.least_force)):
            return Chart(lack=self.found.reason or "")
        rows = zip(least.duration[_DURATIONS], least.force[_DURATIONS], COLORS, strict=False)
        marks = [Line(least.position, y, color, f"{brief(float(t), 3)} s") for t, y, color in rows]
        axes = Axis("arc length (µm)"), Axis("least force (pN)", log=True)
        return Chart(*axes, marks, self._title(gauged), legend="beside")

    def _busiest(self) -> Sequence[Gauged]:
        counts = Counter(each.filament for each in self.found.events)
        return sorted(self.found._searched, key=lambda each: -counts[each.name])

    def _chosen(self, name: str | int | None) -> Gauged | None:
        chosen = [each for each in self._busiest() if name is None or each.name == str(name)]
        if name is not None and not chosen:
            raise InputError(f"{option('filament')}: none that was searched is {quoted(name)}.")
        return chosen[0] if chosen else None

    def _title(self, gauged: Gauged) -> str:
        own = f", filament {literal(gauged.name)}" * (len(self.found.per_filament) > 1)
        return literal(self.found.label) + own


def _bins(found: Distribution, unit: str) -> Columns:
    low, high = Series(found.edges[:-1], unit), Series(found.edges[1:], unit)
    return {"low": low, "high": high, "count": Series(found.count)}


def _histogram(found: Distribution, label: str) -> Chart:
    if found.median is None:
        return Chart(lack="no push was found")
    axes = Axis(label, low=0), Axis("events", low=0, ticks=Ticks.WHOLE)
    return Chart(*axes, [Stairs(found.edges, found.count, BLUE)], "without those too weak to find")


def _cells(name: str, grid: Any, time: str, unit: str) -> Columns:
    """A row for each cell of a `LeastForce` or a `ForceMap`."""
    times, places = np.meshgrid(getattr(grid, time), grid.position, indexing="ij")
    return {
        "filament": Series(np.full(times.size, name)),
        time: Series(times.ravel(), "s"),
        "position": Series(places.ravel().astype(np.float32), "µm"),
        "force": Series(grid.force.ravel().astype(np.float32), unit),
    }
