"""The look that all figures share. No window or global Matplotlib state is touched."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>ph"
GREY = "#666666"
FORMATS = ("png", "pdf")
PANEL = (3.5, 2.8)  # inches: one column of a journal

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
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
def figure(
    folder: Path, name: str, columns: int = 1, rows: int = 1, panel: tuple[float, float] = PANEL
) -> Iterator[list[Axes]]:
    """Gives the axes, row by row, and then saves them as `name`.png and `name`.pdf."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
        page = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
        axes = list(page.subplots(rows, columns, squeeze=False).flat)
        yield axes
        page.draw_without_rendering()
        page.set_layout_engine("none")  # laid out once, for both formats
        for suffix in FORMATS:
            page.savefig(folder / f"{name}.{suffix}")


def literal(text: str, longest: int = 40) -> str:
    """Users' text for a label: no mathematics, no leading _ to hide it, and not too long."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    text = text if len(text) <= longest else f"…{text[1 - longest :]}"
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**options)


def nothing(axes: Axes, reason: str) -> None:
    """Say in a panel why it is empty."""
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", color=GREY, wrap=True)
    axes.set(xticks=[], yticks=[])


def plain_log_ticks(axes: Axes) -> None:
    """On a logarithmic y axis of a decade or two, write 20 and 50 rather than 2×10¹."""
    low, high = axes.get_ylim()
    if high / low < 300 and low > 1e-3 and high < 1e6:
        steps = (1, 2, 5) if high / low > 6 else np.arange(1, 10)
        if high / low < 2:
            axes.set_yscale("linear")
            return
        axes.yaxis.set_major_locator(LogLocator(subs=tuple(steps)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
