"""How the persistence lengths and the tangent correlation are shown, for runs and traces alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from sffcy._analysis.results import Results
from sffcy._base.wording import brief
from sffcy._documents.blocks import NAMED_VALUES, Block, Grid, Paragraph, Row, Section, faint
from sffcy._documents.charts import Axis, Chart, Level, Line, Mark, Page, Points, literal, with_band
from sffcy._documents.colors import BLUE, GREY, RED
from sffcy._documents.columns import Columns, Indexed, Series, curves_of, with_errors
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import range_text, rounded
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import (
    LENGTH_LABEL,
    CorrelationLength,
    PersistenceLength,
    Remark,
    offset_of,
)

DISTANCE_AXIS = Axis("distance Δ along the filament (µm)", low=0)
CORRELATION_AXIS = Axis("⟨cos Δθ⟩")
_RANGE_FACTORS = (0.25, 0.5, 2)
_SHOWN_RANGES = 3  # the correlation is drawn to this many times the end of its fit


class LengthTopic(Topic):
    results: Results
    rows: Sequence[Row]  # the `length_rows`, and what is to be read beside them
    verdict: Sequence[Paragraph] = ()
    exact: float | None = None  # the L_p that theory gives, µm

    def headline(self) -> list[Block]:
        return [Grid(self.rows, NAMED_VALUES), *self.verdict]

    def sections(self) -> Iterator[Block]:
        yield Section("Persistence length", *self.headline(), *self._other_fits())

    def headlines(self) -> list[Row | Paragraph]:
        return [*(row for row in self.rows if row[0] != "offset"), *self.verdict]

    def methods(self) -> Iterator[str]:
        fits = self.results.persistence_length
        if fits.spectrum.value and (modes := fits.spectrum.modes):
            yield (
                "The persistence length L_p was measured from the variances of the cosine modes of "
                f"the tangent angle (Gittes et al. 1993, J. Cell Biol. 120, 923), over modes "
                f"{modes[0]} to {modes[1]}."
            )
        if fits.correlation.value and fits.correlation.range:
            over = range_text(fits.correlation.range, "µm")
            yield f"The tangent correlation was fitted from {over} with {_law(fits.correlation)}."

    def tables(self) -> dict[str, Columns]:
        columns = list(curves_of(self.results.correlation).items())
        columns.insert(3, ("fit", Series(self.results.fitted_correlation)))
        return {"correlation": Indexed(columns)}

    def pages(self) -> dict[str, Page]:
        return {"correlation": Page([self.correlation(), self.length_by_range()])}

    @plotted
    def correlation(self) -> Chart:
        """The tangent correlation against the distance along the filament in µm, with its fit."""
        results, title = self.results, literal(self.results.label)
        curve, fit = results.correlation, results.persistence_length.correlation
        if not (curve.value < 1).any():
            return Chart(title=title, lack="no fluctuations")
        marks: list[Mark] = [measured_correlation(results, BLUE, "measured")]
        if fit.value:
            label = f"{fit.convention} fit, $L_p$ = {rounded(fit, 'µm')}"
            marks.append(Line(curve.distance, results.fitted_correlation, RED, label))
        if (offset := offset_of(curve)).value is not None:
            marks.append(Level(np.exp(-offset.value), GREY, f"offset, {rounded(offset)}", ":"))
        y = Axis("⟨t(s + Δ) · t(s)⟩") if fit.convention == "3D" else CORRELATION_AXIS
        return Chart(DISTANCE_AXIS, y, marks, title, legend="lower left")

    @plotted
    def length_by_range(self) -> Chart:
        """L_p in µm from the correlation, against the distance at which its fit ends."""
        curve, fit = self.results.correlation, self.results.persistence_length.correlation
        length, error = curve.persistence_length, curve.persistence_length_error
        if not np.isfinite(length := np.where(error > length / 2, np.nan, length)).any():
            return Chart(lack="no fit")
        marks = with_band(curve.distance, length, error, BLUE) + exact_level(self.exact)
        if fit.range and fit.value:
            end, value, bar = np.array([[fit.range[1]], [fit.value], [fit.error]], float)
            marks.append(Points(end, value, RED, "reported", bar, size=3))
        return Chart(
            Axis("end of the fit range (µm)", log=True), Axis(LENGTH_LABEL, log=True), marks
        )

    def _other_fits(self) -> list[Block]:
        """L_p from the correlation in the other convention, and with the fit ended elsewhere."""
        curve, fits = self.results.correlation, self.results.persistence_length
        if fits.correlation.range is None:
            return []
        rows = [("as exp(−Δ/L_p), the 3D convention", rounded(fits.correlation_3d, "µm"))]
        rows *= fits.correlation.convention == "2D"
        ends = fits.correlation.range[1] * np.array(_RANGE_FACTORS)
        for at in np.unique(np.abs(curve.distance - ends[:, None]).argmin(axis=1)).tolist():
            fit = Estimate(curve.persistence_length[at], curve.persistence_length_error[at])
            if fit.value is not None:
                end = brief(float(curve.distance[at]), 3)
                rows.append((f"fitted up to {end} µm", rounded(fit, "µm")))
        title = faint("L_p from the correlation, read otherwise")
        return [Paragraph(), title, Grid(rows)] if rows else []


def length_rows(fits: PersistenceLength) -> Iterator[tuple[str, str, str]]:
    spectrum, correlation = fits.spectrum, fits.correlation
    remarks = [spectrum.note] if spectrum.note else []
    if spectrum.modes:
        slope = f", exponent {rounded(spectrum.exponent)}" if spectrum.exponent.value else ""
        remarks.insert(0, f"modes {spectrum.modes[0]} to {spectrum.modes[1]}{slope}")
    yield "L_p, spectrum", rounded(spectrum, "µm"), "; ".join(remarks)
    remark = correlation.note or ""
    if correlation.range:
        remark = f"{range_text(correlation.range, 'µm')}, as {_law(correlation)}"
    yield "L_p, correlation", rounded(correlation, "µm"), remark


def quoted_length(fits: PersistenceLength, name: str = "L_p") -> str:
    """The spectrum's if its modes follow q⁻², as the more precise. Else the correlation's."""
    by_modes, by_decay = fits.spectrum, fits.correlation
    if by_modes.value and by_modes.modes and (by_modes.follows_law or not by_decay.value):
        first, last = by_modes.modes
        modes = f"modes {first} to {last}" if first < last else f"mode {first}"
        return f"{name} = {rounded(by_modes, 'µm')} (spectrum, {modes})"
    if by_decay.value and by_decay.range:
        over = range_text(by_decay.range, "µm")
        return f"{name} = {rounded(by_decay, 'µm')} (tangent correlation, {over})"
    return f"There is no L_p: {by_modes.note or by_decay.note or Remark.TOO_FEW}"


def _law(fit: CorrelationLength) -> str:
    return f"exp(−Δ/{'2' * (fit.convention == '2D')}L_p)"


def length_columns(holders: Sequence[object]) -> Columns:
    """Of things that each have an estimate `spectrum` and an estimate `correlation`."""
    spectrum, correlation = (
        with_errors(name, [getattr(each, name) for each in holders], "µm")
        for name in ("spectrum", "correlation")
    )
    return spectrum | correlation


def measured_correlation(results: Results, color: str, label: str, marker: str = "●") -> Points:
    curve, fitted = results.correlation, results.persistence_length.correlation.range
    shown = curve.distance <= (_SHOWN_RANGES * fitted[1] if fitted else np.inf)
    return Points(
        curve.distance[shown], curve.value[shown], color, label, curve.error[shown], marker
    )


def exact_level(exact: float | None) -> list[Mark]:
    return [Level(exact, GREY, "$2k/k_BT$")] if exact else []
