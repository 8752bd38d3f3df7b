"""GIF and MP4 files, written a picture at a time."""

import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError, SffcyError
from sffcy._base.extras import how_to_add
from sffcy._report.movie.staging import PICTURES_PER_SECOND

Pictures = Iterable[NDArray[np.uint8]]
# It takes the file, the pictures, their width and height, and the colours in them.
Writer = Callable[[Path, Pictures, tuple[int, int], Floats], None]

_UNCHANGED = 255  # the transparent entry of a GIF's palette


class EncoderError(SffcyError):
    """Its message lacks the film's name, which the encoder does not know."""


def writer_for(path: Path) -> Writer:
    """Refuses at once what could not be written."""
    if path.suffix.lower() == ".gif":
        return _write_gif
    if path.suffix.lower() != ".mp4":
        raise InputError(f"{path} is no name for a film. End it in .mp4 or .gif.")
    _ffmpeg()
    return _write_mp4


def _write_gif(path: Path, pictures: Pictures, size: tuple[int, int], colors: Floats) -> None:
    """Pillow's own `save` would hold all pictures at once."""
    tints = np.linspace(0, 1, (_UNCHANGED - 1) // len(colors) + 1)[1:, None, None]
    blends = np.r_[[[1, 1, 1]], (1 - tints * (1 - colors[:, :3])).reshape(-1, 3)]
    palette, former = Image.new("P", size), None
    palette.putpalette(np.rint(255 * blends).astype(np.uint8).tobytes())
    with path.open("wb") as file:
        whole = palette.copy()
        whole.putpalette(bytes(palette.getpalette() or ()).ljust(768, b"\xff"))
        file.writelines(GifImagePlugin.getheader(whole, info={"loop": 0})[0])
        for picture in pictures:
            image = Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE)
            indices = np.where(picture.min(axis=2) == 255, np.uint8(0), np.asarray(image))
            changes = (
                indices if former is None else np.where(indices == former, _UNCHANGED, indices)
            )
            former, image = indices, Image.frombytes("P", size, changes.astype(np.uint8).tobytes())
            delay = 1000 // PICTURES_PER_SECOND
            file.writelines(
                GifImagePlugin.getdata(image, duration=delay, transparency=_UNCHANGED, disposal=1)
            )
        file.write(b";")


def _write_mp4(path: Path, pictures: Pictures, size: tuple[int, int], colors: Floats) -> None:
    source = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {PICTURES_PER_SECOND} -i -"
    # Left to itself, an ffmpeg without H.264 writes a film that browsers and slides do not play.
    result = "-c:v libx264 -crf 18 -pix_fmt yuv420p -movflags +faststart -f mp4"
    command = [_ffmpeg(), *f"-y -v error {source} {result}".split(), f"file:{path.absolute()}"]
    with tempfile.TemporaryFile() as said:
        # Buffered, since a bare pipe takes only part of a picture when Ctrl-Z interrupts it.
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=said)
        assert encoder.stdin
        try:
            with suppress(BrokenPipeError), encoder.stdin:  # its own words will say why
                for picture in pictures:
                    encoder.stdin.write(picture.tobytes())
            failed = encoder.wait()
        finally:
            encoder.kill()
            encoder.wait()
        if failed:
            said.seek(0)
            reason = said.read().decode(errors="replace").strip().partition("\n")[0]
            reason = reason or (signal.strsignal(-failed) if failed < 0 else None) or "no reason"
            remedy = f" That of the extra `movie` can. {how_to_add('movie')}" * ("x264" in reason)
            raise EncoderError(f"ffmpeg could not write the film ({reason}).{remedy}")


def _ffmpeg() -> str:
    """That of the extra first, since it is sure to have the codec."""
    with suppress(ImportError, RuntimeError):
        from imageio_ffmpeg import get_ffmpeg_exe

        return str(get_ffmpeg_exe())
    if found := shutil.which("ffmpeg"):
        return found
    raise SffcyError(
        "An MP4 needs the program ffmpeg, from your system's packages or from the extra "
        f"`movie`. A .gif needs neither. {how_to_add('movie')}"
    )
