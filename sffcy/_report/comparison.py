"""Results that cannot be pooled, side by side."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType

from sffcy._analysis.results import Comparison, RunResults
from sffcy._report.layout import section, table
from sffcy._report.numbers import MISSING, rounded, seconds
from sffcy._report.runs import MEANS, RATES
from sffcy._settings.describe import value_text


def comparison_report(comparison: Comparison) -> RenderableType:
    """A row for each result."""
    runs = [each for each in comparison.results if isinstance(each, RunResults)]
    fits = [
        (
            each.label,
            rounded(each.persistence_length.spectrum),
            "–".join(map(str, each.persistence_length.spectrum.modes or ())),
            rounded(each.persistence_length.correlation),
            ("yes" if each.converged else "no") if isinstance(each, RunResults) else "",
        )
        for each in comparison.results
    ]
    heads = ("", "spectrum", "modes", "correlation", "converged")
    sections = [section("Persistence lengths side by side, in µm", table(heads, fits))]
    # Wide tables are cut into several, so that none is squeezed.
    for first in range(0, len(runs) if len(runs) > 1 else 0, 3):
        some = slice(first, first + 3)
        rows = _side_by_side(runs[some], comparison.differences, some)
        sections.append(section("Runs", table(("", *(run.label for run in runs[some])), rows)))
    return Group(*sections)


def _side_by_side(
    runs: Sequence[RunResults], differences: dict[str, list[object]], some: slice
) -> Iterator[Sequence[str]]:
    for key, values in differences.items():
        unused = [value is None and key != "linkers.pool" for value in values[some]]
        texts = [value_text(run.settings, key).partition(" = ")[0] for run in runs]
        yield (key, *(MISSING if skip else text for skip, text in zip(unused, texts, strict=True)))
    yield ("time", *(seconds(run.time) for run in runs))
    yield ("burn-in", *(seconds(run.burn_in) for run in runs))
    for record, names in (("means", MEANS), ("rates", RATES)):
        for key, (name, unit) in names.items():
            cells = (rounded(getattr(getattr(run, record), key)) for run in runs)
            yield (f"{name} ({unit.replace('/s', '1/s')})" if unit else name, *cells)
    for name in ("avalanches", "cascades"):
        yield (f"{name} (1/s)", *(rounded(getattr(run, name).rate) for run in runs))
