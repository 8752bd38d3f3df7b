"""`sffcy.export`: a run's shapes as a table of points, sharp or as a camera would see them."""

from dataclasses import dataclass
from pathlib import Path

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._settings.values import ANY_TIME, Count, Number, read_option
from sffcy._shapes.filming import Filming
from sffcy._store.destinations import check_output_file, refuse_input
from sffcy._store.opening import PathLike, local_path
from sffcy._store.recordings import open_recording
from sffcy._traces.export import run_marks, write_points
from sffcy._traces.read import MOST_BYTES

_LENGTH = Number("µm", 1e-9, 1e9)


@dataclass(frozen=True)
class Export:
    """What `export` wrote.

    Attributes
    ----------
    path
        The table.
    frames, points
        How many frames it has, and how many points each has.
    burn_in
        The simulated seconds that were left out.
    warnings
        Sentences on what may make the table misleading.

    Examples
    --------
    >>> import sffcy
    >>> _ = sffcy.run({"filament": {"length": 16}}, "short.zarr", seed=1, time=300)
    >>> sffcy.export("short.zarr", "short.csv", burn_in=0).frames
    4
    """

    path: Path
    frames: int
    points: int
    burn_in: float
    warnings: tuple[str, ...]


def export(
    store: PathLike,
    output: PathLike,
    *,
    burn_in: float | str | None = None,
    every: int = 1,
    frame_interval: float | str | None = None,
    exposure: float | str | None = None,
    noise: float | str | None = None,
    points: int | None = None,
    spacing: float | str | None = None,
    lasting_bend: float | str | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> Export:
    """Write a run's shapes as a table of points, sharp or as a camera and a tracer would give them.

    Times are in s and lengths in µm, or texts such as "20 ms" and "10 nm".

    Parameters
    ----------
    store
        The run.
    output
        The CSV file. It is compressed if its name ends in `.gz`.
    burn_in
        Simulated seconds to leave out. By default they are detected.
    every
        Keep one frame in so many.
    frame_interval
        Or keep one in this time, which must be a multiple of the run's.
    exposure
        How long the shutter is open. It must span at least 8 stored frames, and 50 time steps.
    noise
        The standard deviation that is added to each coordinate of each point.
    points
        How many points a frame has. By default they are the corners of the stored shape.
    spacing
        Or about how far apart they lie.
    lasting_bend
        The persistence length of random bends that the filament keeps in every frame.
    seed
        Of the noise and the lasting bend.
    overwrite
        Replace the file if it exists.

    Returns
    -------
    Export

    Examples
    --------
    >>> import sffcy
    >>> rod = {"filament": {"mechanics": "rod", "length": 10}, "linkers": {"kind": "none"}}
    >>> _ = sffcy.run(rod, "rod.zarr", seed=1, time=0.05)
    >>> sffcy.export("rod.zarr", "film.csv", every=10, noise="5 nm", points=21).points
    21
    """
    path = local_path(output)
    burn_in = read_option("burn_in", burn_in, ANY_TIME.read)
    refuse_input(path, [local_path(store)])
    check_output_file(path, overwrite, "points.csv")
    reader = open_recording(store)
    filming = Filming.of(
        reader.config,
        every=read_option("every", every, Count(1, 10**15).read) or 1,
        interval=read_option("frame_interval", frame_interval, Number("s", 1e-12, 1e15).read),
        exposure=read_option("exposure", exposure, ANY_TIME.read) or 0.0,
        noise=read_option("noise", noise, Number("µm", 0.0, 1e9).read) or 0.0,
        points=read_option("points", points, Count(2, 10**9).read),
        spacing=read_option("spacing", spacing, _LENGTH.read),
        lasting_bend=read_option("lasting_bend", lasting_bend, _LENGTH.read),
        seed=read_option("seed", seed, Count(0, 2**63 - 1).read) or 0,
    )
    if burn_in is None:
        burn_in = analyze_groups([[reader]], Choices())[0].burn_in
    if reader.first_frame(burn_in) + len(filming.weights) > reader.frames:
        raise InputError(f"{reader.path} has no frames after the burn-in. Give a shorter one.")
    marks = run_marks(reader.config) if filming.is_sharp else {}
    shapes = filming.shapes(reader, burn_in)
    if not marks:  # a film counts its own frames
        shapes = ((number, time, points) for number, (_, time, points) in enumerate(shapes))
    frames, size = write_points(shapes, path, marks)
    warnings = [*reader.notices, *filming.doubts()]
    if size > MOST_BYTES:
        warnings.append(
            f"sffcy analyze reads at most {MOST_BYTES / 1e6:.0f} MB. "
            f"Use {option('every')} for less."
        )
    return Export(path, frames, filming.points, burn_in, tuple(warnings))
