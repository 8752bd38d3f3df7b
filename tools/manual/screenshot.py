"""Remake docs/images/tui.png from a real run of sffcy-tui at the paper's settings. Needs tmux."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.style import Style
from rich.terminal_theme import TerminalTheme
from rich.text import Text

COLUMNS, ROWS = 170, 48
WIDTH, HEIGHT = 10, 20  # of a cell, in pixels
THEME = TerminalTheme(
    (22, 25, 31),
    (220, 223, 228),
    [
        *((22, 25, 31), (240, 110, 110), (140, 205, 120), (230, 195, 110)),
        *((100, 160, 240), (235, 135, 215), (85, 200, 220), (220, 223, 228)),
    ],
    [(110, 118, 132)] * 8,
)
FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
BRAILLE = 0x2800
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def capture(simulated: float) -> str:
    """The screen, with its escape codes, of a run that has come this far and goes on."""
    scripts = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as folder:
        start = [f"{scripts}/sffcy", "run", "-o", "run.zarr", "--seed", "1"]
        subprocess.run([*start, "--time", str(simulated)], cwd=folder, check=True)
        tmux = ["tmux", "-u", "-S", f"{folder}/socket"]
        window = ["new-session", "-d", "-x", str(COLUMNS), "-y", str(ROWS), "-c", folder]
        resume = [f"{scripts}/sffcy-tui", "--resume", "run.zarr", "--time", "1e7"]
        subprocess.run([*tmux, *window, *resume], check=True)
        try:
            time.sleep(12)
            return subprocess.check_output([*tmux, "capture-pane", "-epN"], encoding="utf-8")
        finally:
            subprocess.run([*tmux, "send-keys", "q"], check=False)
            while subprocess.run([*tmux, "has-session"], capture_output=True).returncode == 0:
                time.sleep(0.2)


def paint(screen: str) -> Image.Image:
    lines, console = Text.from_ansi(screen.rstrip("\n")).split(allow_blank=True), Console()
    size = ((max(map(len, lines)) + 2) * WIDTH, (len(lines) + 1) * HEIGHT)
    image = Image.new("RGB", size, THEME.background_color)
    canvas = ImageDraw.Draw(image)
    fonts = [ImageFont.truetype(FONTS / f"DejaVuSansMono{x}.ttf", 16.6) for x in ("", "-Bold")]
    for row, line in enumerate(lines):
        for column, character in enumerate(line.plain):
            style = line.get_style_at_offset(console, column)
            ink, paper = _colours(style)
            x, y = (column + 1) * WIDTH, row * HEIGHT + HEIGHT // 2
            if paper != THEME.background_color:
                canvas.rectangle((x, y, x + WIDTH - 1, y + HEIGHT - 1), paper)
            if 0 <= (dots := ord(character) - BRAILLE) < 256:  # which the font lacks
                for bit, (across, down) in enumerate(BRAILLE_DOTS):
                    if dots >> bit & 1:
                        left, top = x + 1 + across * WIDTH // 2, y + 1 + down * HEIGHT // 4
                        canvas.rectangle((left, top, left + 2, top + 2), ink)
            else:
                canvas.text((x, y), character, ink, fonts[bool(style.bold)])
    return image.quantize(64, Image.Quantize.FASTOCTREE)


def _colours(style: Style) -> tuple[tuple[int, ...], tuple[int, ...]]:
    ink = style.color.get_truecolor(THEME) if style.color else THEME.foreground_color
    paper = style.bgcolor.get_truecolor(THEME, False) if style.bgcolor else THEME.background_color
    if style.reverse:
        return paper, ink
    if style.dim:
        return tuple((2 * a + b) // 3 for a, b in zip(ink, paper, strict=True)), paper
    return ink, paper


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[2] / "docs" / "images" / "tui.png"
    parser.add_argument("output", nargs="?", type=Path, default=default)
    output = parser.parse_args().output
    output.parent.mkdir(parents=True, exist_ok=True)
    paint(capture(2e6)).save(output, optimize=True)
