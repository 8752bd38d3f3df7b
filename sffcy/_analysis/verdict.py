"""Has a run converged, and where has it left the model's range of validity?"""

import math
from collections.abc import Sequence

import numpy as np

from sffcy._analysis.estimates import PersistenceLength, finite
from sffcy._analysis.lengths import ENOUGH_SAMPLES, FLAT, Lengths
from sffcy._analysis.results import Means, Rates, Verdict
from sffcy._analysis.sample import Sample
from sffcy._analysis.series import FEWEST_SAMPLES
from sffcy._analysis.trajectory import WATCHED, Trajectory
from sffcy._settings.cautions import cautions
from sffcy._settings.kinds import brief

_DRIFTING = 5  # a series worth fewer independent samples than this is still on its way
_STEEP = math.pi / 4
_STEEP_FOR_THEORY = 0.15  # where the exact thermal results are off by a few per cent
_BLOCKED = 1e-3  # of the length checks
_ALMOST_FLAT = 100  # L_p over L


def judge(
    sample: Sample, runs: Sequence[Trajectory], lengths: Lengths, relative_error: float
) -> Verdict:
    if len(sample["frames"]) < FEWEST_SAMPLES:
        reason = f"there are too few frames after the burn-in ({sample.frames:.0f})"
        return Verdict(False, relative_error, (reason,), None, None, None)
    if lengths.persistence_length.correlation.note == FLAT:
        return Verdict(False, relative_error, (f"{FLAT}, so it has no L_p",), None, None, None)

    # The tangent correlation draws on every mode, so the slowest of all sets the pace.
    kept = sample.frames * runs[0].config.run.frame_interval
    tau = float(np.nanmax(lengths.spectrum.tau))
    samples = kept / (2 * tau)
    lacking: dict[str, float | None] = {}  # each reason, and the simulated time that would mend it
    if unsettled := sum(max(2 * run.settling - run.time, 0) for run in runs):
        lacking["the burn-in is not over"] = unsettled
    elif drifting := _drifting(sample):
        lacking[f"the {drifting} still drifts"] = kept
    if samples < ENOUGH_SAMPLES:
        count = math.floor(10 * samples) / 10
        reason = f"the slowest mode has {count:g} of {ENOUGH_SAMPLES} independent samples"
        lacking[reason] = 2 * tau * ENOUGH_SAMPLES - kept
    lacking |= _imprecise(lengths.persistence_length, relative_error, kept)
    needed = [time for time in lacking.values() if time is not None]
    time_needed = max(needed, default=0.0) if len(needed) == len(lacking) else None
    return Verdict(not lacking, relative_error, tuple(lacking), time_needed, tau, finite(samples))


def _drifting(sample: Sample) -> str | None:
    residuals = sample.mean(np.hstack([sample[name] for name in WATCHED])).residuals
    slow = sample.error(residuals) ** 2 * _DRIFTING > len(residuals) * (residuals**2).sum(axis=0)
    names = {"sites": "number of sites", "bound": "occupancy", "square_angle": "mean angle"}
    return names.get(WATCHED[slow.argmax()], WATCHED[slow.argmax()]) if slow.any() else None


def _imprecise(fits: PersistenceLength, target: float, kept: float) -> dict[str, float | None]:
    """A spectrum with no q⁻² range has no L_p to wait for."""
    lacking: dict[str, float | None] = {}
    if fits.correlation.note:
        lacking[fits.correlation.note] = None
    for name, fit in (("spectrum", fits.spectrum), ("correlation", fits.correlation)):
        if (reached := fit.relative_error or 0) > target:
            percent = math.ceil(1000 * reached) / 10
            reason = f"L_p from the {name} is known to {percent:g}%, not {100 * target:g}%"
            lacking[reason] = kept * ((reached / target) ** 2 - 1)
    return lacking


def validity_warnings(
    runs: Sequence[Trajectory], means: Means, rates: Rates, fits: PersistenceLength
) -> list[str]:
    config = runs[0].config
    warnings = cautions(config)
    angle, active = means.angle.value or 0, config.linkers.kind == "active"
    if angle > _STEEP:
        warnings.append(
            f"The filament is steep: its r.m.s. angle is {math.degrees(angle):.0f}°. The bending "
            "energy holds for small slopes, so this is the model rather than a real filament."
        )
    elif angle > _STEEP_FOR_THEORY and not active:
        warnings.append(
            f"The r.m.s. angle is {math.degrees(angle):.0f}°. L_p = 2k/k_BT holds for small "
            "slopes, so expect a difference from it."
        )
    blocked = (rates.blocked_moves.value or 0) / config.linkers.stepping_rate
    if blocked > _BLOCKED:
        warnings.append(
            f"In {blocked:.1%} of the length checks the ring was too long and had no site to "
            "remove. Its contour length is then kept only by scaling the stored shapes."
        )
    if active and (fits.correlation.value or 0) > _ALMOST_FLAT * config.filament.length:
        warnings.append(
            f"The filament is almost flat: L_p is over {_ALMOST_FLAT} times its length, so it "
            "measures a few shallow bends and depends on the fit range."
        )
    # A detected burn-in falls short only while the verdict says that it is not over.
    short = [run.settling for run in runs if run.burn_in < run.settling / 2 <= run.time / 4]
    if short:
        warnings.append(f"The burn-in given is short: the data ask for {brief(max(short), 2)} s.")
    return warnings
