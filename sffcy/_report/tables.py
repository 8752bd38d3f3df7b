"""Results as CSV files. A column's name ends in its unit, and an empty cell is a missing number."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sffcy._analysis.estimates import Estimate, plain
from sffcy._analysis.results import Bursts, Comparison, Histogram, Results, RunResults
from sffcy._report.runs import MEANS, RATES
from sffcy._settings.units import ascii_unit

Columns = Mapping[str, Iterable[Any]]


def write_table(path: Path, columns: Columns) -> Path:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return path


def as_columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Columns:
    listed = list(rows)
    return {name: [row[index] for row in listed] for index, name in enumerate(names)}


def run_tables(results: RunResults) -> Iterator[tuple[str, Columns]]:
    yield "summary", as_columns(("quantity", "value", "error", "unit"), _summary(results))
    yield "spectrum", _spectrum(results)
    yield "correlation", correlation_table(results)
    lengths = ("spectrum", "spectrum_error", "correlation", "correlation_error")
    yield (
        "history",
        as_columns(
            ("seed", "time_s", *(f"{name}_um" for name in lengths)),
            (
                (run.seed, *row)
                for run in results.runs
                for row in zip(*run.history.to_dict().values(), strict=True)
            ),
        ),
    )
    motion = results.displacement
    yield "displacement", {"lag_s": motion.lag, "msd_um2": motion.value, "error_um2": motion.error}
    yield "loads", _histogram(results.loads, "pN")
    if results.kind == "active":
        yield from _bursts("avalanche", results.avalanches)
        yield from _bursts("cascade", results.cascades)


def correlation_table(results: Results) -> Columns:
    curve = results.correlation
    return {
        "distance_um": curve.distance,
        "correlation": curve.value,
        "error": curve.error,
        "fit": results.fitted_correlation,
        "persistence_length_um": curve.persistence_length,
        "persistence_length_error_um": curve.persistence_length_error,
    }


def comparison_table(comparison: Comparison) -> Columns:
    results = comparison.results
    columns: dict[str, Iterable[Any]] = {"label": [each.label for each in results]}
    for key, values in comparison.differences.items():
        columns[key] = values + [None] * (len(results) - len(values))
    for name in ("spectrum", "correlation"):
        fits = [getattr(each.persistence_length, name) for each in results]
        columns[f"{name}_um"] = [fit.value for fit in fits]
        columns[f"{name}_error_um"] = [fit.error for fit in fits]
    return columns | {"converged": [getattr(each, "converged", None) for each in results]}


def _summary(results: RunResults) -> Iterator[tuple[str, Any, float | None, str]]:
    def row(name: str, estimate: Estimate, unit: str = "") -> tuple[str, Any, float | None, str]:
        return name, estimate.value, estimate.error, ascii_unit(unit)

    yield from (
        ("time", results.time, None, "s"),
        ("frames", results.frames, None, ""),
        ("burn_in", results.burn_in, None, "s"),
        ("converged", results.converged, None, ""),
    )
    fits = results.persistence_length
    for name in ("spectrum", "correlation", "correlation_3d"):
        yield row(f"persistence_length.{name}", getattr(fits, name), "µm")
    for name, ends, unit in (
        ("spectrum.modes", fits.spectrum.modes, ""),
        ("correlation.range", fits.correlation.range, "um"),
    ):
        for end, value in zip(("first", "last"), ends or (None, None), strict=True):
            yield f"persistence_length.{name}.{end}", value, None, unit
    for record, names in (("means", MEANS), ("rates", RATES)):
        for key, (_, unit) in names.items():
            yield row(f"{record}.{key}", getattr(getattr(results, record), key), unit)
    if results.acceptance:
        yield row("acceptance.local", results.acceptance.local)
        yield row("acceptance.collective", results.acceptance.collective)
    else:
        for name, bursts in (("avalanches", results.avalanches), ("cascades", results.cascades)):
            yield row(f"{name}.rate", bursts.rate, "/s")
            yield row(f"{name}.mean_size", bursts.mean_size)
            for trigger, part in bursts.triggers.items():
                yield row(f"{name}.triggers.{trigger}.rate", part.rate, "/s")
    yield row("displacement.exponent", results.displacement.exponent)
    yield row("displacement.velocity", results.displacement.velocity, "µm/s")


def _spectrum(results: RunResults) -> Columns:
    spectrum = results.spectrum
    return {
        "n": spectrum.n,
        "q_per_um": spectrum.q,
        "variance_um": spectrum.variance,
        "error_um": spectrum.error,
        "tau_s": spectrum.tau,
        "samples": spectrum.samples,
        "shape": spectrum.shape,
        "fit_um": results.fitted_spectrum,
    }


def _bursts(kind: str, bursts: Bursts) -> Iterator[tuple[str, Columns]]:
    by_trigger = {f"by_{name}": part.frequency for name, part in bursts.triggers.items()}
    yield f"{kind}_sizes", {"size": bursts.size, "frequency": bursts.frequency, **by_trigger}
    if bursts.duration:
        yield f"{kind}_durations", _histogram(bursts.duration, "s")
    yield f"{kind}_spans", _histogram(bursts.span, "um")
    yield f"{kind}_energies", _histogram(bursts.energy, "pN_um")


def _histogram(histogram: Histogram, unit: str) -> Columns:
    return {
        f"from_{unit}": histogram.edge,
        f"below_{unit}": histogram.upper_edge,
        "frequency": histogram.frequency,
    }


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
