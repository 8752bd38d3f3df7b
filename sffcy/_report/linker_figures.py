"""Panels of avalanches and cascades, of loads, and of the filament's motion."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sffcy._analysis.runs.results import Bursts, Histogram, RunResults, recorded_bursts
from sffcy._frames.records import FIRST_OCTAVE, size_bin_widths
from sffcy._report.style import COLORS, GREY, MARKERS, headroom, legend, nothing, species_styles
from sffcy._report.text_blocks import rounded
from sffcy._settings.species import active_species, unused_keys

QUANTITIES = {"duration": "duration (s)", "span": "span (µm)", "energy": "released energy (pN µm)"}
_FORCES = (("detachment_force", "d"), ("stall_force", "s"), ("rupture_force", "r"))  # subscripts


def avalanches(axes: Axes, results: RunResults) -> None:
    _sizes(axes, "avalanches", results.avalanches)


def cascades(axes: Axes, results: RunResults) -> None:
    _sizes(axes, "cascades", results.cascades)


def burst_distribution(axes: Axes, results: RunResults, quantity: str = "energy") -> None:
    drawn = [
        _survival(axes, histogram, color, name)
        for color, (name, bursts) in zip(COLORS[3:], recorded_bursts(results).items(), strict=False)
        if (histogram := getattr(bursts, quantity))
    ]
    if not any(drawn):
        nothing(axes, f"no {quantity} above zero")
        return
    axes.set(xlabel=QUANTITIES[quantity], ylabel="fraction that reach this", yscale="log")
    axes.set_xscale("log" if quantity == "energy" else "linear")
    legend(axes)


def burst_rates(axes: Axes, results: RunResults) -> None:
    both = [pair for pair in recorded_bursts(results).items() if pair[1].count]
    for color, shift, (name, bursts) in zip(COLORS[3:], (-0.1, 0.1), both, strict=False):
        rates = [part.rate for part in bursts.triggers.values()]
        values, errors = np.array([(rate.value or np.nan, rate.error or 0) for rate in rates]).T
        axes.errorbar(np.arange(3) + shift, values, errors, fmt="o", color=color, label=name)
    if not both:
        nothing(axes, "no rates")
        return
    axes.set_xticks(range(3), [name.replace("_", " ") for name in both[0][1].triggers])
    axes.set(xlim=(-0.5, 2.5), xlabel="trigger", ylabel=r"rate (s⁻¹)", yscale="log")
    headroom(axes, 0.3)
    legend(axes, loc="upper right")


def loads(axes: Axes, results: RunResults) -> None:
    """Each species' density is its part of the whole."""
    total, species = results.loads.frequency.sum(), results.species
    if not np.isfinite(results.loads.upper_edge).any():
        nothing(axes, "no taut linkers")
        return
    end = results.loads.upper_edge[np.isfinite(results.loads.upper_edge)][-1]
    _density(axes, results.loads, total, end, {"color": GREY, "label": "all"} if species else {})
    for each, style in zip(species.values(), species_styles(species), strict=True):
        _density(axes, each.loads, total, end, style)
    everyone = list(active_species(results.settings).values())
    for setting, name in _FORCES if len(everyone) == 1 else ():
        force = getattr(everyone[0], setting)
        if setting not in unused_keys(everyone[0]) and force <= 1.1 * end:
            axes.axvline(force, color=GREY, linestyle=":")
            axes.text(force, 1, f" $F_{name}$", transform=axes.get_xaxis_transform(), va="top")
    axes.set(xlabel=r"load $|F|$ of a taut linker (pN)", ylabel=r"density (pN⁻¹)", yscale="log")
    axes.set_xlim(left=0)
    legend(axes)


def _density(axes: Axes, loads: Histogram, total: int, end: float, style: dict[str, Any]) -> None:
    if not (closed := np.isfinite(loads.upper_edge)).any():
        return
    edges = np.r_[loads.edge[closed], loads.upper_edge[closed][-1]]
    running = np.r_[0, np.cumsum(loads.frequency[closed])] / total
    # Bins too narrow to see are merged, since each holds only a few loads.
    kept = np.r_[True, edges[1:] > min(end / 50, edges[-2])]
    edges, density = edges[kept], np.diff(running[kept]) / np.diff(edges[kept])
    style = {"color": COLORS[0], "baseline": None} | style
    axes.stairs(np.where(density > 0, density, np.nan), edges, **style)


def displacement(axes: Axes, results: RunResults) -> None:
    motion = results.displacement
    if not (motion.value > 0).any():
        nothing(axes, "no motion measured")
        return
    axes.errorbar(motion.lag, motion.value, motion.error, fmt="o", color=COLORS[0], elinewidth=0.6)
    if motion.range and motion.exponent.value is not None:
        fitted = motion.lag >= motion.range[0]
        lag, value = (np.exp(np.log(each[fitted]).mean()) for each in (motion.lag, motion.value))
        ratio = motion.lag[fitted] / lag
        label = f"exponent {rounded(motion.exponent)}"
        axes.plot(ratio * lag, value * ratio**motion.exponent.value, color=COLORS[1], label=label)
        axes.plot(ratio * lag, value * ratio**2, ":", color=GREY, label="persistent motion, 2")
    axes.set(xscale="log", yscale="log", xlabel="lag (s)", ylabel="MSD of the mean height (µm²)")
    legend(axes)


def _sizes(axes: Axes, name: str, bursts: Bursts) -> None:
    axes.set_title(name if bursts.count is None else f"{bursts.count:,} {name}")
    if not bursts.count:
        nothing(axes, "not recorded" if bursts.count is None else "none after the burn-in")
        return
    width = size_bin_widths(bursts.size)
    for color, marker, (trigger, part) in zip(
        COLORS, MARKERS, bursts.triggers.items(), strict=False
    ):
        if (seen := part.frequency > 0).any():
            label = f"after {trigger.replace('_', ' ')}"
            counts = (part.frequency / width)[seen]
            axes.plot(bursts.size[seen], counts, marker=marker, color=color, label=label)
    axes.set(xlabel="size (linkers)", ylabel="count per size", yscale="log")
    if bursts.size[-1] >= FIRST_OCTAVE:
        axes.set_xscale("log")
    else:
        axes.set_xlim(0.5, bursts.size[-1] + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    headroom(axes, 0.3)
    legend(axes, loc="upper right")


def _survival(axes: Axes, histogram: Histogram, color: str, label: str) -> bool:
    """Unlike a density, this does not depend on the bins, which are uneven."""
    if (shown := histogram.edge > 0).any():
        reaching = np.cumsum(histogram.frequency[::-1])[::-1] / histogram.frequency.sum()
        axes.plot(histogram.edge[shown], reaching[shown], ".-", color=color, label=label)
    return bool(shown.any())
