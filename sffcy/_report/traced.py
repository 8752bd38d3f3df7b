"""The results of open filaments as a report for the terminal."""

from collections.abc import Iterator

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from sffcy._analysis.estimates import Estimate
from sffcy._analysis.traced.polygons import FEWEST_POINTS
from sffcy._analysis.traced.results import TraceResults
from sffcy._report.layout import grid, section, table
from sffcy._report.numbers import MISSING, counted, rounded
from sffcy._report.runs import length_rows, other_range_rows
from sffcy._settings.kinds import brief
from sffcy._text import printable

_SHOWN_MODES = (1, 2, 3, 4, 6, 8, 10, 14, 20, 30, 60, 96)
_SHOWN_FILAMENTS = 10
_LEFT_OUT = {
    "text_lines": "lines of title or comment",
    "missing_points": "rows without a coordinate",
    "repeated_points": "repeated points",
    "thinned_points": "points too near the one before, for their noise or the spacing",
    "gaps": "gaps, at which a curve was parted",
    "too_short": f"curves too short to use, with under {FEWEST_POINTS} points",
    "no_mean_shape": "curves seen too seldom, or too unlike in length, for a mean shape",
    "reversed": "frames traced from the other end, and turned round",
}


def trace_report(results: TraceResults) -> RenderableType:
    parts: list[RenderableType] = [Text(), *_heading(results)]
    parts.append(section("Persistence length", *_lengths(results)))
    parts.append(section("Method", grid(_method(results), ("", ""))))
    if results.kind != "pieces":
        parts.append(section("Left out or mended", _left_out(results)))
    if results.kind != "pieces" and np.isfinite(results.spectrum.error).any():
        parts.append(section("Spectrum", _modes(results)))
    fitted = [
        each for each in results.per_filament if each.spectrum.value or each.correlation.value
    ]
    if fitted and results.filaments > 1:
        parts.append(section("Each filament", *_filaments(results)))
    return Group(*parts)


def _heading(results: TraceResults) -> Iterator[Text]:
    what = {
        "traced": counted(results.filaments, "filament"),
        "pieces": counted(results.filaments, "open piece"),
        "ring": "an exported ring",
    }[results.kind]
    if results.frames > 1:
        what += f" in {counted(results.frames, 'frame')}"
    if results.kind != "pieces":
        what += f", {counted(results.counts.points, 'point')} ({results.format})"
    yield Text.assemble((printable(results.label), "bold"), f": {what}")
    if results.length and results.spacing:
        yield Text(
            f"{counted(results.curves, 'curve')} used, with a median length of "
            f"{brief(results.length, 3)} µm and points {brief(results.spacing, 2)} µm apart"
        )


def _lengths(results: TraceResults) -> Iterator[RenderableType]:
    fits, curve = results.persistence_length, results.correlation
    rows = list(length_rows(fits))
    if results.dimensions == 3:
        rows = [(name, value, remark.replace("/2L_p", "/L_p")) for name, value, remark in rows]
    if results.kind == "traced" and (results.noise.error is not None or fits.spectrum.value):
        rows.append(("tracing noise", *_noise(results.noise)))
    if curve.offset.value is not None:
        rows.append(("offset", rounded(curve.offset), "of −ln⟨cos⟩, fitted and kept out of L_p"))
    yield grid(rows, ("", "bold", ""))
    if others := list(other_range_rows(results)):
        title = Text("L_p from the correlation, over other ranges", "dim")
        yield Group(Text(), title, grid(others, ("", "")))


def _noise(noise: Estimate) -> tuple[str, str]:
    if not noise.value or noise.value < 3 * (noise.error or 0):
        return "none found", ""
    return rounded(noise.times(1e3), "nm"), "in each coordinate, kept out of L_p"


def _method(results: TraceResults) -> Iterator[tuple[str, str]]:
    if results.columns:
        listed = ", ".join(f"{role} = {name}" for role, name in results.columns.items())
        yield "columns", printable(listed)
    if results.scale not in (None, 1):
        yield "scale", f"{brief(results.scale or 0)} µm to a unit of the file"
    convention = "3D, since z varies: ⟨t·t′⟩ = exp(−Δ/L_p)"
    if results.dimensions == 2:
        convention = "2D: ⟨cos Δθ⟩ = exp(−Δ/2L_p)"
    ends = "with the ring correction" if results.kind == "ring" else "open ends"
    yield "convention", f"{convention}; {ends}"
    about = "each filament's mean shape" if results.about == "mean" else "a straight line"
    yield "variance", f"about {about}"
    count = results.resampling.count
    yield (
        "errors",
        {
            "filaments": f"from resampling {counted(count, 'whole filament')}",
            "blocks": f"from resampling {counted(count, 'block')} of frames",
            "frames": "from the correlation between frames, as for a store",
            None: "none: there are too few filaments or frames to resample",
        }[results.resampling.unit],
    )


def _left_out(results: TraceResults) -> RenderableType:
    counts = results.counts.to_dict()
    rows = [(f"{counts[name]:,}", meaning) for name, meaning in _LEFT_OUT.items() if counts[name]]
    return grid(rows, ("", "")) if rows else Text("nothing")


def _modes(results: TraceResults) -> RenderableType:
    spectrum, fitted = results.spectrum, np.isfinite(results.fitted_spectrum)
    rows = []
    for at in np.flatnonzero(np.isin(spectrum.n, _SHOWN_MODES) & (spectrum.variance > 0)):
        length = Estimate(*(values[at] for values in spectrum.length_by_mode()))
        rows.append(
            (
                f"{spectrum.n[at]}{' *' * int(fitted[at])}",
                brief(float(spectrum.q[at]), 3),
                rounded(Estimate(spectrum.variance[at], spectrum.error[at])),
                f"{spectrum.noise[at] / spectrum.variance[at]:.0%}",
                rounded(length) if (length.relative_error or 0) < 1 else MISSING,
            )
        )
    heads = ("n (* fitted)", "q (1/µm)", "Var a_n (µm)", "of it noise", "L_p alone (µm)")
    return table(heads, rows)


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
