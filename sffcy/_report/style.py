"""The look that all figures share. No window or global Matplotlib state is touched."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from sffcy._base.whole_files import written_whole
from sffcy._base.wording import printable

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>ph"
GREY, PALE = "#666666", "#A6CEE3"
FORMATS: dict[str, dict[str, Any]] = {"png": {"pil_kwargs": {"compress_level": 3}}, "pdf": {}}
PANEL = (3.5, 2.8)  # inches: one column of a journal
MOST_SITES = 200  # in view at once; more linkers could not be told apart

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.prop_cycle": f"cycler(color={COLORS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-5, 7),
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 3,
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
    folder: Path, name: str, columns: int = 1, rows: int = 1, panel: tuple[float, float] = PANEL
) -> Iterator[list[Axes]]:
    """Gives the axes, row by row, and then saves them as `name`.png and `name`.pdf."""
    with in_style():
        page = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
        axes = list(page.subplots(rows, columns, squeeze=False).flat)
        yield axes
        for axis in (axis for each in axes for axis in (each.xaxis, each.yaxis)):
            if axis.get_scale() == "log":
                _label_decades(axis)
        ConstrainedLayoutEngine().execute(page)
        page.set_layout_engine(None)  # laid out once, for both formats
        _save(page, folder, name)


def _save(page: Figure, folder: Path, name: str) -> None:
    for suffix, options in FORMATS.items():
        # In memory first: Matplotlib does not give up a PDF cleanly when the disk is full.
        page.savefig(picture := BytesIO(), format=suffix, **options)
        with written_whole(folder / f"{name}.{suffix}") as draft:
            draft.write_bytes(picture.getvalue())


def literal(text: str, longest: int = 40) -> str:
    """Users' text for a label: no mathematics, no leading _ to hide it, and not too long."""
    text = printable(text).replace("\n", " ")
    text = text if len(text) <= longest else f"…{text[1 - longest :]}"
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def species_styles(names: Iterable[str]) -> list[dict[str, Any]]:
    """A colour and a label for each. Once the colours run out, the line differs too."""
    dashes = ("-", "--", "-.")
    return [
        {"color": COLORS[at % 6], "linestyle": dashes[at // 6], "label": literal(name)}
        for at, name in enumerate(names)
    ]


def points(
    axes: Axes, x: Any, y: Any, bars: Any, color: Any, label: str, marker: str = "o"
) -> None:
    axes.errorbar(x, y, bars, fmt=marker, color=color, label=label, elinewidth=0.6, markersize=2.5)


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**options)


def legend_beside(axes: Axes, entries: int) -> None:
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + entries // 10)


def nothing(axes: Axes, reason: str) -> None:
    """Say in a panel why it is empty."""
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", color=GREY, wrap=True)
    axes.set(xticks=[], yticks=[])


def time_axis(axes: Axes) -> None:
    axes.set_xlabel("simulated time (s)")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.10g}")


def headroom(axes: Axes, share: float = 0.2) -> None:
    """Room for a legend at the top of a logarithmic axis."""
    low, high = axes.get_ylim()
    axes.set_ylim(top=high * (high / low) ** share)


def _label_decades(axis: Axis) -> None:
    """Ticks of a logarithmic axis: 20 and 50 over a short range, and 10³ over a long one.

    They are plain text, because typesetting them as mathematics takes most of a figure's time.
    """
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    axis.set_minor_formatter(NullFormatter())
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
    elif decades < 2:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain = decades < 0.7 or (decades < 3.5 and low > 1e-3 and high < 1e5)
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}" if plain else _power_of_ten(x)))


def _power_of_ten(value: float) -> str:
    digit, _, exponent = f"{value:.0e}".partition("e")
    return f"{digit}×10".removeprefix("1×") + str(int(exponent)).translate(_RAISED)
