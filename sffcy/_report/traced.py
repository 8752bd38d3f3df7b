"""The results of open filaments as a report for the terminal."""

from collections.abc import Iterator

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from sffcy._analysis.traces.results import Origin, TraceResults
from sffcy._base.wording import brief, counted, printable, roughly
from sffcy._documents.records import Estimate
from sffcy._estimates.films.resampling import Independent
from sffcy._report.length_text import length_rows, modes_table, other_fits
from sffcy._report.motion_text import motion_sections
from sffcy._report.tables import quantities
from sffcy._report.text_blocks import MISSING, grid, rounded, section, table
from sffcy._traces.options import About

_SHOWN_FILAMENTS = 10


def trace_report(results: TraceResults) -> RenderableType:
    parts: list[RenderableType] = [Text(), *_heading(results)]
    parts.append(section("Persistence length", *_lengths(results)))
    parts.append(section("Method", grid(method_rows(results), ("", ""))))
    if results.decisions:
        decided = [(topic, printable(text)) for topic, text in results.decisions.items()]
        parts.append(section("Inferred from the data", grid(decided, ("", ""))))
    spectrum = results.spectrum
    if results.kind is not Origin.PIECES:
        rows = left_out_rows(results)
        parts.append(
            section("Left out or mended", grid(rows, ("", "")) if rows else Text("nothing"))
        )
        if np.isfinite(spectrum.error).any():
            shares = spectrum.noise / np.where(spectrum.variance > 0, spectrum.variance, np.inf)
            more = {"noise in Var": [f"{share:.0%}" for share in shares]}
            if np.isfinite(spectrum.tau).any():
                scale, unit = (
                    results.frame_interval or 1,
                    "s" if results.frame_interval else "frames",
                )
                more[f"τ ({unit})"] = [
                    roughly(scale * x) if x > 0 else MISSING for x in spectrum.tau
                ]
            parts.append(section("Spectrum", modes_table(results, more)))
    parts += motion_sections(results) if results.curves else []
    fitted = [
        each for each in results.per_filament if each.spectrum.value or each.correlation.value
    ]
    if fitted and results.filaments > 1:
        parts.append(section("Each filament", *_filaments(results)))
    return Group(*parts)


def _heading(results: TraceResults) -> Iterator[Text]:
    what = {
        Origin.TRACED: counted(results.filaments, "filament"),
        Origin.PIECES: counted(results.filaments, "open piece"),
        Origin.RING: "an exported ring",
        Origin.OPEN_RUN: "an exported run with ends",
    }[Origin(results.kind)]
    if results.frames > 1:
        what += f" in {counted(results.frames, 'frame')}"
    if results.kind is not Origin.PIECES:
        what += f", {counted(results.counts.points, 'point')} ({results.format})"
    yield Text.assemble((printable(results.label), "bold"), f": {what}")
    if results.length and results.spacing:
        yield Text(
            f"{counted(results.curves, 'curve')} used, with a median length of "
            f"{brief(results.length, 3)} µm and points {brief(results.spacing, 2)} µm apart"
        )


def _lengths(results: TraceResults) -> Iterator[RenderableType]:
    fits, curve = results.persistence_length, results.correlation
    rows = list(trace_length_rows(results))
    if results.kind is Origin.TRACED and (results.noise.error is not None or fits.spectrum.value):
        rows.append(("tracing noise", *_noise(results.noise)))
    if curve.offset.value is not None:
        rows.append(("offset", rounded(curve.offset), "of −ln⟨cos⟩, fitted and kept out of L_p"))
    yield grid(rows, ("", "bold", ""))
    yield other_fits(results)


def trace_length_rows(results: TraceResults) -> Iterator[tuple[str, str, str]]:
    """A film has two pairs of values, and each is named."""
    if results.mean_shape_persistence_length is None:
        yield from length_rows(results.persistence_length)
        return
    for what, fits in (
        ("the fluctuation", results.persistence_length),
        ("the mean shapes", results.mean_shape_persistence_length),
    ):
        for name, value, remark in length_rows(fits):
            yield name.replace(",", f" of {what},"), value, remark


def _noise(noise: Estimate) -> tuple[str, str]:
    if not noise.value or noise.value < 3 * (noise.error or 0):
        return "none found", ""
    return rounded(noise.times(1e3), "nm"), "in each coordinate, kept out of L_p"


def method_rows(results: TraceResults) -> Iterator[tuple[str, str]]:
    if results.columns:
        listed = ", ".join(f"{role} = {name}" for role, name in results.columns.items())
        yield "columns", printable(listed)
    if results.scale not in (None, 1):
        yield "scale", f"{brief(results.scale or 0)} µm to a unit of the file"
    convention = (
        "3D: ⟨t·t′⟩ = exp(−Δ/L_p)" if results.dimensions == 3 else "2D: ⟨cos Δθ⟩ = exp(−Δ/2L_p)"
    )
    yield "convention", convention + ", with the ring correction" * (results.kind is Origin.RING)
    if results.frame_interval:
        yield "frames", f"{brief(results.frame_interval, 4)} s apart"
    about = "each filament's mean shape" if results.about is About.MEAN else "a straight line"
    yield "variance", f"about {about}"
    unit, count = results.resampling.unit, results.resampling.count
    yield (
        "errors",
        {
            Independent.FILAMENTS: f"from resampling {counted(count, 'whole filament')}",
            Independent.PIECES: f"from resampling {counted(count, 'piece')}",
            Independent.BLOCKS: f"from resampling {counted(count, 'block')} of frames",
            Independent.FRAMES: "from the correlation between frames, as for a store",
            None: "none: there are too few filaments or frames to resample",
        }[Independent(unit) if unit else None],
    )


def left_out_rows(results: TraceResults) -> list[tuple[str, str]]:
    counts = (each for each in quantities(results.counts) if each.name != "points")
    return [(f"{each.value:,}", each.label) for each in counts if each.value]


def _filaments(results: TraceResults) -> Iterator[RenderableType]:
    filaments = results.per_filament
    rows = [
        (
            printable(each.name),
            f"{each.frames:,}",
            brief(each.length, 3),
            rounded(each.spectrum),
            rounded(each.correlation),
        )
        for each in filaments[:_SHOWN_FILAMENTS]
    ]
    heads = ("", "frames", "length (µm)", "L_p, spectrum (µm)", "L_p, correlation (µm)")
    yield table(heads, rows)
    if len(filaments) > len(rows):
        yield Text(f"--csv and --json list all {len(filaments):,}.", "dim")
