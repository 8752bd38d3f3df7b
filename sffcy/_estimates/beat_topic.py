"""How a beat is shown."""

from collections.abc import Iterator

import numpy as np

from sffcy._base.wording import shortened
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section, Tone
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Rule, literal
from sffcy._documents.colors import COLORS, GREY
from sffcy._documents.columns import Columns, Series, with_errors
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import p_text, rounded
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.beat import Oscillation
from sffcy._estimates.cycles import SEGMENTS
from sffcy._estimates.rhythm import Sign

_SHOWN_PERIODS = 5
_SHOWN_SEGMENTS = {"¼": SEGMENTS // 4, "½": SEGMENTS // 2, "¾": 3 * SEGMENTS // 4}


class BeatTopic(Topic):
    oscillation: Oscillation

    def sections(self) -> Iterator[Block]:
        found = self.oscillation
        if found.p_value is None:
            return
        p_value = f"(p = {p_text(found.p_value)})."
        if not (beat := found.beat):
            yield Section("Beat", Paragraph(("None found", Tone.STRONG), f" {p_value}"))
            return
        signs = dict.fromkeys(each.sign for each in found.each)
        verb = "Turns" if list(signs) == [Sign.TURNING] else "Beats"
        verdict = Paragraph((verb, Tone.STRONG), f": it shows {' or '.join(signs)} {p_value}")
        rows = [
            ("frequency", self._frequency, ""),
            ("radius", rounded(beat.radius, "µm"), "of the outer half, from the base"),
        ]
        if found.interval:
            rows.append(("tip speed", rounded(beat.tip_speed, "µm/s"), "relative to the base"))
        yield Section("Beat", verdict, Grid(rows), *map(Paragraph, beat.notes))

    def headlines(self) -> list[Row]:
        found = self.oscillation
        return [("beat", self._frequency, f"p = {p_text(found.p_value)}")] if found.beat else []

    def tables(self) -> dict[str, Columns]:
        each, interval = self.oscillation.each, self.oscillation.interval
        if not each:
            return {}

        def per_second(estimate: Estimate) -> Estimate:
            return estimate.times(1 / interval) if interval else UNKNOWN

        columns = {
            "name": Series([one.name for one in each]),
            "sign": Series([str(one.sign) for one in each]),
            "p_value": Series([one.p_value for one in each]),
            "periods": Series([one.periods for one in each]),
            **with_errors("frequency", [per_second(one.rate) for one in each], "Hz"),
            **with_errors("radius", [one.radius for one in each], "µm"),
            **with_errors("tip_speed", [per_second(one.speed) for one in each], "µm/s"),
        }
        return {"beats": columns}

    def pages(self) -> dict[str, Page]:
        return {"beat": Page([self.beat()])} if self.oscillation.beat else {}

    @plotted
    def beat(self) -> Chart:
        """The tangent angle in rad at three places, over the last periods of the clearest beat."""
        found = self.oscillation
        if not found.each:
            return Chart(lack="no beat was found")
        one = min(found.each, key=lambda each: each.p_value)
        track, period, unit = one.track, 1 / (one.rate.value or 1), found.interval or 1
        shown = track.times >= track.times[-1] - _SHOWN_PERIODS * period
        times, angles = track.times[shown] - track.times[shown][0], track.angles[shown]
        angles = angles - 2 * np.pi * np.rint(angles[0].mean() / (2 * np.pi))
        marks: list[Mark] = [Rule(at * unit, GREY) for at in np.arange(0, times[-1], period)]
        marks += [
            Line(times * unit, angles[:, at - 1 : at + 1].mean(axis=1), color, f"at {name} L")
            for (name, at), color in zip(_SHOWN_SEGMENTS.items(), COLORS, strict=False)
        ]
        whose = f"{literal(shortened(one.name, 20))}: " * (len(found.each) > 1)
        return Chart(
            Axis(f"time ({'s' if found.interval else 'frames'})"),
            Axis("tangent angle (rad)", headroom=0.4),
            marks,
            f"{whose}dotted lines are a period apart",
            legend="upper left",
        )

    @property
    def _frequency(self) -> str:
        found = self.oscillation
        if found.beat and found.interval:
            return rounded(found.beat.frequency, "Hz")
        return rounded(found.rate, "a frame")
