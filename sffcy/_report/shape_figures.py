"""Panels of the filament along its length: shapes with their linkers, a kymograph, a held end."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sffcy._analysis.runs.results import RunResults, frames_of
from sffcy._base.arrays import Flags
from sffcy._base.wording import seconds
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.recording import Recording
from sffcy._frames.view import Links, View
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
from sffcy._settings.species import active_species

_ABOVE_THE_LEGEND = 24  # points
_ROWS, _COLUMNS = 600, 800  # of the kymograph


class _Shown(NamedTuple):
    view: View  # of the first MOST_SITES sites
    time: str
    sites: int  # of the whole filament
    species: list[dict[str, Any]]  # their styles, if the frame tells them apart


def shapes(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if shown := _shown(axes, results, time):
        _shape(axes, shown, results.settings)
        legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=7, borderaxespad=0)


def linkers(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if shown := _shown(axes, results, time):
        links, styles = shown.view.links, shown.species or [{"color": COLORS[1]}]
        axes.axhline(0, color=GREY, linewidth=0.5)
        axes.update_datalim(shown.view.empty_sites, updatey=False)
        colors = [styles[number]["color"] for number in links.species]
        axes.vlines(links.foot[:, 0], 0, links.load, color=colors, linewidth=1.5)
        axes.set(xlabel="$x$ (µm)", ylabel="load $F$ (pN)", title=f"loads at {shown.time}")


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


def _shown(axes: Axes, results: RunResults, time: float | None) -> _Shown | None:
    reader = frames_of(results.runs[0])
    viewer = viewer_of(results.settings, reader.schema.tables["frames"] if reader else ())
    names = {"time", *viewer.shape_names, *viewer.link_names}
    if not (reader := _frames_with(axes, results, names)):
        return None
    place = np.inf if time is None else (time - reader.start) / reader.config.run.frame_interval
    frame = reader.read_frame(names, round(min(max(place, 0), reader.frames - 1)))
    view = viewer.view(frame)
    if (sites := len(view.site_x)) > MOST_SITES:
        view = view.between(-np.inf, np.sort(view.site_x)[MOST_SITES - 1])
    species = species_styles(results.settings.species) if "species" in frame else []
    return _Shown(view, seconds(float(frame["time"])), sites, species)


def _shape(axes: Axes, shown: _Shown, config: Config) -> None:
    points, links, empty_sites = shown.view
    axes.plot(*points.T, color="black", linewidth=0.8)
    if (ends := ends_of(config)).is_held:
        marker = "^" if ends.can_tilt else "s"
        axes.plot(0, 0, marker, color="black", markersize=6, label=ends.anchor, clip_on=False)
    if active_species(config):
        chains = list(np.stack([links.foot, links.head], 1))
        axes.add_collection(LineCollection(chains, color=GREY, linewidth=0.5))
        for chosen, style in _groups(links, shown.species):
            axes.plot(*links.head[chosen].T, ls="", **style)
        axes.plot(*empty_sites.T, "|", color=GREY, markersize=5, label="empty site")
    else:
        axes.plot(*links.foot.T, "o", color=COLORS[0], markersize=2, label="linker")
    part = f", the first {MOST_SITES} of {shown.sites:,} sites" * (shown.sites > MOST_SITES)
    axes.set(xlabel="$x$ (µm)", ylabel="$u$ (µm)")
    axes.set_title(f"$t$ = {shown.time}{part}", pad=_ABOVE_THE_LEGEND)


def _groups(links: Links, species: list[dict[str, Any]]) -> Iterator[tuple[Flags, dict[str, Any]]]:
    """Colour tells the species, if there are any, and a slack linker is then an open marker."""
    taut, slack = links.is_taut, ~links.is_taut
    if not species:
        yield taut, {"color": COLORS[1], "marker": "o", "label": "taut linker"}
        yield slack, {"color": COLORS[0], "marker": "o", "label": "slack linker"}
        return
    for number, style in enumerate(species):
        own = links.species == number
        look = {"color": style["color"], "marker": MARKERS[number // 6]}
        yield own & taut, look | {"label": style["label"]}
        yield own & slack, look | {"markerfacecolor": "white"}
    yield taut & slack, {"color": GREY, "marker": "o", "markerfacecolor": "white", "label": "slack"}
