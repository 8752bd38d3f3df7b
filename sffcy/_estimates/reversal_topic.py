"""How the test of time reversal is shown."""

from collections.abc import Iterator

from sffcy._base.wording import counted
from sffcy._documents.blocks import Block, Paragraph, Row, Section, Table, Tone
from sffcy._documents.charts import Axis, Chart, Level, Page, Points
from sffcy._documents.colors import BLUE, GREY
from sffcy._documents.columns import Columns, Series
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import p_text, rounded
from sffcy._estimates.relaxation_topic import NO_FILM, ROW_OF_THREE, lag_text
from sffcy._estimates.reversal import SIGNIFICANT, Asymmetry, Irreversibility


class ReversalTopic(Topic):
    arrow: Irreversibility | None
    unit: str  # of its lags

    def sections(self) -> Iterator[Block]:
        if not (arrow := self.arrow):
            return
        rows = [
            _row("skewness of steps of Σ(q a_n)², n ≤ {1}", arrow.bending),
            _row("skewness of steps of a_{0}", arrow.amplitudes),
            _row("circulation of a_{0} and a_{1} (rad)", arrow.circulation),
        ]
        table = Table(("the clearest of each kind", f"lag ({self.unit})", "value", "p"), rows)
        tested = [table] * (arrow.p_value is not None)
        yield Section("Arrow of time", arrow_verdict(arrow), *tested, *map(Paragraph, arrow.notes))

    def headlines(self) -> list[Row]:
        return [reversal_row(self.arrow)] if self.arrow and self.arrow.p_value is not None else []

    def tables(self) -> dict[str, Columns]:
        if not (arrow := self.arrow):
            return {}
        skews = {"skewness": Series(arrow.skewness), "error": Series(arrow.skewness_error)}
        return {"irreversibility": {"lag": Series(arrow.lag, self.unit)} | skews}

    def pages(self) -> dict[str, Page]:
        return {"dynamics": Page([self.arrow_of_time()], ROW_OF_THREE)} if self.arrow else {}

    @plotted
    def arrow_of_time(self) -> Chart:
        """The skewness of the bending's steps against the lag. It is 0 in equilibrium."""
        arrow = self.arrow
        if not arrow or arrow.p_value is None:
            return Chart(lack="time reversal was not tested" if arrow else NO_FILM)
        return Chart(
            Axis(f"lag ({self.unit})", log=True, low=arrow.lag[0] / 2, high=2 * arrow.lag[-1]),
            Axis("skewness of steps of Σ$(q a_n)^2$, $n ≤ 8$", headroom=0.25),
            [
                Level(0, GREY, "in equilibrium"),
                Points(arrow.lag, arrow.skewness, BLUE, "measured", arrow.skewness_error),
            ],
            f"time reversal, all tests: p = {p_text(arrow.p_value)}",
            legend="upper right",
        )


def reversal_row(arrow: Irreversibility | None) -> Row:
    doubt = "a lagging tracer could give this" if arrow and arrow.may_be_lag else ""
    return "p of time reversal", p_text(arrow.p_value if arrow else None), doubt


def arrow_verdict(arrow: Irreversibility) -> Paragraph:
    """It never says "thermal": a driven filament can hide its arrow."""
    if arrow.p_value is None:
        return Paragraph("Not tested.")
    if arrow.may_be_lag:
        found = f": the traces have an arrow of time (p = {p_text(arrow.p_value)})"
        return Paragraph(("Undecided", Tone.DOUBTFUL), f"{found}, which may be the tracer's.")
    if arrow.p_value < SIGNIFICANT:
        found = f": the film is not as likely backwards as forwards (p = {p_text(arrow.p_value)})."
        return Paragraph(("Irreversible", Tone.STRONG), found)
    where = f" in {counted(arrow.steps, 'step')} (p = {p_text(arrow.p_value)})."
    return Paragraph(("None found", Tone.STRONG), f"{where} That does not show equilibrium.")


def _row(name: str, part: Asymmetry) -> Row:
    lag = lag_text(part.lag or 0.0)
    return name.format(*part.modes or (0, 0)), lag, rounded(part.value), p_text(part.p_value)
