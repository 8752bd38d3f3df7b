"""The excess of traced filaments, from a fit that gives each band of modes a level of its own."""

import math
from dataclasses import replace
from statistics import mode

import numpy as np

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._base.wording import option
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.excess import ByMode, Excess, Reference, chance_beyond
from sffcy._estimates.lengths import TracedSpectrum
from sffcy._estimates.measurement.forms import TOLERANCE
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._estimates.measurement.model import FREE_BANDS, FREE_TIMES, FREE_VARIANCES, Parameter
from sffcy._shapes.beam import mode_numbers

_SLIGHT_BLUR = 0.5  # T/τ. With more, the data show only the product of a variance and its time.
_LEAST_SHOWN = 0.25  # of a variance, after the shutter and the mean shape
_VAGUEST = 0.7  # a larger error of the logarithm gives no number


def excess_of(measurement: Measurement, heat: float, kappa: float | None) -> Excess:
    """Σ Var a_n over Σ k_BT/κq², in the beam's modes that stand out from the noise.

    Without `kappa`, it is that of the faster half of those. See docs/methods.md.
    """
    reference = Reference.GIVEN if kappa else Reference.FAST_MODES
    rows, waves = (bends := measurement.fit.likelihood.bends).rows, bends.waves
    bands = np.unique(waves.band)[measurement.choice.misfit.shows_bending].astype(np.int64)
    bands = bands[bands < FREE_BANDS]
    if len(bands) < (1 if kappa else 2):
        remedy = f" {option('kappa')} would settle it." * bool(len(bands))
        return Excess(reference, note=f"Too few modes stand out from the noise.{remedy}")
    members = (waves.band == bands[:, None]) * rows.count
    means, shares = members / members.sum(axis=1, keepdims=True), members @ rows.q**-2
    q, is_fast = means @ rows.q, np.arange(len(bands)) >= len(bands) // 2
    fit, of_the_camera = _by_band(measurement, bands, means, is_fast)
    levels = fit.values[Parameter.LEVEL] + fit.values[FREE_VARIANCES[bands]]
    terms = 1.0 * (FREE_VARIANCES[bands, None] == fit.free)
    covariance = terms @ fit.covariance @ terms.T
    if measurement.holds:  # a slow mode that was still by chance also seems quick, and well known
        of_heat_alone = replace(fit, values=measurement.fit.values).covariance
        covariance += np.diag(np.maximum(np.diag(terms @ of_heat_alone @ terms.T - covariance), 0))
    covariance = measurement.dispersion * (covariance + of_the_camera)

    def errors(weights: Floats) -> Floats:
        """Of sums of the levels, a row each."""
        by_model = np.sqrt(np.einsum("...a,ab,...b", weights, covariance, weights))
        return np.asarray(np.maximum(by_model, measurement.between_units(fit, weights @ terms)))

    fast = np.zeros(len(bands)) if kappa else is_fast / (covariance.diagonal() + 1e-12)
    fast /= fast.sum() or 1
    of_heat = math.log(heat / kappa) if kappa else fast @ levels
    ratios = np.exp(levels - of_heat)
    ratio = ratios @ shares / shares.sum()
    error = float(errors(ratios * shares / (ratios @ shares) - fast))
    firsts = np.array([(rows.q * rows.lengths)[each > 0].min() for each in members])
    usual_base = mode(bends.specimens.base[at] for at in bends.specimens.of_view)
    doubts = errors(np.eye(len(bands)) - fast)
    ratios[doubts > _VAGUEST] = np.nan
    by_mode = ByMode(mode_numbers(usual_base, firsts), q, ratios, ratios * doubts)

    covariance = covariance + TOLERANCE**2 * np.eye(len(bands))
    # Filaments differ in rigidity, which moves all of their modes alike.
    common = measurement.scatter_of_the_level**2 if kappa else 1e6
    p_value = _p_value(levels - of_heat, covariance + common, q)
    value = heat * math.exp(-of_heat)
    at = Estimate(kappa) if kappa else Estimate(value, value * float(errors(fast)))
    if error < _VAGUEST:
        return Excess(reference, Estimate(ratio, ratio * error), p_value, at, by_mode)
    return Excess(reference, UNKNOWN, p_value, at, by_mode, _why_vague(measurement, kappa))


def as_seen(excess: Excess, spectrum: TracedSpectrum, heat: float) -> Excess:
    """From the measured variances, if the likelihood has left the size open.

    It does that under slow pushes, since it allows for bends that last longer than the film.
    """
    kappa, modes = excess.kappa, excess.modes
    if excess.ratio.value or not (kappa.value and len(modes.q)):
        return excess
    shown = (spectrum.q <= modes.q[-1]) & (spectrum.shape > _LEAST_SHOWN)
    if not shown[:1].any():
        return excess
    q, shape = spectrum.q[shown], spectrum.shape[shown]
    factor = kappa.value / heat * q**2 / shape
    ratios, errors = (
        (spectrum.variance - spectrum.noise)[shown] * factor,
        spectrum.error[shown] * factor,
    )
    shares = q**-2 / np.sum(q**-2)
    ratio = float(shares @ ratios)
    error = math.hypot(shares @ errors, ratio * (kappa.relative_error or 0))
    if not error < _VAGUEST * ratio:
        return excess
    by_mode = ByMode(spectrum.n[shown], q, ratios, errors)
    return replace(excess, ratio=Estimate(ratio, error), modes=by_mode, note=None)


def _by_band(
    measurement: Measurement, bands: Integers, means: Floats, is_fast: Flags
) -> tuple[Fit, Floats]:
    """The fit with the camera held as it was found, and the covariance that its error adds.

    Blur that is too slight to be reported would still pass for an excess, so it counts here.
    """
    likelihood, choice = measurement.fit.likelihood, measurement.choice
    start = choice.fits.get(choice.form._replace(is_blurred=True), choice.fit)
    sets, nudges = start.nudged()
    model = likelihood.model(sets)
    shown = np.log(model.unblurred() * model.unsmoothed() * np.ones(model.rate.shape)) @ means.T
    slopes = (shown[1:] - shown[0]) / nudges[:, None]
    has_time = (means @ (model.rate * model.exposure)[0] < _SLIGHT_BLUR) & measurement.bends.is_film
    has_time &= ~(is_fast & measurement.holds)
    free = [each for each in start.free if each in (Parameter.NOISE, Parameter.SLIP)]
    free += [*FREE_VARIANCES[bands], *FREE_TIMES[bands[has_time]]]
    return likelihood.maximum(start.values, free), slopes.T @ start.covariance @ slopes


def _p_value(levels: Floats, covariance: Floats, q: Floats) -> float:
    """By the matched filter for an excess whose logarithm falls as 1/q."""
    weights = np.linalg.solve(covariance, 1 / q)
    return chance_beyond(float(weights @ levels) / math.sqrt(weights @ (1 / q)))


def _why_vague(measurement: Measurement, kappa: float | None) -> str:
    wanted = [option("kappa")] * (not kappa)
    wanted += [option("exposure")] * (Parameter.EXPOSURE in measurement.fit.free)
    advice = "Give " + " and ".join(wanted) + ", or film" if wanted else "Film"
    return f"The data leave its size open by more than a factor of 2. {advice} for longer."
