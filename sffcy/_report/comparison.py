"""Results that cannot be pooled, side by side."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from sffcy._analysis.results import Comparison
from sffcy._analysis.runs.common_ranges import range_text
from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import brief, seconds
from sffcy._documents.records import Range
from sffcy._report.motion_text import motion_rows
from sffcy._report.runs import burst_rows
from sffcy._report.tables import quantities
from sffcy._report.text_blocks import MISSING, grid, rounded, section, table
from sffcy._settings.describe import value_text
from sffcy._settings.keys import used_settings


def comparison_report(comparison: Comparison) -> RenderableType:
    """A row for each result."""
    runs = [each for each in comparison.results if isinstance(each, RunResults)]
    fits = [
        (
            each.label,
            rounded(each.persistence_length.spectrum),
            "–".join(map(str, each.persistence_length.spectrum.modes or ())),
            rounded(each.persistence_length.correlation),
            span(each.persistence_length.correlation.range),
            ("yes" if each.converged else "no") if isinstance(each, RunResults) else "",
        )
        for each in comparison.results
    ]
    heads = ("", "spectrum", "modes", "correlation", "over", "converged")
    sections = [section("Persistence lengths side by side, in µm", table(heads, fits))]
    headlines = [list(motion_rows(each)) for each in comparison.results]
    motions = [
        (each.label, exponent[1], arrow[1], " ".join(kurtosis[1:]))
        for each, (exponent, arrow, kurtosis) in zip(comparison.results, headlines, strict=True)
    ]
    heads_of_motion = ("", *(name for name, _, _ in headlines[0]))
    caveat = Text("A p above 0.05 does not show equilibrium.", "dim")
    sections.append(section("Dynamics and curvature", table(heads_of_motion, motions), caveat))
    if common := list(range_rows(comparison)):
        sections.append(section("Common ranges", grid(common, ("", ""))))
    # Wide tables are cut into several, so that none is squeezed.
    for first in range(0, len(runs) if len(runs) > 1 else 0, 3):
        some = runs[first : first + 3]
        rows = _side_by_side(some, comparison.differences)
        sections.append(section("Runs", table(("", *(run.label for run in some)), rows)))
    return Group(*sections)


def range_rows(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """What all were fitted over, where two or more have a number."""
    ranges = comparison.ranges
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


def span(ends: Range | None) -> str:
    return "–".join(brief(float(end), 3) for end in ends or ())


def _side_by_side(
    runs: Sequence[RunResults], differences: Iterable[str]
) -> Iterator[Sequence[str]]:
    for key in differences:
        configs = (run.settings for run in runs)
        yield (
            key,
            *(
                value_text(key, each.value(key)) if key in used_settings(each) else MISSING
                for each in configs
            ),
        )
    yield ("time", *(seconds(run.time) for run in runs))
    yield ("burn-in", *(seconds(run.burn_in) for run in runs))
    for record in ("means", "rates"):
        for row in zip(*(quantities(getattr(run, record)) for run in runs), strict=True):
            label, unit = row[0].label, row[0].unit.replace("/s", "1/s")
            yield (
                f"{label} ({unit})" if unit else label,
                *(rounded(each.estimate) for each in row),
            )
    for name in sorted({name for run in runs for name in run.species}):
        own = [run.species.get(name) for run in runs]
        yield (f"{name}: bound", *(rounded(each.means.bound) if each else MISSING for each in own))
    for name in ("avalanches", "cascades"):
        for label, *cells in burst_rows([getattr(run, name) for run in runs]):
            yield (label if label[0] == " " else f"{name}: {label}", *cells)
