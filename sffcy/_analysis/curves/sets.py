"""Files of traces, and the runs that are given with them, to their results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sffcy._analysis.choices import Choices
from sffcy._analysis.curves.filaments import analyze_filaments, analyze_pieces, understood
from sffcy._analysis.curves.films import looks_like_a_film
from sffcy._analysis.curves.results import Origin, TraceResults
from sffcy._analysis.curves.simulated import (
    CannotCutError,
    analyze_export,
    as_pieces,
    cut_into_pieces,
)
from sffcy._analysis.runs.results import RunResults
from sffcy._errors import InputError
from sffcy._settings.config import ends_of
from sffcy._traces.arrays import Held
from sffcy._traces.curves import Traces, natural_order, pool
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces
from sffcy._wording import option


def analyze_traced(
    files: Sequence[Path | Held],
    runs: Sequence[RunResults],
    options: TraceOptions,
    choices: Choices,
) -> tuple[list[TraceResults], list[str]]:
    """A result for each file, and one for each run cut into pieces like the first file's.

    Also gives the warnings that are about the files together.
    """
    if options.pieces is not None and not runs:
        raise InputError(
            f"{option('pieces')} cuts up a simulated run. Give one too, or leave it out."
        )
    sets = _read(files, options)
    results = [
        analyze_export(traces, label, choices)
        if traces.marker
        else analyze_filaments(traces, label, choices, options)
        for label, traces in sets.items()
    ]
    measured = next((each for each in results if each.kind is Origin.TRACED and each.length), None)
    length = options.piece_length() or (measured.length if measured else None)
    for run in runs if length else ():
        try:
            results.append(_like_traces(run, length or 0, measured, options, choices))
        except CannotCutError as error:
            if options.pieces is not None:
                raise
            results[0] = replace(results[0], warnings=(*results[0].warnings, str(error)))
    return results, list(_unpooled_film(sets)) if options.film is None else []


def read_one_set(
    files: Sequence[Path | Held], options: TraceOptions, can_pool: bool = False
) -> tuple[str, Traces]:
    """Its label, and its curves as the analysis would take them."""
    (label, traces), *others = _read(files, options).items()
    if others:
        raise InputError(
            f"These are {len(others) + 1} sets of traces. Give one, or {option('film', True)} if "
            "the files are its frames"
            + f", or {option('pool', True)} to join them" * can_pool
            + "."
        )
    return label, traces if traces.marker else understood(traces, options)


def _like_traces(
    run: RunResults,
    length: float,
    traced: TraceResults | None,
    options: TraceOptions,
    choices: Choices,
) -> TraceResults:
    """A filament with ends that is no longer than the traces is taken whole."""
    whole, has_ends = run.settings.filament.length, not ends_of(run.settings).is_ring
    spacing, warnings = traced.spacing if traced else options.least_spacing(), []
    if has_ends and options.pieces is None:
        length = min(length, whole)
    if traced and options.pieces is None and choices.fit_range is None:
        fitted = traced.persistence_length.correlation.range
        if has_ends and fitted and fitted[1] > whole / 2:
            spacing, fitted = None, None
            warnings.append(
                f"{run.label} is too short for the traces' fit range, so it has its own, and "
                "the two L_p cannot be compared. Simulate a filament as long as the traces."
            )
        choices = replace(choices, fit_range=fitted)
    if traced and traced.curvature.count and not choices.curvature_scale and spacing:
        scale = traced.curvature.scale or 0
        choices = replace(choices, curvature_scale=scale if _can_show(run, length, scale) else None)
    label = f"{run.label} {'as if traced' if has_ends and length == whole else 'in pieces'}"
    found = as_pieces(analyze_pieces(cut_into_pieces(run, length, spacing), label, choices), run)
    return replace(found, warnings=(*found.warnings, *warnings))


def _can_show(run: RunResults, length: float, scale: float) -> bool:
    return 2 * run.settings.filament.length / run.settings.points <= scale <= length / 3


def _read(files: Sequence[Path | Held], options: TraceOptions) -> dict[str, Traces]:
    paths = [path.resolve() for path in files if isinstance(path, Path)]
    if len(set(paths)) < len(paths):
        raise InputError("A file of traces is given twice. Give each once.")
    if options.pool or options.film:
        files = _in_natural_order(files)
    names = [path.name for path in files]
    labels = names if len(set(names)) == len(names) else [str(path) for path in files]
    sets = read_traces(files, options)
    if not (options.pool or options.film) or len(sets) < 2:
        return dict(zip(labels, sets, strict=True))
    if any(traces.marker for traces in sets):
        raise InputError(f"{option('pool')} cannot pool exported runs. Give their stores instead.")
    return {f"{labels[0]} and {len(labels) - 1} more": pool(sets, labels)}


def _in_natural_order(files: Sequence[Path | Held]) -> Sequence[Path | Held]:
    """A shell lists frame10 before frame2."""
    return sorted(files, key=lambda each: natural_order(str(each)))


def _unpooled_film(sets: dict[str, Traces]) -> Iterator[str]:
    labels = sorted(sets, key=natural_order)
    if len(labels) > 2 and looks_like_a_film(pool([sets[label] for label in labels], labels)):
        yield (
            "The curves of these files lie in one place and are alike. If the files are the frames "
            "of a film, give --film: each alone counts lasting bends as floppiness."
        )
