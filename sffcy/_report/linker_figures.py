"""Figures of avalanches and cascades, of loads, and of the filament's motion."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sffcy._analysis.results import Bursts, Histogram, RunResults
from sffcy._report.numbers import rounded
from sffcy._report.style import COLORS, GREY, MARKERS, figure, headroom, legend, nothing

_LINEAR_SIZES = 64  # from here on, a bin of sizes is an octave


def bursts_figure(results: RunResults, folder: Path) -> None:
    both = (("avalanches", results.avalanches), ("cascades", results.cascades))
    with figure(folder, "avalanches", 3, 2, panel=(2.6, 2.3)) as axes:
        for panel, (name, bursts) in zip(axes, both, strict=False):
            _sizes(panel, name, bursts)
        _rates(axes[2], both)
        labels = {
            "duration": "duration (s)",
            "span": "span (µm)",
            "energy": "released energy (pN µm)",
        }
        for panel, (quantity, label) in zip(axes[3:], labels.items(), strict=True):
            for color, (name, bursts) in zip(COLORS[3:], both, strict=False):
                if histogram := getattr(bursts, quantity):
                    _survival(panel, histogram, color, name)
            if panel.lines:
                panel.set(xlabel=label, ylabel="fraction that reach this", yscale="log")
                panel.set_xscale("log" if quantity == "energy" else "linear")
                legend(panel)
            else:
                nothing(panel, f"no {quantity} above zero")


def linkers_figure(results: RunResults, folder: Path) -> None:
    with figure(folder, "linkers", 2) as (loads, motion):
        _loads(loads, results)
        _displacement(motion, results)


def _sizes(axes: Axes, name: str, bursts: Bursts) -> None:
    axes.set_title(f"{bursts.count:,} {name}")
    if not bursts.count:
        nothing(axes, "none after the burn-in")
        return
    width = np.where(bursts.size < _LINEAR_SIZES, 1, bursts.size)
    for color, marker, (trigger, part) in zip(
        COLORS, MARKERS, bursts.triggers.items(), strict=False
    ):
        if (seen := part.frequency > 0).any():
            label = f"after {trigger.replace('_', ' ')}"
            counts = (part.frequency / width)[seen]
            axes.plot(bursts.size[seen], counts, marker=marker, color=color, label=label)
    axes.set(xlabel="size (linkers)", ylabel="count per size", yscale="log")
    if bursts.size[-1] >= _LINEAR_SIZES:
        axes.set_xscale("log")
    else:
        axes.set_xlim(0.5, bursts.size[-1] + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    headroom(axes, 0.3)
    legend(axes, loc="upper right")


def _rates(axes: Axes, both: tuple[tuple[str, Bursts], ...]) -> None:
    for color, shift, (name, bursts) in zip(COLORS[3:], (-0.1, 0.1), both, strict=False):
        rates = [part.rate for part in bursts.triggers.values()]
        values, errors = np.array([(rate.value or np.nan, rate.error or 0) for rate in rates]).T
        if np.isfinite(values).any():
            axes.errorbar(np.arange(3) + shift, values, errors, fmt="o", color=color, label=name)
    if not axes.lines:
        nothing(axes, "no rates")
        return
    axes.set_xticks(range(3), [name.replace("_", " ") for name in both[0][1].triggers])
    axes.set(xlim=(-0.5, 2.5), xlabel="trigger", ylabel=r"rate (s⁻¹)", yscale="log")
    headroom(axes, 0.3)
    legend(axes, loc="upper right")


def _survival(axes: Axes, histogram: Histogram, color: str, label: str) -> None:
    """Unlike a density, this does not depend on the bins, which are uneven."""
    if (shown := histogram.edge > 0).any():
        reaching = np.cumsum(histogram.frequency[::-1])[::-1] / histogram.frequency.sum()
        axes.plot(histogram.edge[shown], reaching[shown], ".-", color=color, label=label)


def _loads(axes: Axes, results: RunResults) -> None:
    loads, linkers = results.loads, results.settings.linkers
    closed = np.isfinite(loads.upper_edge)
    if not closed.any():
        nothing(axes, "no taut linkers")
        return
    edges = np.r_[loads.edge[closed], loads.upper_edge[closed][-1]]
    running = np.r_[0, np.cumsum(loads.frequency[closed])] / loads.frequency.sum()
    # Bins too narrow to see are merged, since each holds only a few loads.
    kept = np.r_[True, edges[1:] > edges[-1] / 50]
    edges, density = edges[kept], np.diff(running[kept]) / np.diff(edges[kept])
    axes.stairs(np.where(density > 0, density, np.nan), edges, baseline=None, color=COLORS[0])
    if results.kind == "active":
        forces = {
            "d": linkers.detachment_force,
            "s": linkers.stall_force,
            "r": linkers.rupture_force,
        }
        for name, force in forces.items():
            if force <= 1.1 * edges[-1]:
                axes.axvline(force, color=GREY, linestyle=":")
                axes.text(force, 1, f" $F_{name}$", transform=axes.get_xaxis_transform(), va="top")
    axes.set(xlabel=r"load $|F|$ of a taut linker (pN)", ylabel=r"density (pN⁻¹)", yscale="log")
    axes.set_xlim(left=0)


def _displacement(axes: Axes, results: RunResults) -> None:
    motion = results.displacement
    if not (motion.value > 0).any():
        nothing(axes, "no motion measured")
        return
    axes.errorbar(motion.lag, motion.value, motion.error, fmt="o", elinewidth=0.6)
    if motion.range and motion.exponent.value is not None:
        fitted = motion.lag >= motion.range[0]
        lag, value = (np.exp(np.log(each[fitted]).mean()) for each in (motion.lag, motion.value))
        ratio = motion.lag[fitted] / lag
        label = f"exponent {rounded(motion.exponent)}"
        axes.plot(ratio * lag, value * ratio**motion.exponent.value, color=COLORS[1], label=label)
        axes.plot(ratio * lag, value * ratio**2, ":", color=GREY, label="persistent motion, 2")
    axes.set(xscale="log", yscale="log", xlabel="lag (s)", ylabel="MSD of the mean height (µm²)")
    legend(axes)
