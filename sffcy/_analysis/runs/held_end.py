"""What is measured from a held end: how far the tip swings, and how the angle spreads along s.

Both are taken from the tangent at that end. A clamp fixes it. At a pin it turns without bound,
and the line through the last site, from which the stored angles count, would leave the tip still.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.runs.lasting_bends import fluctuation
from sffcy._base.arrays import Arrays, Floats, Integers
from sffcy._base.wording import brief, roughly
from sffcy._documents.blocks import Block, Grid, Section
from sffcy._documents.charts import Axis, Chart, Line, Page, with_band
from sffcy._documents.colors import BLUE, GREY
from sffcy._documents.columns import Columns, Indexed, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Estimate, Record, Shown
from sffcy._estimates.errors import Sample
from sffcy._settings.config import Config, ends_of
from sffcy._settings.ends import Ends
from sffcy._settings.mechanics import theory_of
from sffcy._settings.theory import STEEP

_MOST_PLACES = 64


@dataclass(frozen=True)
class HeldEnd(Record):
    """Measured from the tangent at a pinned or clamped end, which is at s = 0."""

    tip_displacement: Annotated[Estimate, Shown("µm", "r.m.s. tip displacement")]
    tau: Annotated[float | None, Shown("s", "its correlation time")]
    steep_share: Annotated[float | None, Shown()]  # of frames: with a slope beyond 45° somewhere
    s: Annotated[Floats, Shown("µm")]
    angle_variance: Annotated[Floats, Shown("rad²")]
    error: Annotated[Floats, Shown("rad²")]


def held_end_columns(theta: NDArray[Any], length: float, ends: Ends) -> Arrays:
    """For each frame. A pin bears no torque, so the first angle is as good as that at s = 0."""
    turned = theta - theta[:, :1] if ends.can_tilt else theta
    tip = length * np.sin(turned).mean(axis=1, keepdims=True, dtype=np.float64)
    return {
        "tip": tip,
        "square_tip": np.square(tip),
        "steep": 1.0 * (np.abs(theta).max(axis=1, keepdims=True) > STEEP),
        "square_angles": np.square(turned[:, _places(theta.shape[1])]),
    }


def tip_tau(sample: Sample) -> float:
    """In frames. A clamped filament's swing is in none of the modes, and can be far slower."""
    if "tip" not in sample or not (variance := fluctuation(sample, "square_tip")[0]) > 0:
        return 0.0
    return float(sample.amplitude_power(sample["tip"])[0] / variance)


def held_end(sample: Sample, config: Config, points: int) -> HeldEnd | None:
    """√⟨y²⟩ of the tip, with y = ∫ sin(θ(s) − θ(0)) ds, and ⟨(θ(s) − θ(0))²⟩ along s.

    A worm-like chain has L³/3L_p and s/L_p for the two variances.
    """
    if "tip" not in sample:
        return None
    value, residuals = sample.mean(sample["square_angles"])
    theory, tau = theory_of(config), tip_tau(sample) * config.run.frame_interval
    return HeldEnd(
        tip_displacement=root_of(sample.estimate(sample["square_tip"])),
        tau=tau if tau > theory.resolved_time(config) else None,
        steep_share=sample.estimate(sample["steep"]).value if theory.has_small_slopes else None,
        s=(_places(points) + 0.5) * (config.filament.length / points),
        angle_variance=value,
        error=sample.error(residuals),
    )


class HeldEndTopic(Topic):
    held: HeldEnd | None
    config: Config

    def sections(self) -> Iterator[Block]:
        if not (held := self.held):
            return
        swing = rounded(held.tip_displacement, "µm")
        swing += f", with t_corr = {roughly(held.tau, 's')}" if held.tau else ""
        rows = [("r.m.s. tip displacement", swing)]
        for at in (np.arange(1, 5) * (len(held.s) - 1) // 4).tolist():
            variance = rounded(Estimate(held.angle_variance[at], held.error[at]), "rad²")
            rows.append((f"Var θ at s = {brief(float(held.s[at]), 3)} µm", variance))
        yield Section(f"From the tangent at the {ends_of(self.config).anchor}", Grid(rows))

    def tables(self) -> dict[str, Columns]:
        return {"held_end": Indexed(curves_of(self.held))} if self.held else {}

    def pages(self) -> dict[str, Page]:
        return {"held_end": Page([self.held_end()])} if self.held else {}

    @plotted
    def held_end(self) -> Chart:
        """The variance of the tangent angle in rad², against the arc in µm from a pin or clamp."""
        if not (held := self.held) or held.tip_displacement.value is None:
            return Chart(lack="no frames after the burn-in" if held else "no end is held")
        length, label = self.config.filament.length, "measured, ± 1 standard error"
        marks = with_band(held.s, held.angle_variance, np.nan_to_num(held.error), BLUE, label)
        # The tip of a worm-like chain has ⟨y²⟩ = L³/3L_p, and its angle s/L_p.
        at_tip = 3 * (held.tip_displacement.value / length) ** 2
        if held.angle_variance.max() < STEEP**2 or theory_of(self.config).has_small_slopes:
            label = "worm-like chain with that tip"
            marks.append(Line(np.r_[0, length], np.r_[0, at_tip], GREY, label, "--"))
        return Chart(
            Axis(f"arc length $s$ from the {ends_of(self.config).anchor} (µm)", low=0, high=length),
            Axis("variance of θ(s) − θ(0) (rad²)", low=0, headroom=0.25),
            marks,
            f"r.m.s. displacement of the tip: {rounded(held.tip_displacement, 'µm')}",
            legend="upper left",
        )


def root_of(square: Estimate) -> Estimate:
    root = square.times(square.value**-0.5) if square.value else square
    return Estimate(root.value, root.times(0.5).error)


def _places(points: int) -> Integers:
    return np.linspace(0, points - 1, min(points, _MOST_PLACES)).round().astype(np.int64)
