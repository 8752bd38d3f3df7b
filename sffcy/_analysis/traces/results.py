"""The results of open filaments. Field names are the keys of the JSON; lengths are in µm."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sffcy._analysis.driven_topic import DrivenTopic
from sffcy._analysis.length_topic import LengthTopic, length_rows, quoted_length
from sffcy._analysis.results import Results
from sffcy._analysis.thermal import Thermal, ThermalTopic
from sffcy._analysis.traces.camera import CameraAndTracer
from sffcy._analysis.traces.each_filament import CellLengths, FilamentLengths, FilamentsTopic
from sffcy._analysis.traces.film_topic import FilmTopic
from sffcy._analysis.traces.reading import (
    HeadingTopic,
    Origin,
    Reading,
    ReadingTopic,
    all_decisions,
    extent_of,
    reach_of_errors,
)
from sffcy._analysis.traces.spectrum_topic import TracedSpectrumTopic
from sffcy._base.provenance import Provenance
from sffcy._base.wording import brief, option, shortened
from sffcy._documents.blocks import Row
from sffcy._documents.document import Document
from sffcy._documents.numbers import rounded
from sffcy._documents.records import Deferred
from sffcy._documents.screen import WIDTH, Answer, answer_of
from sffcy._estimates.beat import Beat, Oscillation
from sffcy._estimates.curvature import Curvature, no_curvature
from sffcy._estimates.curvature_topic import CurvatureTopic
from sffcy._estimates.driven import Drive, Driven, Evidence, driven_by
from sffcy._estimates.excess import Excess
from sffcy._estimates.lengths import PersistenceLength, TracedCorrelation, TracedSpectrum
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import Irreversibility
from sffcy._shapes.film import FilmSet
from sffcy._shapes.geometry import Geometry
from sffcy._traces.options import About


@dataclass(frozen=True, kw_only=True, repr=False)
class TraceResults(Reading, Results):
    """What `analyze` measures of traced filaments, with lengths in µm.

    The attributes are the keys of `sffcy analyze --json`.

    Attributes
    ----------
    answer
        The report's first lines, in plain words. Print it.
    persistence_length
        L_p from the `spectrum` and from the tangent `correlation`. Each is an `Estimate`, whose
        `note` says why it has no value if it has none.
    mean_shape_persistence_length
        For a film, L_p of the filaments' mean shapes. `persistence_length` is then that of the
        fluctuation about them. It is None for still images.
    thermal
        For a film, the rigidity `kappa` (pN µm²) and the `drag` (pN s/µm²) if heat alone bent it,
        and the `p_value` of that. It is None for still images, loops and filaments that glide.
    excess
        The `ratio` of the bending to what heat gives, and the `p_value` of no excess. It is None
        for still images, unless `kappa` is given.
    driven
        The `verdict` of all tests of a drive, with their joint `p_value` and the `evidence`.
    camera
        The `exposure` (s), the tracer's `smoothing`, its `noise_window` and the length that is
        `stuck` (µm), where they were found or given.
    decisions
        What was inferred from the data, by topic, with the option that overrides it.
    warnings
        Sentences on what may make the numbers misleading. Read them before you quote one.
    spectrum, correlation
        The measured curves, as arrays. `fitted_spectrum` and `fitted_correlation` are the fits.
    dynamics, irreversibility
        For a film, each mode's `change` (µm) against the `lag` with its relaxation time `tau`, and
        the `p_value` of the test of time reversal. Both are None for still images.
    beat
        The `frequency` (Hz), `radius` (µm) and `tip_speed` (µm/s) of an oscillation, or None.
    curvature
        Its distribution at a `scale` (µm), with its `excess_kurtosis` and what that shows, `tails`.
    filaments, frames, curves, counts
        How many filaments and frames were read, how many curves were used, and what was left out.
    frame_interval
        The seconds to a frame, if they are known. `spectrum.tau` is in frames.
    length, spacing, noise
        The median contour length, the mean step between points, and the tracing noise.
    dimensions, about, columns, scale, resampling
        How the data were read, and how they were analysed.
    per_filament
        Each filament's name, length and own L_p.
    provenance
        The `version` of sffcy, and the `path` and `sha256` of each of the `inputs`.
    plot
        A method for each figure, such as `plot.spectrum()`.

    Examples
    --------
    >>> import numpy as np
    >>> import sffcy
    >>> angles = np.random.default_rng(1).normal(0, 0.1, (30, 51)).cumsum(axis=1)
    >>> curves = 200 * np.stack([np.cos(angles), np.sin(angles)], axis=-1).cumsum(axis=1)
    >>> results = sffcy.analyze(curves, unit="nm")
    >>> results.filaments, round(results.length, 1)
    (30, 10.0)
    """

    persistence_length: PersistenceLength
    mean_shape_persistence_length: PersistenceLength | None = None
    thermal: Thermal | None = None
    excess: Excess | None = None
    camera: CameraAndTracer = field(default_factory=CameraAndTracer)
    spectrum: TracedSpectrum
    correlation: TracedCorrelation
    per_filament: tuple[FilamentLengths, ...] = ()
    per_cell: tuple[CellLengths, ...] = ()
    dynamics: Dynamics | None = None
    irreversibility: Irreversibility | None = None
    curvature: Curvature = field(default_factory=no_curvature)
    provenance: Provenance = field(default_factory=Provenance)
    _geometry: Geometry
    _oscillation: Oscillation = field(default_factory=Oscillation)
    _films: FilmSet | None = None
    _is_a_chain: bool = False  # whether the model of the measurement holds, with one L_p at every q

    _DEFERRED = ("beat", "driven", "answer")

    @property
    def driven(self) -> Driven:
        """The `verdict` of all tests of a drive, which errs on one passive film in a hundred."""
        arrow = self.irreversibility
        p_values = {
            Evidence.EXCESS: self.excess.p_value if self.excess else None,
            Evidence.BEAT: self._oscillation.p_value,
            Evidence.ARROW: arrow.p_value if arrow and not arrow.may_be_lag else None,
            Evidence.HEAT: self.thermal.p_value if self.thermal else None,
        }
        return driven_by(p_values, "gliding" in self.decisions)

    @property
    def beat(self) -> Beat | None:
        """Its `frequency` (Hz), `radius` (µm) and `tip_speed` (µm/s), if it oscillates."""
        return self._oscillation.beat

    def _document(self) -> Document:
        about = " about the mean shapes" * (self.about is About.MEAN)
        topics = [
            HeadingTopic(self),
            LengthTopic(self, list(_length_rows(self))),
            ThermalTopic(Deferred(self.thermal), self._is_apparent),
            self._driven_topic(),
            ReadingTopic(self),
            TracedSpectrumTopic(self, self),
            *self._motion_topics(),
            CurvatureTopic(
                self.curvature, self.label, f"Curvature{about}" if self.curves else None
            ),
            FilamentsTopic(
                self.per_filament, self.per_cell, self.persistence_length, self.filaments > 1
            ),
            self._frames_topic(),
        ]
        heads, decided = (self.label, "", ""), all_decisions(self)
        return Document(
            self.label, self._answer, topics, heads, self.warnings, self, "traces_", decided
        )

    @property
    def _is_apparent(self) -> bool:
        is_rejected = self.thermal is not None and self.thermal.is_rejected
        return is_rejected or self.driven.verdict is Drive.DRIVEN

    def _driven_topic(self) -> DrivenTopic:
        why = "the data are too few"
        if not (self.dynamics or self.excess):
            why = f"that takes a film, or the filament's own rigidity as {option('kappa')}"
        return DrivenTopic(self.driven, self.excess, self._oscillation, self.label, why)

    def _answer(self) -> Answer:
        apart = f" {brief(self.frame_interval, 3)} s apart" if self.frame_interval else ""
        long = f", {brief(self.length, 3)} µm long" if self.length else ""
        read = f": {extent_of(self)}{apart}{long}."
        number = quoted_length(self.persistence_length, "Apparent " * self._is_apparent + "L_p")
        has_length = self.persistence_length.spectrum.value is not None
        if has_length and self.thermal and self.thermal.kappa.value and not self._is_apparent:
            number += f", and κ = {rounded(self.thermal.kappa, 'pN µm²')}"
        # Of the warning that says why there is no number, the remedy is left.
        doubts = [
            x.removeprefix(f"{number}. ") if x.startswith(number) else x for x in self.warnings
        ]
        return answer_of(
            shortened(self.label, max(WIDTH - len(read), 12)) + read,
            f"{number}.",
            self._driven_topic().sentence(),
            doubts,
            reach_of_errors(self),
        )

    def _frames_topic(self) -> FilmTopic:
        return FilmTopic(self._films, self.label, self.curvature.scale)

    def _state(self) -> str:
        return extent_of(self)


def _length_rows(results: TraceResults) -> Iterator[Row]:
    """A film has two pairs of values, and each is named."""
    fits, of_means = results.persistence_length, results.mean_shape_persistence_length
    pairs = (
        {" of the fluctuation": fits, " of the mean shapes": of_means} if of_means else {"": fits}
    )
    for what, pair in pairs.items():
        for name, value, remark in length_rows(pair):
            yield name.replace(",", f"{what},"), value, remark
    noise, offset = results.noise, results.correlation.offset
    if results.kind is Origin.TRACED and (noise.error is not None or fits.spectrum.value):
        if not noise.value or noise.value < 3 * (noise.error or 0):
            is_shared = "shared_noise" in results.decisions
            yield "tracing noise", "of unknown size" if is_shared else "none found", ""
        else:
            in_nm = rounded(noise.times(1e3), "nm")
            yield "tracing noise", in_nm, "in each coordinate, kept out of L_p"
    if offset.value is not None:
        yield "offset", rounded(offset), "of −ln⟨cos⟩, fitted and kept out of L_p"
