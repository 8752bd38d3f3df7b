"""A small GIF of every frame, as a part of other results."""

import tempfile
from pathlib import Path

from sffcy._report.movie.drawing import Painter
from sffcy._report.movie.files import writer_for
from sffcy._report.movie.options import MovieOptions
from sffcy._report.movie.scenes import Scenes
from sffcy._report.movie.staging import PICTURES_PER_SECOND, timing_of, window_of

_WIDTH = 640  # pixels, so that it can go into a page
_MOST_PICTURES = 1200


def as_gif(scenes: Scenes, seconds: float = 0) -> bytes:
    """It is slowed, if it would last less than so many `seconds`."""
    span = scenes.time(scenes.count - 1) - scenes.time(0)
    pictures = min(max(scenes.count - 1, seconds * PICTURES_PER_SECOND), _MOST_PICTURES)
    options = MovieOptions(speed=span / pictures * PICTURES_PER_SECOND)
    timing = timing_of(scenes, options)
    painter = Painter(timing, window_of(timing, options), False, _WIDTH)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.gif")
        writer_for(path)(path, painter.pictures(), painter.size, painter.colors)
        return path.read_bytes()
