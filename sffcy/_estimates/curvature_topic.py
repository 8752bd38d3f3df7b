"""How the distribution of curvature is shown."""

from collections.abc import Iterator
from dataclasses import replace

from sffcy._base.wording import brief
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points, literal, positive
from sffcy._documents.colors import BLUE, GREY
from sffcy._documents.columns import Columns, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._estimates.curvature import Curvature

CURVATURE_AXES = Axis("size of the curvature (µm⁻¹)"), Axis("probability density (µm)", log=True)


class CurvatureTopic(Topic):
    found: Curvature
    label: str
    title: str | None = "Curvature"  # of its section, if it has one

    def sections(self) -> Iterator[Block]:
        if self.title:
            tails = Paragraph(f"{self.found.tails[0].upper()}{self.found.tails[1:]}.")
            grid = [Grid(list(self._rows()))] * (self.found.excess_kurtosis.value is not None)
            yield Section(self.title, *grid, tails)

    def headlines(self) -> list[Row]:
        return [kurtosis_row(self.found)] * (self.found.excess_kurtosis.value is not None)

    def tables(self) -> dict[str, Columns]:
        return {"curvature": curves_of(self.found)}

    def pages(self) -> dict[str, Page]:
        return {"curvature": Page([self.curvature()])}

    @plotted
    def curvature(self) -> Chart:
        """The distribution of the curvature's size in 1/µm, against a Gaussian."""
        if not (found := self.found).count:
            return Chart(lack=found.tails)
        measured, gaussian = density_marks(
            found, BLUE, f"excess kurtosis {rounded(found.excess_kurtosis)}"
        )
        marks: list[Mark] = [measured, replace(gaussian, color=GREY, label="Gaussian")]
        title = f"{literal(self.label)}, over {brief(found.scale, 3)} µm"
        return Chart(*CURVATURE_AXES, marks, title, legend="lower left")

    def _rows(self) -> Iterator[Row]:
        found, noise = self.found, self.found.noise_share or 0
        taken_off = f", with {noise:.0%} of noise taken off" * (noise >= 0.005)
        yield "r.m.s.", rounded(found.rms, "/µm"), f"over {brief(found.scale, 3)} µm{taken_off}"
        yield "excess kurtosis", rounded(found.excess_kurtosis), "0 for a Gaussian"
        if found.between_filaments.value is not None:
            yield "  within filaments", rounded(found.within_filaments), ""
            yield "  from their differences", rounded(found.between_filaments), ""


def kurtosis_row(curvature: Curvature) -> Row:
    scale = f"at {brief(curvature.scale, 3)} µm" if curvature.count else ""
    return "excess kurtosis", rounded(curvature.excess_kurtosis), scale


def density_marks(
    found: Curvature, color: str, label: str, marker: str = "●"
) -> tuple[Points, Line]:
    """What was measured, and the Gaussian."""
    middles, seen = (found.edge + found.upper_edge) / 2, found.frequency > 0
    return (
        Points(middles[seen], found.density[seen], color, label, marker=marker),
        Line(middles, positive(found.gaussian), color, dash="--", widens=False),
    )
