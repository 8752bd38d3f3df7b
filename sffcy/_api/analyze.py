"""`sffcy.analyze`: sort the inputs into replicas, differing runs and traced filaments."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from sffcy._analysis.choices import checked_choices, read_range
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.common_ranges import common_ranges, unequal_choices
from sffcy._analysis.runs.replicas import (
    differences,
    group_replicas,
    read_groups,
    shared_noise,
    told_apart,
)
from sffcy._analysis.runs.results import RunResults
from sffcy._api.inputs import sorted_inputs
from sffcy._api.trace_keywords import trace_options, with_trace_keywords
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._settings.species import active_species
from sffcy._settings.values import ANY_TIME, read_option
from sffcy._terminal.console import stderr
from sffcy._traces.options import Stage

if TYPE_CHECKING:
    from sffcy._analysis.comparison.results import Comparison
    from sffcy._analysis.traces.results import TraceResults
    from sffcy._analysis.traces.sets import TracedSet


@with_trace_keywords(Stage.COMPARING)
def analyze(
    *paths: Any,
    burn_in: float | None = None,
    modes: Sequence[int] | None = None,
    fit_range: float | str | Sequence[float | str] | None = None,
    relative_error: float | None = None,
    progress: Callable[[int, int], object] | bool | None = None,
    curvature_scale: float | str | None = None,
    relaxation_q: Sequence[float] | None = None,
    displacement_lags: Sequence[float | str] | None = None,
    **traced: Any,
) -> "RunResults | TraceResults | Comparison":
    """Measure the persistence length, the dynamics and more, of runs and of traced filaments.

    A length is a number of µm, or a text such as "65 nm". With a `pixel_size`, it may be
    "8 px".

    Parameters
    ----------
    *paths
        Any number of inputs, or lists of them. A run is the path of a store or of a folder of
        replicas, or a dataset from `open_run`, which may be sliced in time, or saved. Traced
        filaments are the path of a file or a folder, a DataFrame laid out like a file, a list or
        dictionary of (n, 2) or (n, 3) arrays, or one (m, n, 2) array.
    burn_in
        Simulated seconds from the run's start to leave out. By default they are detected, except
        in a dataset that starts after time 0, all of which is used.
    modes
        The first and last mode of the spectrum's fit, in place of the q⁻² range found.
    fit_range
        Where the fit of the tangent correlation ends, or its start and end, in µm.
    relative_error
        The precision of L_p that counts as converged: by default the one that the run was told to
        reach, or 0.05.
    progress
        True shows a bar in a terminal. A function is called now and then with the number of frames
        read, and their total.
    curvature_scale
        The length over which curvature is measured. By default it is a run's mesh spacing, and for
        traces the shortest at which bending outweighs the noise.
    relaxation_q
        The first and last q, in 1/µm, that the exponent of the relaxation times is fitted to.
    displacement_lags
        The first and last lag, in s, for the exponent of a run's displacement. At most the five
        longest lags between them are fitted, which span a factor of 16.
    **traced

    Returns
    -------
    RunResults, TraceResults or Comparison
        Runs with the same settings are pooled into one `RunResults`. If more than one result is
        left, they come as a `Comparison`, and are fitted over the ranges that all of them support.
        Its `contrasts` say whether they differ.

    Examples
    --------
    Worm-like chains with L_p = 20 µm, in steps of 0.2 µm:

    >>> import numpy as np
    >>> import sffcy
    >>> angles = np.random.default_rng(1).normal(0, np.sqrt(0.2 / 20), (200, 50)).cumsum(axis=1)
    >>> curves = 0.2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1).cumsum(axis=1)
    >>> length = sffcy.analyze(curves, unit="um").persistence_length.spectrum
    >>> abs(length.value - 20) < 3 * length.error < 2
    True
    """
    options = trace_options(analyze, traced)
    burn_in = read_option("burn_in", burn_in, ANY_TIME.read)
    fit_range, curvature_scale = map(options.without_pixels, (fit_range, curvature_scale))
    choices = checked_choices(modes, fit_range, relative_error, curvature_scale)
    in_q = read_option("relaxation_q", relaxation_q, partial(read_range, unit="/µm"))
    lags = read_option("displacement_lags", displacement_lags, partial(read_range, unit="s"))
    recordings, traces = sorted_inputs(paths)
    if not (recordings or traces):
        raise InputError("There is nothing to analyse. Give a run, or traced filaments.")
    groups = group_replicas(recordings)
    if burn_in is not None and not groups:
        raise InputError(f"{option('burn_in')} applies to simulated runs, and none was given.")
    if options.pieces is not None and not groups:
        raise InputError(
            f"{option('pieces')} cuts up a simulated run. Give one too, or leave it out."
        )
    meshes = [group[0].config.mesh.spacing for group in groups]
    scale = max(meshes, default=None)
    warnings: list[str] = []
    uncut: list[str] = []
    sets: list[TracedSet] = []
    if traces or options.pieces is not None:
        # Imported here, so that a run's analysis does not wait for the readers' libraries.
        from sffcy._analysis.traces.sets import analyze_traced, common_scale, runs_like_traces

        has_motors = any(active_species(group[0].config) for group in groups)
        sets, warnings = analyze_traced(traces, options, choices, has_motors)
        scale = common_scale([each.own for each in sets], meshes)
    with _reporting(progress) as report:
        pooled = read_groups(groups, choices, report, burn_in, scale)
    runs, files = told_apart([each.results(choices) for each in pooled]), len(sets)
    if traces or options.pieces is not None:
        cut, uncut = runs_like_traces(runs, [each.own for each in sets], options, choices)
        sets += cut

    ranges = Ranges()
    if len(runs) + len(sets) > 1:
        alone = [each.own for each in sets]
        ranges = common_ranges([*runs, *alone], measured=alone[:files])
        ranges = replace(
            ranges,
            fit_range=choices.fit_range or ranges.fit_range,
            spectrum_q=None
            if choices.modes or (not runs and all(x.is_a_chain for x in sets))
            else ranges.spectrum_q,
            curvature_scale=choices.curvature_scale or scale,
        )
    ranges = replace(
        ranges,
        relaxation_q=in_q or ranges.relaxation_q,
        displacement_lags=lags or ranges.displacement_lags,
    )
    results: list[RunResults | TraceResults] = [
        *(each.over(ranges, own, choices) for each, own in zip(pooled, runs, strict=True)),
        *(each.over(ranges, choices) for each in sets),
    ]
    if uncut:
        first = results[len(runs)]
        results[len(runs)] = replace(first, warnings=(*first.warnings, *uncut))
    if len(results) == 1:
        return results[0]
    from sffcy._analysis.comparison.results import Comparison

    warnings = [*shared_noise(runs), *warnings, *unequal_choices(results, choices)]
    return Comparison(tuple(results), differences(runs), tuple(warnings), ranges)


@contextmanager
def _reporting(
    progress: Callable[[int, int], object] | bool | None,
) -> Iterator[Callable[[int, int], object] | None]:
    if callable(progress) or not (progress and stderr.is_interactive):
        yield progress if callable(progress) else None
        return
    from rich.progress import Progress

    with Progress(console=stderr, transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
