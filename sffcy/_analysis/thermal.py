"""The rigidity and the drag of a filmed filament, and whether heat alone explains the film."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from sffcy._base.wording import brief, option
from sffcy._documents.blocks import NAMED_VALUES, Block, Grid, Paragraph, Row, Section, Tone
from sffcy._documents.document import Topic
from sffcy._documents.numbers import p_text, rounded
from sffcy._documents.records import UNKNOWN, Deferred, Estimate, Record, Shown
from sffcy._estimates.lengths import Remark
from sffcy._settings.sections import BOLTZMANN
from sffcy._traces.options import ROOM_TEMPERATURE, TraceOptions

if TYPE_CHECKING:  # they load SciPy, which a run's analysis does without
    from sffcy._estimates.measurement.measurement import Measurement
    from sffcy._shapes.film import Film

REJECTED = 0.01  # the p-value below which the report says that heat does not explain a film
_IN_SI = 1e-24  # N m² to a pN µm²


@dataclass(frozen=True)
class Thermal(Record):
    """The fit of heat alone. If the `p_value` is small, κ and the drag are only apparent."""

    kappa: Annotated[Estimate, Shown("pN µm²")]
    kappa_si: Annotated[Estimate, Shown("N m²")]
    drag: Annotated[Estimate, Shown("pN s/µm²")]  # across the filament
    p_value: Annotated[float | None, Shown()]
    temperature: Annotated[float, Shown("K")]
    known_kappa: Annotated[float | None, Shown("pN µm²")] = None  # part of what is tested
    notes: tuple[str, ...] = ()  # why a number is missing, and what would give it

    @property
    def is_rejected(self) -> bool:
        """Whether `p_value` is below 0.01, so that `kappa` and `drag` are only apparent."""
        return self.p_value is not None and self.p_value < REJECTED


def thermal_of(
    measurement: "Measurement", options: TraceOptions, films: Sequence["Film"]
) -> Thermal:
    """κ = k_BT L_p, and mode n relaxes in ζ/κq⁴ (Gittes et al., J. Cell Biol. 1993)."""
    temperature, known = temperature_of(options), options.value("kappa")
    heat, interval = BOLTZMANN * temperature, films[0].interval
    kappa, drag, p_value, notes = measurement.length.times(heat), UNKNOWN, None, []
    if measurement.lack:
        notes.append(f"No κ: {measurement.lack}. {remedy(measurement, options)}".strip())
    if not measurement.bends.specimens.is_whole:
        notes.append(
            "No drag and no test: the filament's length changes, and its modes with it. Use a "
            "stretch of the film in which the length stays the same."
        )
        if kappa.value and not measurement.holds:
            notes.append("The modes do not share one κ, so it is only apparent.")
    elif measurement.lack not in (Remark.HIDDEN, Remark.LAGGING, Remark.TOO_FEW):
        p_value = measurement.p_value_at(heat / known) if known else measurement.p_value
        if options.drag is not None:
            drag = Estimate(options.value("drag"))
        elif not interval:
            notes.append(f"No drag: the film has no time. {option('frame_interval')} gives it one.")
        elif measurement.softness > 1:
            notes.append(
                "No drag: the filament bends too far for the modes of a stiff one, which would "
                "make it over 5% too low. It must be shorter than its L_p, or than a quarter of "
                "that if it is clamped."
            )
        elif (drag := measurement.drag(known and heat / known)).value:
            drag = drag.times(heat * interval)
        else:
            notes.append(f"No drag: {_why_no_drag(measurement, options)}")
    return Thermal(kappa, kappa.times(_IN_SI), drag, p_value, temperature, known, tuple(notes))


def temperature_of(options: TraceOptions) -> float:
    return float(options.value("temperature") or ROOM_TEMPERATURE)


def remedy(measurement: "Measurement", options: TraceOptions) -> str:
    """For data that give no L_p: the fact that would settle it."""
    if measurement.lack is Remark.LAGGING:
        return "Trace each frame afresh, or let the snake settle for longer."
    if measurement.lack is Remark.SLOW:
        return "Film for longer."
    if measurement.lack not in (Remark.BLURRED, Remark.MAY_BE_BLURRED):
        return ""
    drag = f"{option('drag')}, which is about 0.002 pN s/µm² in water"
    if options.exposure is None:
        advice = f"Give {option('exposure')}" + f", and {drag}" * (options.drag is None)
        if measurement.lack is Remark.BLURRED:
            return f"{advice}."
        return f"If the filaments lie still, give {option('exposure', 0)}. Or else g{advice[1:]}."
    return f"Give {drag}, or film with a shorter exposure." if options.drag is None else ""


def _why_no_drag(measurement: "Measurement", options: TraceOptions) -> str:
    if not measurement.choice.form.is_blurred or options.exposure is not None:
        if measurement.lack is Remark.BLURRED:
            return f"the blur gives only its ratio to κ². {option('kappa')} would settle it."
        return "the frames are too few, or too far apart, to show a mode relax."
    return f"the blur gives only its ratio to the exposure. {option('exposure')} would settle it."


class ThermalTopic(Topic):
    thermal: Deferred[Thermal | None]
    is_driven: bool  # by any test
    is_headline: bool = True  # not for a run, whose κ and drag are settings, and dear to fit

    def methods(self) -> Iterator[str]:
        if (found := self.thermal.get()) and found.kappa.value:
            yield (
                "The rigidity κ and the drag are those of a beam in a viscous fluid at "
                f"{brief(found.temperature, 4)} K, fitted to the variances and the "
                "relaxation of its modes together."
            )
            yield from [
                "Both are only apparent, since heat alone did not bend it."
            ] * self.is_driven

    def sections(self) -> Iterator[Block]:
        if found := self.thermal.get():
            rows, notes = Grid(list(self._rows(found)), NAMED_VALUES), map(Paragraph, found.notes)
            yield Section("Rigidity and drag", rows, *self._verdict(found), *notes)

    def headlines(self) -> Iterator[Row | Paragraph]:
        if self.is_headline and (found := self.thermal.get()):
            yield from self._rows(found)
            yield from map(Paragraph, found.notes)

    def _rows(self, found: Thermal) -> Iterator[Row]:
        apparent = "apparent " * self.is_driven
        in_si = f"{rounded(found.kappa_si, 'N m²')}, at {brief(found.temperature, 4)} K"
        yield f"{apparent}κ", rounded(found.kappa, "pN µm²"), in_si * bool(found.kappa.value)
        if found.drag.value and found.drag.error is None:
            yield "drag", f"{brief(found.drag.value)} pN s/µm²", "as given"
        else:
            drag = rounded(found.drag, "pN s/µm²")
            yield f"{apparent}drag", drag, "across it, if traced to its ends"

    def _verdict(self, found: Thermal) -> Iterator[Paragraph]:
        at = f" at κ = {brief(found.known_kappa)} pN µm²" if found.known_kappa else ""
        chance = f"{at} (p = {p_text(found.p_value)})."
        if found.is_rejected:
            yield Paragraph(
                ("Heat alone does not explain this film", Tone.DOUBTFUL),
                f"{chance} If something drives the filament, κ from its bending is only apparent: "
                "it is not the filament's rigidity. A tracer that lags behind the filament, or "
                "smooths it heavily, has the same effect.",
            )
        elif self.is_driven:
            yield Paragraph("The filament is driven, so κ from its bending is only apparent.")
        elif found.p_value is not None:
            yield Paragraph(f"Heat alone can explain this film{chance}")
