"""How the verdict on a drive is shown, with the excess over heat."""

from collections.abc import Iterator

import numpy as np

from sffcy._base.wording import brief, listed, option
from sffcy._documents.blocks import NAMED_VALUES, Block, Grid, Paragraph, Row, Section
from sffcy._documents.charts import Axis, Chart, Level, Mark, Page, Points, literal
from sffcy._documents.colors import BLUE, GREY, RED
from sffcy._documents.columns import Columns, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import chance_text, rounded
from sffcy._estimates.beat import Oscillation
from sffcy._estimates.driven import FALSE_ALARMS, Drive, Driven, Evidence
from sffcy._estimates.excess import Excess, Reference
from sffcy._estimates.lengths import Q_AXIS


class DrivenTopic(Topic):
    driven: Driven
    excess: Excess | None
    oscillation: Oscillation
    label: str
    why_untested: str = ""

    def sentence(self) -> str:
        driven, verdict = self.driven, self.driven.verdict
        chance = "" if driven.p_value is None else f" ({chance_text(driven.p_value)})"
        if verdict is Drive.UNTESTED:
            return f"Whether it is driven was not tested: {self.why_untested}."
        if verdict is Drive.THERMAL:
            return "Not driven: by its settings, heat alone bends it."
        if verdict is Drive.NOT_THERMAL and Evidence.SETTINGS in driven.evidence:
            return "No motor drives it, but the force at its tip bends it."
        if verdict is Drive.NOT_THERMAL:
            return (
                f"Heat alone does not explain it{chance}. A drive would do that, and so would a "
                "tracer that lags or smooths heavily."
            )
        if verdict is Drive.NO_SIGN:
            return f"No sign of a drive{chance}{self._limit()}."
        if Evidence.SETTINGS in driven.evidence:
            signs = [Evidence.BEAT] * bool(self.oscillation.beat)
            signs += [Evidence.EXCESS] * bool(self.excess and self.excess.ratio.value)
            shown = f": it {listed(map(self._sign, signs))}" if signs else ""
            return f"Driven by its motors{shown}."
        chance *= driven.evidence != (Evidence.GLIDING,)
        signs = [Evidence(each) for each in driven.evidence if each is not Evidence.HEAT]
        return f"Driven{chance}: it {listed(map(self._sign, signs))}."

    def sections(self) -> Iterator[Block]:
        if not (excess := self.excess):
            return
        rows = self.headlines()
        if excess.p_value is not None:
            rows.append(("chance of so much", chance_text(excess.p_value), "if heat alone bent it"))
        notes = [Paragraph(excess.note)] if excess.note else []
        yield Section("Excess over heat", Grid(rows, NAMED_VALUES), *notes)

    def headlines(self) -> list[Row]:
        if not (excess := self.excess) or not excess.ratio.value:
            return []
        over = "heat" if excess.reference is Reference.GIVEN else "the fast modes"
        at = f"at κ = {brief(excess.kappa.value, 3)} pN µm²"
        return [(f"excess over {over}", rounded(excess.ratio), at)]

    def methods(self) -> Iterator[str]:
        if (excess := self.excess) and excess.ratio.value:
            whose = "known" if excess.reference is Reference.GIVEN else "the fast modes'"
            yield (
                "The excess is the variance of the bending modes, summed, over that which "
                f"equipartition gives, with the rigidity taken as {whose}."
            )
        if len(self.driven.tested) > 1:
            yield (
                f"A drive was tested for by the {listed(self.driven.tested)}, combined by a "
                f"weighted Bonferroni rule at a level of {FALSE_ALARMS}."
            )

    def tables(self) -> dict[str, Columns]:
        return {"excess_modes": curves_of(self.excess.modes)} if self.excess else {}

    def pages(self) -> dict[str, Page]:
        return {"excess": Page([self.excess_by_mode()])} if self.excess else {}

    @plotted
    def excess_by_mode(self) -> Chart:
        """Each mode's variance over what heat gives, against q in 1/µm."""
        if not self.excess or not (self.excess.modes.ratio > 0).any():
            return Chart(lack="no excess was measured")
        modes, overall = self.excess.modes, self.excess.ratio
        bars = modes.ratio * np.abs(np.expm1(np.outer([-1, 1], modes.error / modes.ratio)))
        marks: list[Mark] = [Level(1, GREY, "heat alone")]
        if overall.value:
            marks.append(Level(overall.value, RED, f"overall, {rounded(overall)}", ":"))
        marks.append(Points(modes.q, modes.ratio, BLUE, "", bars))
        y = Axis("variance over that of heat", log=True, headroom=0.25)
        return Chart(Q_AXIS, y, marks, literal(self.label), legend="upper right")

    def _sign(self, evidence: Evidence) -> str:
        if evidence is Evidence.BEAT:
            beat = self.oscillation.beat
            is_timed = beat and beat.frequency.value
            return f"beats at {rounded(beat.frequency, 'Hz')}" if beat and is_timed else "beats"
        if evidence is not Evidence.EXCESS:
            return "glides" if evidence is Evidence.GLIDING else "has an arrow of time"
        if not (self.excess and self.excess.ratio.value):
            return "bends more than heat would make it"
        least = "at least " * (self.excess.reference is Reference.FAST_MODES)
        return f"bends {least}{rounded(self.excess.ratio)} times as much as heat would make it"

    def _limit(self) -> str:
        """A drive that stays unseen is bounded only at a known rigidity."""
        if not (self.excess and self.excess.ratio.value):
            return ", though a weak one would not show"
        if self.excess.reference is Reference.FAST_MODES:
            return f". {option('kappa')} would make the test stronger"
        return f": it bends {rounded(self.excess.ratio)} times as much as heat would make it"
