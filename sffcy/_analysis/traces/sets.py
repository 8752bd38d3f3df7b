"""Files of traces, and the runs that are given with them, to their results."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.common_ranges import SAME_SCALE, fitted_over
from sffcy._analysis.runs.history import frames_of
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.traces.camera import DAMPING, stills_as_sharp
from sffcy._analysis.traces.exported import analyze_export
from sffcy._analysis.traces.filaments import Filaments
from sffcy._analysis.traces.reading import Origin
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.errors import InputError
from sffcy._base.provenance import Provenance
from sffcy._base.wording import brief, option, shortened
from sffcy._estimates.lengths import TracedSpectrum
from sffcy._settings.config import ends_of
from sffcy._shapes.identities import looks_like_a_film
from sffcy._shapes.pieces import CannotCutError, cut_into_pieces
from sffcy._shapes.registration import identified, register
from sffcy._traces.arrays import Held
from sffcy._traces.curves import Traces, natural_order, pool
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces

_FEWEST_STEPS = 6  # a correlation is fitted over three distances or more, within half the length


class TracedSet(NamedTuple):
    """Traces, or the pieces of a run, with their results for the user's choices."""

    own: TraceResults
    fit: Callable[[Choices], TraceResults]

    @property
    def is_a_chain(self) -> bool:
        """A worm-like chain has one L_p at every q, and needs no common range of the spectrum."""
        return self.own._is_a_chain

    def over(self, ranges: Ranges, choices: Choices) -> TraceResults:
        scale = ranges.curvature_scale
        if scale and _can_show(self.own, scale):
            with suppress(InputError):  # its points are too uneven for that scale
                return fitted_over(ranges, self.own, choices, self.fit, scale)
        return fitted_over(ranges, self.own, choices, self.fit)


def analyze_traced(
    files: Sequence[Path | Held], options: TraceOptions, choices: Choices, beside_motors: bool
) -> tuple[list[TracedSet], list[str]]:
    """A set for each file, and the warnings that are about the files together."""
    sets = _read(files, options)
    fits = [fitter(traces, label, options, beside_motors) for label, traces in sets.items()]
    warnings = list(_unpooled_film(sets)) if options.film is None else []
    found = [TracedSet(fit(choices), fit) for fit in fits]
    return found, [*warnings, *_unlike_cameras([each.own for each in found])]


def fitter(
    traces: Traces, label: str, options: TraceOptions, beside_motors: bool = False
) -> Callable[[Choices], TraceResults]:
    fit: Callable[[Choices], TraceResults]
    if traces.marker:
        fit = partial(analyze_export, traces, label)
    else:
        films = register(identified(traces, options), options)
        if beside_motors:
            options, films = stills_as_sharp(options, films)
        fit = Filaments(films, label, options).results
    return lambda choices: replace(fit(choices), provenance=Provenance(traces.inputs))


def common_scale(sets: Sequence[TraceResults], meshes: Sequence[float]) -> float | None:
    """Of the curvature: the shortest that is no finer than any set's own, or any run's mesh."""
    sets = [each for each in sets if each.curvature.count]
    scales = [each.curvature.scale or 0 for each in sets]
    scales += [mesh for mesh in meshes if all(_can_show(each, mesh) for each in sets)]
    if not sets:
        return max(scales, default=None)
    # Stretches end at points, so a scale must be near a whole number of each set's steps.
    steps = np.array([each.spacing or 0 for each in sets])
    tried = max(scales) * np.linspace(1, 3, 41)[:, None]
    misfit = np.abs(np.maximum(np.rint(tried / steps), 1) * steps / tried - 1).max(axis=1)
    return float(f"{tried[np.argmax(misfit <= SAME_SCALE), 0]:.3g}")


def runs_like_traces(
    runs: Sequence[RunResults],
    sets: Sequence[TraceResults],
    options: TraceOptions,
    choices: Choices,
) -> tuple[list[TracedSet], list[str]]:
    """Each run cut into pieces like the first set's curves, and why some cannot be."""
    traced = next((each for each in sets if each.kind is Origin.TRACED and each.length), None)
    length = options.value("pieces") or (traced.length if traced else None)
    spacing = traced.spacing if traced else options.value("spacing")
    pieces, warnings = [], []
    for run in runs if length else ():
        try:
            fit = _in_pieces(run, length or 0, spacing, options)
        except CannotCutError as error:
            if options.pieces is not None:
                raise
            warnings.append(str(error))
        else:
            pieces.append(TracedSet(fit(choices), fit))
    return pieces, warnings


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
    return label, traces if traces.marker else identified(traces, options)


def _in_pieces(
    run: RunResults, length: float, spacing: float | None, options: TraceOptions
) -> Callable[[Choices], TraceResults]:
    """A filament with ends that is no longer than the traces is taken whole."""
    whole, has_ends = run.settings.filament.length, not ends_of(run.settings).is_ring
    if has_ends and options.pieces is None:
        length = min(length, whole)
        if spacing and whole < _FEWEST_STEPS * spacing:
            raise CannotCutError(
                f"{run.label} is too short to be traced in steps of {brief(spacing, 3)} µm, so it "
                "cannot be compared. Simulate a filament as long as the traces."
            )
    label = f"{run.label} {'as if traced' if has_ends and length == whole else 'in pieces'}"
    replicas = [(frames, each.burn_in) for each in run.runs if (frames := frames_of(each))]
    cut = cut_into_pieces(replicas, run.settings, run.label, length, spacing)
    pieces = Filaments(cut, label, None)
    return lambda choices: _as_pieces(pieces.results(choices), run)


def _as_pieces(found: TraceResults, run: RunResults) -> TraceResults:
    """Without the waves that are shorter than the mesh: they show only the pieces' ends."""
    spectrum, (_, last) = found.spectrum, found.persistence_length.spectrum.modes or (0, 0)
    kept = (spectrum.q <= run.spectrum.q[-1]) | (spectrum.n <= last)
    shown = TracedSpectrum(*(values[kept] for values in vars(spectrum).values()))
    return replace(found, kind=Origin.PIECES, spectrum=shown, provenance=run.provenance)


def _can_show(results: TraceResults, scale: float) -> bool:
    longest = max((results.length or 0) / 3, (results.curvature.scale or 0) * (1 + SAME_SCALE))
    return bool(results.curvature.count) and scale <= longest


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


def _unlike_cameras(sets: Sequence[TraceResults]) -> Iterator[str]:
    """In stills a drive can pass for blur, and then for a difference between the sets."""
    stills = [each for each in sets if each.kind is Origin.TRACED and not each.dynamics]
    damped = [each.label for each in stills if DAMPING & each.decisions.keys()]
    if 0 < len(damped) < len(stills):
        yield (
            f"Blur or smoothing is allowed for in {shortened(damped[0])}, but not in all sets. If "
            f"they were imaged alike, give {option('exposure')} and {option('smoothing')}; 0 says "
            "that there is none."
        )


def _unpooled_film(sets: dict[str, Traces]) -> Iterator[str]:
    labels = sorted(sets, key=natural_order)
    if len(labels) > 2 and looks_like_a_film(pool([sets[label] for label in labels], labels)):
        yield (
            "The curves of these files lie in one place and are alike. If the files are the frames "
            "of a film, give --film: each alone counts lasting bends as floppiness."
        )
