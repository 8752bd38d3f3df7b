"""The results of open filaments as CSV files."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sffcy._analysis.traced.results import TraceResults
from sffcy._report.tables import Columns, as_columns, correlation_table, write_table


def write_trace_tables(results: Sequence[TraceResults], folder: Path) -> None:
    for stem, each in file_stems(results):
        for name, columns in _tables(each):
            write_table(folder / f"{stem}_{name}.csv", columns)


def file_stems(results: Sequence[TraceResults]) -> Iterator[tuple[str, TraceResults]]:
    """How each result's files begin: "traces", or with several "traces-1-NAME"."""
    for number, each in enumerate(results, 1):
        name = re.sub(r"[^\w-]+", "_", each.label)[-60:]
        yield ("traces" if len(results) == 1 else f"traces-{number}-{name}"), each


def _tables(results: TraceResults) -> Iterator[tuple[str, Columns]]:
    spectrum = results.spectrum
    yield "summary", as_columns(("quantity", "value", "error", "unit"), _summary(results))
    yield (
        "spectrum",
        {
            "n": spectrum.n,
            "q_per_um": spectrum.q,
            "variance_um": spectrum.variance,
            "error_um": spectrum.error,
            "noise_um": spectrum.noise,
            "tau_frames": spectrum.tau,
            "samples": spectrum.samples,
            "shape": spectrum.shape,
            "fit_um": results.fitted_spectrum,
        },
    )
    yield "correlation", correlation_table(results)
    if results.per_filament:
        lengths = ("spectrum", "spectrum_error", "correlation", "correlation_error")
        rows = (
            (
                each.name,
                each.frames,
                each.length,
                *vars(each.spectrum).values(),
                *vars(each.correlation).values(),
            )
            for each in results.per_filament
        )
        heads = ("filament", "frames", "length_um", *(f"{name}_um" for name in lengths))
        yield "filaments", as_columns(heads, rows)


def _summary(results: TraceResults) -> Iterator[tuple[str, Any, float | None, str]]:
    fits, offset = results.persistence_length, results.correlation.offset
    for name in ("label", "format", "filaments", "frames", "curves", "dimensions", "about"):
        yield name, getattr(results, name), None, ""
    yield "length", results.length, None, "um"
    yield "spacing", results.spacing, None, "um"
    yield "noise", results.noise.value, results.noise.error, "um"
    yield "correlation.offset", offset.value, offset.error, ""
    for name, fit, part, ends, unit in (
        ("spectrum", fits.spectrum, "modes", fits.spectrum.modes, ""),
        ("correlation", fits.correlation, "range", fits.correlation.range, "um"),
    ):
        yield f"persistence_length.{name}", fit.value, fit.error, "um"
        for end, value in zip(("first", "last"), ends or (None, None), strict=True):
            yield f"persistence_length.{name}.{part}.{end}", value, None, unit
    for name, count in results.counts.to_dict().items():
        yield f"counts.{name}", count, None, ""
