"""The look that all figures share. No window or global Matplotlib state is touched."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sffcy._base.whole_files import written_whole
from sffcy._documents.charts import PANEL
from sffcy._documents.colors import COLORS

FORMATS: dict[str, dict[str, Any]] = {"png": {"pil_kwargs": {"compress_level": 3}}, "pdf": {}}

_LETTER: dict[str, Any] = {"size": 10, "weight": "bold", "ha": "right"}
_LETTER_LEFT = 20  # printer's points, which puts it over the labels of the y axis
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1,  # or its place is sought anew at each drawing
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "axes.prop_cycle": f"cycler(color={COLORS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-5, 7),
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 3,
    "mathtext.default": "regular",  # a second font would cost each PDF a sixth more time
    "pdf.fonttype": 42,  # text that journals can edit
    "savefig.dpi": 250,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def in_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
        yield


@contextmanager
def figure(
    folder: Path, name: str, count: int = 1, columns: int = 1, panel: tuple[float, float] = PANEL
) -> Iterator[list[Axes]]:
    """Gives the axes, row by row, and then saves them as `name`.png and `name`.pdf."""
    with in_style():
        page, axes = new_figure(count, columns, panel)
        yield axes
        lay_out(page, axes)
        _save(page, folder, name)


def new_figure(count: int, columns: int, panel: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    page = Figure((panel[0] * columns, panel[1] * rows))
    grid = page.add_gridspec(rows, columns)
    return page, [page.add_subplot(grid[at]) for at in range(count)]


def lay_out(page: Figure, panels: Sequence[Axes]) -> None:
    """Once, for all formats. Several panels get a letter each."""
    panels = [each for each in panels if each.get_visible()]
    for axis in (axis for each in panels for axis in (each.xaxis, each.yaxis)):
        if axis.get_scale() == "log":
            label_decades(axis)
    for number, axes in enumerate(panels if len(panels) > 1 else ()):
        letter = ascii_lowercase[number % 26] * (1 + number // 26)
        left = _LETTER_LEFT if axes.get_ylabel() else 0
        axes.annotate(letter, (0, 1), (-left, 6), "axes fraction", "offset points", **_LETTER)
    # With a rectangle, as by default, every text would be measured twice.
    TightLayoutEngine(pad=0.5, w_pad=1.5, rect=None).execute(page)  # type: ignore[arg-type]


def _save(page: Figure, folder: Path, name: str) -> None:
    (folder / name).parent.mkdir(exist_ok=True)
    for suffix, options in FORMATS.items():
        # In memory first: Matplotlib does not give up a PDF cleanly when the disk is full.
        page.savefig(picture := BytesIO(), format=suffix, **options)
        with written_whole(folder / f"{name}.{suffix}") as draft:
            draft.write_bytes(picture.getvalue())


def label_decades(axis: Axis) -> None:
    """Ticks of a logarithmic axis: 20 and 50 over a short range, and 10³ over a long one.

    They are plain text with no minor ticks between them, which halves a figure's time.
    """
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    axis.set_minor_locator(NullLocator())
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif decades < 3:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1, 3)))
    plain = decades < 0.7 or (decades < 3.5 and low > 1e-3 and high < 1e5)
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}" if plain else _power_of_ten(x)))


def _power_of_ten(value: float) -> str:
    digit, _, exponent = f"{value:.0e}".partition("e")
    return f"{digit}×10".removeprefix("1×") + str(int(exponent)).translate(_RAISED)
