"""Has a run converged, and where has it left the model's range of validity?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sffcy._analysis.runs.burn_in import WATCHED
from sffcy._analysis.runs.held_end import HeldEnd, tip_tau
from sffcy._analysis.runs.lengths import ENOUGH_SAMPLES, FEW_SAMPLES, Lengths
from sffcy._analysis.runs.means import Means, Rates
from sffcy._analysis.runs.trajectory import Trajectory
from sffcy._analysis.runs.turnover import slow_times
from sffcy._base.wording import Grave, brief, option, roughly
from sffcy._documents.blocks import Paragraph, Tone
from sffcy._documents.records import Record, finite
from sffcy._estimates.errors import Sample
from sffcy._estimates.excess import Excess
from sffcy._estimates.lengths import PersistenceLength, Remark
from sffcy._estimates.series import FEWEST_SAMPLES
from sffcy._settings.cautions import cautions
from sffcy._settings.config import ends_of, pace
from sffcy._settings.mechanics import theory_of
from sffcy._settings.theory import STEEP

_DRIFTING = 5  # a series worth fewer independent samples than this is still on its way
_SHALLOW = STEEP / 3  # rad, r.m.s.
_OFTEN_STEEP = 0.05  # of the frames
_OUTWEIGHED = 2  # motors must bend so many times as much as heat, for that to be left out
_LEAST_GROWTH = 0.05  # of a run: a forecast of less would be lost in its own noise
_BLOCKED = 1e-3  # of the length checks


@dataclass(frozen=True)
class Verdict(Record):
    converged: bool
    relative_error: float  # the precision asked of each L_p
    lacking: tuple[str, ...]  # one clause for each reason why not
    time_needed: float | None  # about how many more simulated seconds; None if unknown
    slowest_tau: float | None
    samples: float | None  # independent samples of the slowest process
    slowest: str = "the slowest mode"  # that process; or another, with its time and its setting

    @property
    def is_young(self) -> bool:
        """A run of a few τ cannot show how slow it is, so `time_needed` is only a lower limit."""
        return self.samples is not None and self.samples < FEW_SAMPLES


def judge(
    sample: Sample, runs: Sequence[Trajectory], lengths: Lengths, relative_error: float
) -> Verdict:
    if len(sample["frames"]) < FEWEST_SAMPLES:
        reason = f"there are too few frames after the burn-in ({sample.frames:.0f})"
        return Verdict(False, relative_error, (reason,), None, None, None)
    config, interval = runs[0].config, runs[0].config.run.frame_interval
    if theory_of(config).is_in_a_fluid and theory_of(config).stays_flat(config):
        reason = "with neither heat nor motors nothing fluctuates, so it has no L_p to wait for"
        return Verdict(False, relative_error, (reason,), None, None, None)
    if lengths.persistence_length.correlation.note is Remark.FLAT:
        return Verdict(
            False, relative_error, (f"{Remark.FLAT}, so it has no L_p",), None, None, None
        )

    # The tangent correlation draws on every mode, so the slowest of all sets the pace.
    kept = sample.frames * interval
    tau = max(float(np.nanmax(lengths.spectrum.tau)), tip_tau(sample) * interval)
    slowest = "the slowest mode"
    if (slow := max(slow_times(config, sample, runs[0].axes), default=None)) and slow.time > tau:
        tau, slowest = slow.time, str(slow)
    if tau == math.inf:
        return Verdict(False, relative_error, (slowest,), None, None, 0.0, slowest)
    samples = kept / (2 * tau)
    lacking: dict[str, float | None] = {}  # each reason, and the simulated time that would mend it
    if unsettled := sum(run.burn_in.time_to_go(run.time) for run in runs):
        lacking["the burn-in is not over"] = unsettled
    elif drifting := _drifting(sample):
        lacking[f"the {drifting} still drifts"] = kept
    if samples < ENOUGH_SAMPLES:
        count = math.floor(10 * samples) / 10
        reason = f"{slowest} has {count:g} of {ENOUGH_SAMPLES} independent samples"
        lacking[reason] = 2 * tau * ENOUGH_SAMPLES - kept
    lacking |= _imprecise(lengths.persistence_length, relative_error, kept)
    least = max(_LEAST_GROWTH * kept, interval * len(runs))
    needed = [max(time, least) for time in lacking.values() if time is not None]
    time_needed = max(needed, default=0.0) if len(needed) == len(lacking) else None
    reasons = tuple(lacking)
    return Verdict(not reasons, relative_error, reasons, time_needed, tau, finite(samples), slowest)


def verdict_text(verdict: Verdict, replicas: int) -> Paragraph:
    if verdict.converged:
        return Paragraph(
            ("Converged", Tone.GOOD),
            f" to {brief(100 * verdict.relative_error)}%, with {roughly(verdict.samples or 0)} "
            f"independent samples of {verdict.slowest}.",
        )
    text = f": {'; '.join(verdict.lacking)}."
    if verdict.time_needed:
        hedge = "at least" if verdict.is_young else "about"
        summed = ", summed over the replicas" * (replicas > 1)
        text += f" It needs {hedge} {roughly(verdict.time_needed, 's')} more{summed}."
    if verdict.is_young:
        text += " So far, values may be off by far more than their errors."
    return Paragraph(("Not converged", Tone.DOUBTFUL), text)


def _drifting(sample: Sample) -> str | None:
    watched = [name for name in WATCHED if name in sample]
    residuals = sample.mean(np.hstack([sample[name] for name in watched])).residuals
    watched = [name for name in watched for _ in sample[name].T]
    slow = sample.error(residuals) ** 2 * _DRIFTING > len(residuals) * (residuals**2).sum(axis=0)
    return WATCHED[watched[slow.argmax()]] if slow.any() else None


def _imprecise(fits: PersistenceLength, target: float, kept: float) -> dict[str, float | None]:
    """A spectrum with no q⁻² range has no L_p to wait for."""
    lacking: dict[str, float | None] = {}
    if fits.correlation.note and fits.correlation.note is not Remark.TOO_FEW:  # samples mend that
        lacking[fits.correlation.note] = None
    for name, fit in (("spectrum", fits.spectrum), ("correlation", fits.correlation)):
        if (reached := fit.relative_error or 0) > target:
            percent = math.ceil(1000 * reached) / 10
            reason = f"L_p from the {name} is known to {percent:g}%, not {100 * target:g}%"
            lacking[reason] = kept * ((reached / target) ** 2 - 1)
    return lacking


def validity_warnings(
    runs: Sequence[Trajectory],
    means: Means,
    rates: Rates,
    fits: PersistenceLength,
    held: HeldEnd | None,
    excess: Excess,
) -> list[str]:
    config = runs[0].config
    warnings, ends, theory = cautions(config), ends_of(config), theory_of(config)
    angle = means.angle.value or 0
    steep = f"its r.m.s. angle is {math.degrees(angle):.0f}°" if angle > STEEP else ""
    if held and not ends.can_tilt and (share := held.steep_share or 0) > _OFTEN_STEEP:
        steep = f"it passes 45° in {share:.0%} of the frames"
    if steep and theory.has_small_slopes:
        reason = "The bending energy holds for small slopes, so this is no real filament's L_p."
        warnings.append(Grave(f"The filament is too steep for the model: {steep}. {reason}"))
    ratio = excess.ratio.value or math.inf
    if ratio < _OUTWEIGHED and not (theory.is_in_a_fluid or theory.exact_length(config)):
        warnings.append(
            Grave(
                "The model leaves out heat, which alone would give L_p = "
                f"{brief(config.thermal_persistence_length, 3)} µm, so a real filament would bend "
                f"{brief(1 + 1 / ratio, 2)} times as much. Use stronger or denser motors."
            )
        )
    blocked = (rates.blocked_moves.value or 0) / pace(config)
    if blocked > _BLOCKED:
        checks, remedy = (ends.free_ends, "cutting") if ends.free_ends else (1, "scaling")
        warnings.append(
            f"In {blocked / checks:.1%} of the length checks the {ends.noun} was too long and had "
            f"no site to remove. Its length is then kept only by {remedy} the stored shapes."
        )
    # A filament that leans, or whose fit range is short, can have a long L_p and not be flat.
    length = (fits.correlation.value or 0) if angle < _SHALLOW else 0
    if warning := theory.validity_warning(config, angle, length):
        warnings.append(warning)
    if short := [run.burn_in.wanted for run in runs if run.burn_in.is_short(run.time)]:
        warnings.append(
            f"The burn-in given is short: the data ask for {brief(max(short), 2)} s. Give that, "
            f"or leave {option('burn_in')} out."
        )
    if lacking := dict.fromkeys(name for run in runs for name in run.lacking):
        warnings.append(
            f"The data have no {', '.join(lacking)}, so the results from that are empty."
        )
    return warnings
