"""`sffcy movie`, and `sffcy.movie`."""

import gc
import shutil
import signal
import subprocess
import sys
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageSequence

import sffcy
from sffcy._cli.main import main
from sffcy._report.movie import drawing, files
from sffcy._report.movie.scenes import RunScenes
from sffcy._store.recordings import open_recording
from support.traces import SAMPLE, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMALL = {"filament.length": 12, "run.frame_interval": 10}
SPECIES = {"species": {"a": {}, "b": {"stepping_rate": 0, "step_size": 0.008}}}


def simulate(path, time=1000, **settings):
    sffcy.run(sffcy.Config.load(settings, SMALL), path, seed=1, time=time, progress=False)
    return path


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("movie") / "run.zarr")


def pictures(path):
    with Image.open(path) as film:
        return [np.array(each.convert("RGB")) for each in ImageSequence.Iterator(film)]


def sliding(frames):
    """A line of 10 µm, which rises by 1 µm a frame."""
    lines = [np.column_stack([np.linspace(0, 10, 11), np.full(11, each)]) for each in frames]
    return table(lines, np.zeros(len(frames), int), frames)


def line_in(picture):
    """The row and the width of what is blue."""
    rows, columns = np.nonzero(picture[:, :, 2].astype(int) - picture[:, :, 0] > 40)
    return rows.mean(), np.ptp(columns) + 1


def test_the_command_writes_the_span_at_the_speed(store, tmp_path, capsys):
    path = tmp_path / "film.gif"
    words = ["--span", "500:690", "--speed", "200", "--region", "-1:6,-2:2", "--width", "321"]
    assert main(["movie", str(store), "-o", str(path), *words]) == 0
    assert "1 s of film" in capsys.readouterr().err
    shown = pictures(path)
    assert len({each.tobytes() for each in shown}) == len(shown) == 20 and shown[0].shape[1] == 320
    assert list(tmp_path.iterdir()) == [path]


def test_the_gif_holds_what_was_drawn(store, tmp_path, monkeypatch):
    drawn, draw = [], drawing.Painter.pictures
    keeping = lambda self: (drawn.append(each.copy()) or each for each in draw(self))  # noqa: E731
    monkeypatch.setattr(drawing.Painter, "pictures", keeping)
    sffcy.movie(store, tmp_path / "film.gif", span=(900, None), width=400)
    error = np.abs(np.array(pictures(tmp_path / "film.gif"), int) - drawn)
    assert error.mean() < 0.5 and np.mean(error > 60) < 1e-3


def test_real_times_and_a_true_scale_bar(tmp_path):
    made = sffcy.movie(
        sliding([0, 1, 2, 5]), tmp_path / "f.gif", film=True, frame_interval=2, speed=40
    )
    assert (made.span, made.time_unit) == ((0, 10), "s")
    shown = pictures(made.path)
    (first, width), rows = line_in(shown[0]), [line_in(each)[0] for each in shown]
    assert (first - np.array(rows[:6])) / width * 10 == pytest.approx([0, 1, 2, 2, 2, 5], abs=0.06)
    strip = shown[0][-40:, : made.size[0] // 2].max(axis=2) < 60
    bar = max(len(max(bytes(row).split(b"\0"), key=len)) for row in strip)
    assert bar / width * 10 == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    "settings", [{}, {"filament": {"ends": "free"}}, {"filament": {"ends": "pinned"}}, SPECIES]
)
def test_the_crosses_are_the_taut_linkers_that_let_go(settings, tmp_path):
    config = sffcy.Config.load(settings, SMALL | {"run.frame_interval": 0.5})
    sffcy.run(config, tmp_path / "run.zarr", seed=1, time=1500, progress=False)
    scenes, run = (
        RunScenes(open_recording(tmp_path / "run.zarr")),
        sffcy.open_run(tmp_path / "run.zarr"),
    )
    shown = [scenes.scene(number) for number in range(2400, 3001)]
    losses = run.counts.sel(event="bindings").values - run.bound.values
    found = []
    for (_, _, links, before, _), (*_, after, _) in pairwise(shown):
        found.append(before.missing_from(after, np.ones(len(before.tag), bool)).sum())
        assert not (before.missing_from(after, links.is_taut) & ~links.is_taut).any()
    # A linker that binds and leaves between two frames is never seen.
    missed = np.diff(losses[2400:]) - found
    assert sum(found) > 10 and missed.min() == 0 and missed.sum() <= 1


@pytest.mark.parametrize(
    "settings", [SPECIES, {"linkers": {"kind": "thermal"}}, {"filament": {"ends": "clamped"}}]
)
def test_every_kind_of_run(settings, tmp_path):
    made = sffcy.movie(simulate(tmp_path / "r.zarr", 40, **settings), tmp_path / "f.gif", width=320)
    shown = pictures(made.path)
    assert len(shown) == 10 and (shown[0] != shown[-1]).any()


def test_frames_are_read_one_at_a_time(store, tmp_path, monkeypatch):
    reader, sizes = type(open_recording(store)), set()
    read = reader.read_rows
    monkeypatch.setattr(
        reader, "read_rows", lambda *given: sizes.add(len(given[3])) or read(*given)
    )
    sffcy.movie(store, tmp_path / "film.gif", speed=2000, width=320)
    assert sizes == {1}


def test_traced_frames_are_not_held_while_the_film_is_drawn(tmp_path, monkeypatch):
    lines = np.random.default_rng(0).normal(0.2, 0.02, (50, 1000, 2)).cumsum(axis=1)
    points, held = table(lines, np.zeros(50, int), np.arange(50)), []

    def write(path, pictures, size, colors):
        gc.collect()
        arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        if tracemalloc.is_tracing():
            traced = tracemalloc.take_snapshot().filter_traces([arrays]).traces
            held.append(sum(each.size for each in traced))
        path.touch()

    monkeypatch.setattr(files, "_write_gif", write)
    sffcy.movie(sliding([0, 1]), tmp_path / "first.gif", width=320, unit="um")  # for the imports
    tracemalloc.start()
    try:
        sffcy.movie(points, tmp_path / "film.gif", width=320, unit="um")
    finally:
        tracemalloc.stop()
    assert held[0] < lines.nbytes / 4


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["-o", "film.avi"], "End it in .mp4 or .gif"),
        (["-o", "no/film.gif"], "There is no folder"),
        (["--span", "2000:3000"], "go from 0 to 1000 s"),
        (["--span", "9:3"], "must end after it starts"),
        (["--region", "5"], "not a start and an end"),
        (["--region", "50:60"], "holds no part of the filament"),
        (["--region", "0:5,40:50"], "holds no part of the filament"),
        (["--speed", "0"], "out of range"),
        (["--speed", "0.01"], "over an hour"),
        (["--color", "species"], "no named species"),
        (["--width", "5"], "from 320 to 3840"),
    ],
)
def test_bad_input(store, tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(tmp_path)
    assert main(["movie", str(store), "-o", "film.gif", *words]) == 2
    assert complaint in " ".join(capsys.readouterr().err.split())
    assert not list(tmp_path.iterdir())


def test_still_images_are_no_film(tmp_path):
    with pytest.raises(sffcy.InputError, match=r"only one frame.*film=True"):
        sffcy.movie(SAMPLE, tmp_path / "film.gif")


def test_an_earlier_film_outlives_a_refusal_and_an_interrupt(store, tmp_path, monkeypatch):
    path = tmp_path / "film.gif"
    path.write_bytes(b"earlier")
    with pytest.raises(sffcy.InputError, match="overwrite=True"):
        sffcy.movie(store, path)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(drawing.Painter, "_fade", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sffcy.movie(store, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"


def test_an_mp4_without_ffmpeg_names_the_remedy(store, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(sffcy.SffcyError, match="pip install imageio-ffmpeg"):
        sffcy.movie(store, tmp_path / "film.mp4")


def test_an_encoder_that_fails_is_quoted(store, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_ffmpeg", lambda: sys.executable)  # which knows no option -y
    with pytest.raises(sffcy.SffcyError, match=r"could not write the film \(.*-y"):
        sffcy.movie(store, tmp_path / "film.mp4", width=320)
    assert not list(tmp_path.iterdir())


def test_an_mp4_decodes_to_the_gif(tmp_path):
    try:
        ffmpeg = files._ffmpeg()
    except sffcy.SffcyError:
        pytest.skip("there is no ffmpeg")
    film, gif = (
        sffcy.movie(sliding([0, 1, 2, 3]), tmp_path / f"-a b.{ending}", film=True, width=640)
        for ending in ("mp4", "gif")
    )
    command = [ffmpeg, "-v", "error", "-i", film.path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    decoded = np.frombuffer(subprocess.check_output(command), np.uint8)
    decoded = decoded.reshape(-1, *film.size[::-1], 3)
    for ours, theirs in zip(pictures(gif.path), decoded, strict=True):
        assert line_in(theirs) == pytest.approx(line_in(ours), abs=2)


@pytest.mark.skipif(sys.platform == "win32", reason="It needs signals, and a shell script.")
def test_a_picture_reaches_the_encoder_whole_when_a_signal_interrupts_it(tmp_path, monkeypatch):
    """As Ctrl-Z does: the write to a full pipe then returns early."""
    encoder = tmp_path / "ffmpeg"
    encoder.write_text(
        f'#!/bin/sh\necho "$@" > "{tmp_path}/words"; sleep 0.3; cat > "{tmp_path}/got"'
    )
    encoder.chmod(0o755)
    monkeypatch.setattr(files, "_ffmpeg", lambda: str(encoder))
    picture = np.random.default_rng(1).integers(0, 256, (400, 400, 3), np.uint8)
    former = signal.signal(signal.SIGALRM, lambda *_: None)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        files.writer_for(path := tmp_path / "film.mp4")(path, [picture] * 2, (400, 400), None)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, former)
    assert (tmp_path / "got").read_bytes() == 2 * picture.tobytes()
    assert "-c:v libx264" in (tmp_path / "words").read_text()
