"""`sffcy.movie`: a run or a traced film, as a GIF or an MP4."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sffcy._analysis.runs.history import frames_of
from sffcy._analysis.runs.results import RunResults
from sffcy._api.inputs import sorted_inputs
from sffcy._api.trace_keywords import trace_options, with_trace_keywords
from sffcy._base.errors import InputError, SffcyError
from sffcy._base.whole_files import written_whole
from sffcy._base.wording import brief, option
from sffcy._report.movie.drawing import Painter
from sffcy._report.movie.files import EncoderError, Pictures, writer_for
from sffcy._report.movie.options import WIDTH, MovieOptions, checked_options
from sffcy._report.movie.scenes import RunScenes, Scenes, TracedScenes
from sffcy._report.movie.staging import PICTURES_PER_SECOND, Timing, Window, timing_of, window_of
from sffcy._store.destinations import check_output_file, refuse_input
from sffcy._store.opening import PathLike, local_path
from sffcy._terminal.progress import Description, showing
from sffcy._traces.options import Stage, TraceOptions


@dataclass(frozen=True)
class Movie:
    """What `movie` has written.

    Attributes
    ----------
    path
        The file.
    duration
        How long it plays, in s.
    span, speed, time_unit
        The times of its first and last frame, and how much of that time passes in a second of
        film. The unit is "s", or "frames" for traces without a frame interval.
    size
        Its width and height in pixels.

    Examples
    --------
    >>> import sffcy
    >>> results = sffcy.run({"filament": {"length": 16}}, seed=1, time=400)
    >>> sffcy.movie(results, "brief.gif", width=320).span
    (0.0, 400.0)
    """

    path: Path
    duration: float
    span: tuple[float, float]
    speed: float
    time_unit: str
    size: tuple[int, int]


@with_trace_keywords(Stage.READING)
def movie(
    source: Any,
    output: PathLike,
    *,
    span: str | Sequence[float | str | None] | None = None,
    region: str | Sequence[Any] | None = None,
    speed: float | str | None = None,
    color: str | None = None,
    width: int = WIDTH,
    overwrite: bool = False,
    progress: bool = True,
    **traced: Any,
) -> Movie:
    """Draw a run or a traced film, as `sffcy movie` does, with a scale bar and the time.

    A run shows its linkers' heads and chains, and a cross where a taut one has just let go.
    Whatever the command would warn of is issued as a UserWarning.

    Parameters
    ----------
    source
        One run or one set of traces, in any form that `analyze` takes, or the results of a run.
    output
        The file to write. A ".gif" needs nothing more, and an ".mp4" the program ffmpeg.
    span
        The first and the last time to show, in s, such as (1000, 3000). None leaves an end open.
    region
        The range of x to show, in µm, such as (0, 20), or those of x and y: ((0, 20), (-3, 3)).
    speed
        How many of the data's seconds pass in a second of film. By default ten frames do, or as
        many as keep the film to 20 s.
    color
        What the colour of a linker shows: its "load", or its "species", which is the default if
        the run has several.
    width
        In pixels. The height follows from the region.
    overwrite
        Replace `output` if it exists.
    progress
        Show how far the film is, in a terminal, a notebook or a log.
    **traced

    Returns
    -------
    Movie
        The file, and what it shows.

    Examples
    --------
    >>> import sffcy
    >>> settings = {"filament": {"length": 16}, "run": {"frame_interval": 10}}
    >>> results = sffcy.run(settings, seed=1, time=2000)
    >>> sffcy.movie(results, "film.gif", span=(1800, 1990), speed=200, width=480).duration
    1.0
    """
    reading = trace_options(movie, traced)
    options = checked_options(span, reading.without_pixels(region), speed, color, width)
    made, doubts = make_movie(source, output, options, reading, overwrite, progress)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return made


def make_movie(
    source: Any,
    output: PathLike,
    options: MovieOptions,
    reading: TraceOptions,
    overwrite: bool,
    progress: bool,
) -> tuple[Movie, list[str]]:
    """Also gives what the user should know."""
    path = local_path(output)
    write = writer_for(path)
    check_output_file(path, overwrite, "film.gif")
    scenes, doubts = _scenes(source, reading, path)
    if options.color and not scenes.has_linkers:
        raise InputError(f"{option('color')} is for linkers, and {scenes.name} has none.")
    if options.color == "species" and not scenes.species:
        raise InputError(f"{scenes.name} has no named species. Use {option('color', 'load')}.")
    by_species = options.color == "species" or (not options.color and len(scenes.species) > 1)
    timing, done = timing_of(scenes, options), 0

    def counting(pictures: Pictures, show: Callable[[], None]) -> Pictures:
        nonlocal done
        for picture in pictures:
            yield picture
            done += 1
            show()

    def describe() -> Description:
        return Description(done / timing.pictures, f"{done:,} of {timing.pictures:,} pictures", "")

    with showing(describe) if progress else nullcontext(lambda: None) as show:
        window = window_of(timing, options)
        painter = Painter(timing, window, by_species, options.width)
        try:
            with written_whole(path) as draft:
                write(draft, counting(painter.pictures(), show), painter.size, painter.colors)
        except EncoderError as error:
            raise SffcyError(f"{path}: {error}") from None
    shown = scenes.time(timing.first), scenes.time(timing.last)
    made = Movie(path, done / PICTURES_PER_SECOND, shown, timing.speed, scenes.unit, painter.size)
    return made, [*doubts, *_left_out(timing, window, options)]


def _scenes(source: Any, reading: TraceOptions, output: Path) -> tuple[Scenes, list[str]]:
    runs, traced = sorted_inputs([] if isinstance(source, RunResults) else [source])
    refuse_input(output, (each for each in traced if isinstance(each, Path)))
    if isinstance(source, RunResults):
        runs = [each for run in source.runs if (each := frames_of(run))]
    if runs and not traced:
        several = [f"Of {len(runs)} runs, the film shows the first, {runs[0].name}."]
        return RunScenes(runs[0]), [*runs[0].notices, *several[: len(runs) - 1]]
    if runs or not traced:
        raise InputError("A film shows one run, or one set of traces. Give one of them.")
    # Imported here, so that a run's film does not wait for the readers' libraries.
    from sffcy._analysis.traces.sets import read_one_set

    label, traces = read_one_set(traced, reading)
    return TracedScenes(traces, label), list(traces.warnings)


def _left_out(timing: Timing, window: Window, options: MovieOptions) -> Iterator[str]:
    if not options.speed and (every := (timing.last - timing.first) / timing.pictures) >= 2:
        yield (
            f"The film shows one frame in {every:,.0f}, so it may jump. For all of them, give a "
            f"shorter {option('span')} or a lower {option('speed')}."
        )
    if window.is_cut:
        shown = brief(window.x[1] - window.x[0], 3)
        yield f"The film shows the first {shown} µm. {option('region')} chooses another part."
