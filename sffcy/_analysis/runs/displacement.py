"""Does the filament as a whole drift, or only diffuse?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sffcy._analysis.runs.observables import DISPLACEMENT_LAGS, SHORT_LAGS
from sffcy._base.arrays import Arrays, Floats
from sffcy._base.wording import seconds
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points
from sffcy._documents.colors import BLUE, GREY, RED
from sffcy._documents.columns import Columns, Indexed, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import rounded
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.errors import Sample
from sffcy._estimates.spectrum import FEWEST_FOR_AN_EXPONENT
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of

_FEWEST_PAIRS = 16  # that do not overlap, at the longest lag
_FITTED_LAGS = 5  # the longest ones, which span a factor of 16
PERSISTENT = 1.5  # midway between diffusion and steady motion


@dataclass(frozen=True)
class Displacement(Record):
    """The mean-square displacement of a spline's mean height, or of a rod's centre."""

    lag: Annotated[Floats, Shown("s")]
    value: Annotated[Floats, Shown("µm²", "msd")]
    error: Annotated[Floats, Shown("µm²")]
    exponent: Annotated[Estimate, Shown()]  # 1 for diffusion, 2 for persistent motion
    range: tuple[float, float] | None  # the lags that the exponent is fitted to
    velocity: Annotated[Estimate, Shown("µm/s")]  # a rod's is along itself, positive tip first
    persistent: bool | None  # None where the data cannot tell
    diffusion: Annotated[Estimate, Shown("µm²/s")] = UNKNOWN  # of a free rod in heat alone


def displacement_columns(table: Arrays, skipped: int) -> Arrays:
    """Squared displacements and their number, by block and lag.

    Lags shorter than a block were summed frame by frame. Longer ones run between blocks' marks.
    """
    squares, pairs = np.zeros((2, len(table["frames"]), len(DISPLACEMENT_LAGS)))
    if "place" not in table:
        return {"displacement_squares": squares, "displacement_pairs": pairs}
    squares[:, : len(SHORT_LAGS)] = table["displacement_squares"]
    pairs[:, : len(SHORT_LAGS)] = table["displacement_pairs"]
    places = table["place"][skipped:]
    length = int(table["frames"][skipped, 0]) if len(places) else 1
    squares[:, length <= DISPLACEMENT_LAGS] = pairs[:, length <= DISPLACEMENT_LAGS] = 0
    for level in np.flatnonzero(
        (length <= DISPLACEMENT_LAGS) & (DISPLACEMENT_LAGS // length < len(places))
    ):
        apart = DISPLACEMENT_LAGS[level] // length
        moves = places[apart:] - places[:-apart]
        squares[skipped:-apart, level] = np.square(moves).sum(axis=1) / apart
        pairs[skipped:-apart, level] = 1 / apart
    return {"displacement_squares": squares, "displacement_pairs": pairs}


def displacement(sample: Sample, config: Config) -> Displacement:
    """⟨(ū(t + lag) − ū(t))²⟩ of the mean place ū, and its slope against the lag in logarithms.

    Diffusion in a plane gives 4D lag. See docs/methods.md, "Cascades, power and motion".
    """
    pairs, interval = sample["displacement_pairs"], config.run.frame_interval
    known = np.flatnonzero(pairs.sum(axis=0) >= _FEWEST_PAIRS)
    lag = DISPLACEMENT_LAGS[known].astype(float) * interval
    value, residuals = sample.mean(sample["displacement_squares"][:, known], pairs[:, known])
    error, diffusion, theory = sample.error(residuals), UNKNOWN, theory_of(config)
    if theory.is_in_a_fluid:
        velocity = sample.estimate(sample.get("advance"), interval * sample.get("square_axis"))
        if len(lag) and "advance" in sample and theory.exact_length(config):
            diffusion = Estimate(value[0], error[0]).times(1 / (4 * lag[0]))
    else:
        velocity = sample.estimate(sample.get("place"), sample["duration"])
    fitted = slice(-_FITTED_LAGS, None)
    if len(lag) < FEWEST_FOR_AN_EXPONENT or not (value[fitted] > 0).all():
        return Displacement(lag, value, error, Estimate(), None, velocity, None, diffusion)

    x = np.log(lag[fitted]) - np.log(lag[fitted]).mean()
    weights = x / (x @ x)
    slope = float(weights @ np.log(value[fitted]))
    noise = float(sample.error(residuals[:, fitted] @ (weights / value[fitted])[:, None])[0])
    persistent = slope > PERSISTENT if abs(slope - PERSISTENT) > 2 * noise else None
    ends = (float(lag[fitted][0]), float(lag[-1]))
    exponent = Estimate(slope, noise)
    return Displacement(lag, value, error, exponent, ends, velocity, persistent, diffusion)


class DisplacementTopic(Topic):
    motion: Displacement
    config: Config

    def sections(self) -> Iterator[Block]:
        if not ends_of(self.config).is_held:  # or it goes nowhere
            yield Section("Motion of the whole filament", *self._findings())

    def headlines(self) -> list[Row]:
        diffusion = self.motion.diffusion
        return [("diffusion", rounded(diffusion, "µm²/s"), "of the centre")] * bool(diffusion.value)

    def tables(self) -> dict[str, Columns]:
        return {"displacement": Indexed(curves_of(self.motion))}

    def pages(self) -> dict[str, Page]:
        return {"linkers": Page([self.displacement()])}

    @plotted
    def displacement(self) -> Chart:
        """The mean-square displacement of the whole filament in µm², against the lag in s."""
        if not ((motion := self.motion).value > 0).any():
            return Chart(lack="no motion measured")
        marks: list[Mark] = [Points(motion.lag, motion.value, BLUE, error=motion.error, size=3)]
        if motion.range and motion.exponent.value is not None:
            fitted = motion.lag >= motion.range[0]
            lag, value = (np.exp(np.log(x[fitted]).mean()) for x in (motion.lag, motion.value))
            ratio, label = motion.lag[fitted] / lag, f"exponent {rounded(motion.exponent)}"
            marks.append(Line(ratio * lag, value * ratio**motion.exponent.value, RED, label))
            marks.append(Line(ratio * lag, value * ratio**2, GREY, "persistent motion, 2", ":"))
        return Chart(
            Axis("lag (s)", log=True), Axis(f"MSD of the {self._place} (µm²)", log=True), marks
        )

    @property
    def _place(self) -> str:
        return "centre" if theory_of(self.config).is_in_a_fluid else "mean height"

    def _findings(self) -> list[Block]:
        if (motion := self.motion).range is None:
            text = f"The {self._place} has not been followed for long enough, or does not move."
            return [Paragraph(text)]
        conclusion = {
            True: "The motion is persistent at these lags.",
            False: "There is no persistent motion.",
            None: "The data cannot tell diffusion (1) from persistent motion (2).",
        }[motion.persistent]
        lags = f"for lags from {seconds(motion.range[0])} to {seconds(motion.range[1])}"
        is_along = theory_of(self.config).is_in_a_fluid
        velocity = "velocity along it, tip first" if is_along else "mean velocity"
        rows = [
            ("exponent of the MSD", f"{rounded(motion.exponent)} {lags}"),
            (velocity, rounded(motion.velocity.times(1e3), "nm/s")),
            *(row[:2] for row in self.headlines()),
        ]
        return [Grid(rows), Paragraph(conclusion)]
