"""Panels of the filament along its length: shapes with their linkers, a kymograph, a held end."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sffcy._analysis.runs.results import RunResults, frames_of
from sffcy._base.arrays import Arrays
from sffcy._base.wording import seconds
from sffcy._frames.recording import Recording
from sffcy._report.style import (
    COLORS,
    GREY,
    MARKERS,
    MOST_SITES,
    legend,
    nothing,
    species_styles,
    time_axis,
)
from sffcy._report.text_blocks import rounded
from sffcy._settings.config import Config, ends_of
from sffcy._traces.outlines import outline_through_sites

_ABOVE_THE_LEGEND = 24  # points
_ROWS, _COLUMNS = 600, 800  # of the kymograph


def shapes(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if frame := _frame(axes, results, time):
        _shape(axes, frame, results.settings)
        legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=7, borderaxespad=0)


def linkers(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if frame := _frame(axes, results, time):
        shown = slice(min(int(frame["sites"]), MOST_SITES))
        axes.axhline(0, color=GREY, linewidth=0.5)
        colors = [COLORS[1]]
        if "species" in frame:
            styles = species_styles(results.settings.species)
            colors = [styles[number]["color"] for number in frame["species"][shown]]
        axes.vlines(frame["x"][shown], 0, frame["load"][shown], color=colors, linewidth=1.5)
        axes.set(
            xlabel="$x$ (µm)",
            ylabel="load $F$ (pN)",
            title=f"loads at {seconds(float(frame['time']))}",
        )


def kymograph(axes: Axes, results: RunResults) -> None:
    if not (reader := _frames_with(axes, results, {"theta"})):
        return
    config = reader.config
    stride, step = -(-reader.frames // _ROWS), -(-len(reader.schema.axes["s"]) // _COLUMNS)
    rows = np.arange(0, reader.frames, stride)
    theta = reader.read_rows("frames", "theta", rows, (slice(None, None, step),))
    limit = float(np.quantile(np.abs(theta), 0.999)) or 1.0
    end = reader.start + len(rows) * stride * config.run.frame_interval
    extent = (reader.start, end, 0, config.filament.length)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(theta.T, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, **style)
    axes.axvline(
        results.runs[0].burn_in, color="black", ls="--", lw=0.8, label="end of the burn-in"
    )
    anchor = ends_of(config).anchor
    axes.set_ylabel(f"arc length $s${f' from the {anchor}' * bool(anchor)} (µm)")
    time_axis(axes)
    axes.figure.colorbar(image, ax=axes, label=r"tangent angle $\theta$ (rad)")
    legend(axes, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def held_end(axes: Axes, results: RunResults) -> None:
    if not (held := results.held_end) or held.tip_displacement.value is None:
        nothing(axes, "no frames after the burn-in" if held else "no end is held")
        return
    value, error = held.angle_variance, np.nan_to_num(held.error)
    axes.fill_between(held.s, value - error, value + error, color=COLORS[0], alpha=0.3, linewidth=0)
    axes.plot(held.s, value, color=COLORS[0], label="measured, ± 1 standard error")
    length = results.settings.filament.length
    # The tip of a worm-like chain has ⟨y²⟩ = L³/3L_p, and its angle s/L_p.
    at_tip = 3 * (held.tip_displacement.value / length) ** 2
    axes.plot([0, length], [0, at_tip], "--", color=GREY, label="worm-like chain with that tip")
    anchor = ends_of(results.settings).anchor
    axes.set(xlim=(0, length), ylim=(0, 1.25 * axes.get_ylim()[1]))
    axes.set(
        xlabel=f"arc length $s$ from the {anchor} (µm)", ylabel="variance of $θ(s) − θ(0)$ (rad²)"
    )
    axes.set_title(f"r.m.s. displacement of the tip: {rounded(held.tip_displacement, 'µm')}")
    legend(axes, loc="upper left")


def _frames_with(axes: Axes, results: RunResults, names: set[str]) -> Recording | None:
    """Those of the first replica, or else a note on the axes."""
    reader = frames_of(results.runs[0])
    if reader and reader.frames and names <= reader.schema.tables["frames"].keys():
        return reader
    nothing(axes, f"no frames with {', '.join(sorted(names))}")
    return None


def _frame(axes: Axes, results: RunResults, time: float | None) -> Arrays:
    names = {"time", "x", "height", "load", "theta", "sites"}
    if not (reader := _frames_with(axes, results, names)):
        return {}
    if (heads := {"head", "side", "direction"}) <= reader.schema.tables["frames"].keys():
        names |= heads | ({"species"} & reader.schema.tables["frames"].keys())
    place = np.inf if time is None else (time - reader.start) / reader.config.run.frame_interval
    return reader.read_frame(names, round(min(max(place, 0), reader.frames - 1)))


def _shape(axes: Axes, frame: Arrays, config: Config) -> None:
    sites = int(frame["sites"])
    shown = slice(min(sites, MOST_SITES))
    x, height = frame["x"][shown], frame["height"][shown]
    along, up = outline_through_sites(frame, config)
    inside = along <= (x[-1] if sites > MOST_SITES else np.inf)
    axes.plot(along[inside], up[inside], color="black", linewidth=0.8)
    if (ends := ends_of(config)).is_held:
        marker = "^" if ends.can_tilt else "s"
        axes.plot(0, 0, marker, color="black", markersize=6, label=ends.anchor, clip_on=False)
    if "side" in frame:
        taut, empty = frame["side"][shown] != 0, frame["direction"][shown] == 0
        head = frame["head"][shown]
        axes.vlines(x[~empty], height[~empty], head[~empty], color=GREY, linewidth=0.5)
        for chosen, style in _groups(frame, config, taut, ~taut & ~empty):
            axes.plot(x[chosen], head[chosen], ls="", **style)
        axes.plot(x[empty], height[empty], "|", color=GREY, markersize=5, label="empty site")
    else:
        axes.plot(x, height, "o", color=COLORS[0], markersize=2, label="linker")
    part = f", the first {MOST_SITES} of {sites:,} sites" * (sites > MOST_SITES)
    axes.set(xlabel="$x$ (µm)", ylabel="$u$ (µm)")
    axes.set_title(f"$t$ = {seconds(float(frame['time']))}{part}", pad=_ABOVE_THE_LEGEND)


def _groups(
    frame: Arrays, config: Config, taut: NDArray[np.bool_], slack: NDArray[np.bool_]
) -> Iterator[tuple[NDArray[np.bool_], dict[str, Any]]]:
    """Colour tells the species, if there are any, and a slack linker is then an open marker."""
    if "species" not in frame:
        yield taut, {"color": COLORS[1], "marker": "o", "label": "taut linker"}
        yield slack, {"color": COLORS[0], "marker": "o", "label": "slack linker"}
        return
    for number, style in enumerate(species_styles(config.species)):
        own = frame["species"][: len(taut)] == number
        look = {"color": style["color"], "marker": MARKERS[number // 6]}
        yield own & taut, look | {"label": style["label"]}
        yield own & slack, look | {"markerfacecolor": "white"}
    yield taut & slack, {"color": GREY, "marker": "o", "markerfacecolor": "white", "label": "slack"}
