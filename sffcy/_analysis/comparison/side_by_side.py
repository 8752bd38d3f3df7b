"""The numbers of a comparison, with a row or a column for each result."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from sffcy._analysis.length_topic import length_columns, length_rows
from sffcy._analysis.results import RANGE_COLUMNS, Ranges, Results
from sffcy._analysis.runs.bursts_topic import burst_rows
from sffcy._analysis.runs.common_ranges import ranges_of
from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import listed, seconds
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section, Table, faint, in_threes
from sffcy._documents.columns import Columns, Series, quantities, with_errors
from sffcy._documents.document import Topic
from sffcy._documents.numbers import MISSING, p_text, range_text, rounded, span
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.curvature_topic import kurtosis_row
from sffcy._estimates.lengths import PersistenceLength
from sffcy._estimates.relaxation_topic import exponent_row
from sffcy._estimates.reversal_topic import reversal_row
from sffcy._settings.config import Config
from sffcy._settings.describe import value_text
from sffcy._settings.keys import used_settings

_MOST_ROWS = 30  # in a notebook
_MOTIONS: dict[str, Callable[[RunResults], Estimate]] = {
    "velocity (µm/s)": lambda run: run.displacement.velocity,
    "diffusion (µm²/s)": lambda run: run.displacement.diffusion,
    "beat (Hz)": lambda run: run.beat.frequency if run.beat else UNKNOWN,
    "its radius (µm)": lambda run: run.beat.radius if run.beat else UNKNOWN,
}


class SideBySideTopic(Topic):
    results: Sequence[Results]
    runs: Sequence[RunResults]  # the first of those
    differences: Mapping[str, Sequence[object]]
    ranges: Ranges

    def sections(self) -> Iterator[Block]:
        verdicts = self._of_runs(["yes" if run.converged else "no" for run in self.runs], "")
        fits = [
            (each.label, *_fit_cells(each.persistence_length), verdict)
            for each, verdict in zip(self.results, verdicts, strict=True)
        ]
        heads = ("", "spectrum", "modes", "correlation", "over", "converged")
        yield Section("Persistence lengths side by side, in µm", Table(heads, fits))
        if any(thermals := list(map(_thermal_of, self.results))):
            rows = [
                (each.label, rounded(x.kappa), rounded(x.drag), p_text(x.p_value))
                for each, x in zip(self.results, thermals, strict=True)
                if x
            ]
            table = Table(("", "κ (pN µm²)", "drag (pN s/µm²)", "p of heat alone"), rows)
            yield Section(
                "Rigidity and drag", table, faint("With a small p, both are only apparent.")
            )
        motions = [
            (
                each.label,
                exponent_row(each.dynamics)[1],
                reversal_row(each.irreversibility)[1],
                " ".join(kurtosis_row(each.curvature)[1:]),
            )
            for each in self.results
        ]
        table = Table(("", "exponent of τ", "p of time reversal", "excess kurtosis"), motions)
        yield Section(
            "Dynamics and curvature", table, faint("A p above 0.05 does not show equilibrium.")
        )
        if common := list(_range_rows(self.ranges)):
            yield Section("Common ranges", Grid(common))
        for some in in_threes(self.runs) if len(self.runs) > 1 else ():
            cells = list(_side_by_side(some, self.differences))
            yield Section("Runs", Table(("", *(run.label for run in some)), cells))

    def headlines(self) -> Iterator[Row | Paragraph]:
        for each in self.results[:_MOST_ROWS]:
            lengths = (value for _, value, _ in length_rows(each.persistence_length))
            yield each.label, *lengths, each._state()
        if self.differences:
            yield Paragraph(f"The runs differ in {listed(self.differences)}.")
        if common := [f"{name}, {text}" for name, text in _range_rows(self.ranges)]:
            yield Paragraph(f"Common ranges: {'; '.join(common)}.")
        if len(self.results) > _MOST_ROWS:
            yield Paragraph(f"`results` has all {len(self.results):,}.")

    def tables(self) -> dict[str, Columns]:
        results = self.results
        columns = {"label": Series([each.label for each in results])}
        columns |= {key: Series(self._of_runs(values)) for key, values in self.differences.items()}
        columns |= length_columns([each.persistence_length for each in results])
        columns["converged"] = Series(self._of_runs([run.converged for run in self.runs]))
        exponents = [each.dynamics.exponent if each.dynamics else UNKNOWN for each in results]
        columns |= with_errors("relaxation_exponent", exponents)
        arrows = [each.irreversibility for each in results]
        columns["irreversibility_p"] = Series([each and each.p_value for each in arrows])
        columns |= with_errors(
            "excess_kurtosis", [each.curvature.excess_kurtosis for each in results]
        )
        if any(thermals := list(map(_thermal_of, results))):
            for name, unit in (("kappa", "pN µm²"), ("drag", "pN s/µm²")):
                columns |= with_errors(name, [getattr(x, name, UNKNOWN) for x in thermals], unit)
            columns["thermal_p"] = Series([each and each.p_value for each in thermals])
        used = list(map(ranges_of, results))
        for name, (first, last, unit) in RANGE_COLUMNS.items():
            starts, ends = zip(*(getattr(each, name) or (None, None) for each in used), strict=True)
            columns |= {first: Series(starts, unit), last: Series(ends, unit)}
        columns["curvature_scale"] = Series([each.curvature.scale for each in results], "µm")
        return {"comparison": columns}

    def _of_runs(self, values: Sequence[Any], filler: object = None) -> list[Any]:
        return [*values, *[filler] * (len(self.results) - len(values))]


def _thermal_of(results: Results) -> Any:
    return getattr(results, "thermal", None)


def _fit_cells(fits: PersistenceLength) -> Row:
    modes = "–".join(map(str, fits.spectrum.modes or ()))
    return rounded(fits.spectrum), modes, rounded(fits.correlation), span(fits.correlation.range)


def _range_rows(ranges: Ranges) -> Iterator[tuple[str, str]]:
    """What all were fitted over, where two or more have a number."""
    named = {
        "tangent correlation": (ranges.fit_range, "µm"),
        "spectrum, in q": (ranges.spectrum_q, "/µm"),
        "exponent of τ, in q": (ranges.relaxation_q, "/µm"),
        "exponent of the displacement": (ranges.displacement_lags, "s"),
        "scale of the curvature": (ranges.curvature_scale and [ranges.curvature_scale], "µm"),
    }
    for name, (ends, unit) in named.items():
        if ends:
            yield name, range_text(ends, unit)


def _side_by_side(
    runs: Sequence[RunResults], differences: Iterable[str]
) -> Iterator[Sequence[str]]:
    for key in differences:
        yield key, *(_setting_cell(run.settings, key) for run in runs)
    yield ("time", *(seconds(run.time) for run in runs))
    yield ("burn-in", *(seconds(run.burn_in) for run in runs))
    for record in ("means", "rates", "power"):
        for row in zip(*(quantities(getattr(run, record)) for run in runs), strict=True):
            if any(each.value is not None for each in row):
                yield row[0].heading, *(rounded(each.estimate) for each in row)
    for name, place in _MOTIONS.items():
        if any(each.value for each in map(place, runs)):
            yield name, *(rounded(place(run)) for run in runs)
    for name in sorted({name for run in runs for name in run.species}):
        own = [run.species.get(name) for run in runs]
        yield (f"{name}: bound", *(rounded(each.means.bound) if each else MISSING for each in own))
    for name in ("avalanches", "cascades"):
        bursts = [getattr(run, name) for run in runs]
        for label, *cells in burst_rows(bursts) if any(x.count is not None for x in bursts) else ():
            yield (label if label[0] == " " else f"{name}: {label}", *cells)


def _setting_cell(config: Config, key: str) -> str:
    return value_text(key, config.value(key)) if key in used_settings(config) else MISSING
