"""How far each mode changes within a lag, and the time in which it forgets its past.

A front gives blocks of pairs of frames. Their columns have the axes (block, lag, mode): `pairs`
counts them, and `changes`, `powers` and `lags` sum ½(Δa_n)², a_n² and the lag in frames.
"""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import Word
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.errors import Sample, Scatter, jackknife
from sffcy._estimates.spectrum import FEWEST_FOR_AN_EXPONENT

LAGS = np.r_[1, np.outer(2 ** np.arange(26), [2, 3]).ravel()]  # in frames: 1, 2, 3, 4, 6, 8, 12, …
EVERY_MODE = 12  # beyond this, modes are as sparse as the lags

_FOLLOWED = np.union1d(np.arange(1, EVERY_MODE), LAGS)
_SPANS_PER_LAG = 4
_TAUS_PER_FILM, _TAUS_IN_ALL = 8, 30  # in fewer, a mode that never relaxes may seem to
_FASTEST = 2  # the most that the first lag may be, in units of τ
_SURE = 3.5  # standard errors, of which a dozen modes are each given the chance
_LEAST_JUMP = 0.05  # of the variance of the weakest mode that remembers; less moves no τ
_ROUNDS = 12


class Unreached(Word):
    """Why a mode has no relaxation time."""

    FAST = "faster than the frames"
    UNRESOLVED = "too fast for the time step"
    SLOW = "too slow for this record"
    NOISY = "hidden by noise"
    STILL = "does not move"


@dataclass(frozen=True)
class Dynamics(Record):
    """½⟨(a_n(t + lag) − a_n(t))²⟩ in µm, indexed [mode][lag]. Times are in `lag_unit`."""

    lag: Floats
    lag_unit: str  # "s" or "frames"
    n: Integers
    q: Floats
    change: Floats
    error: Floats
    noise: Floats  # for each mode, the constant that tracing adds to its change
    tau: Floats  # the lag at which the change has come 1 − 1/e of the way to its plateau
    tau_error: Floats
    unreached: tuple[str | None, ...]  # for each mode without τ, an Unreached
    exponent: Annotated[Estimate, Shown()] = UNKNOWN  # of τ against q
    modes: Annotated[tuple[int, int] | None, Shown(is_range=True)] = None  # that it is fitted to
    notes: tuple[str, ...] = ()


class Modes(NamedTuple):
    n: Integers
    q: Floats
    is_pure: NDArray[np.bool_]  # a ring's odd modes are mixtures of the others
    noise: Floats | None = None  # what tracing noise at single points adds to each


class Spans(NamedTuple):
    """Of films whose own mean shapes were taken out. A run's mean is known to be straight."""

    frames: Floats
    duration: Floats


class _Noise(NamedTuple):
    constant: Floats  # by row and mode
    jumps: NDArray[np.bool_]  # where it is clearly more than noise at single points gives
    hides: NDArray[np.bool_]


def followed_modes(highest: int) -> Integers:
    return _FOLLOWED[: np.searchsorted(_FOLLOWED, highest, "right")].copy()


def lags_within(span: float) -> int:
    """How many of `LAGS` a record of this span can measure."""
    return int(np.searchsorted(LAGS, max(span / _SPANS_PER_LAG, 1), "right"))


def measure_dynamics(
    sample: Sample,
    modes: Modes,
    interval: float | None,
    spans: Spans | None = None,
    resolved: float = 0.0,
) -> Dynamics:
    """`interval` is the seconds to a frame, if they are known. No τ below `resolved` is given.

    A mode that forgets exponentially changes by ½⟨Δa_n²⟩ = Var a_n (1 − e^(−lag/τ)) + noise, as in
    Brangwynne et al. (Biophys. J. 2007). τ is the lag at which 1 − 1/e of that is reached, whatever
    the form. See docs/methods.md, "Relaxation times".
    """
    seen = sample["pairs"].sum(axis=(0, 2)) > 0
    pairs = sample["pairs"][:, seen]
    lag = sample["lags"][:, seen].sum(axis=(0, 2)) / pairs.sum(axis=(0, 2))
    change, power = (
        sample.mean(sample[name][:, seen], pairs).rows for name in ("changes", "powers")
    )
    scale, unit = interval or 1.0, "s" if interval else "frames"
    if not len(lag):
        nothing, unknown = change[0].T, np.full(len(modes.n), np.nan)
        without_tau = (0 * modes.q, unknown, unknown, (Unreached.SLOW,) * len(modes.n))
        return Dynamics(lag, unit, modes.n, modes.q, nothing, nothing, *without_tau)

    with np.errstate(all="ignore"):
        noise, jumps, is_hidden = _noise(sample, modes, lag, change, power)
        taus = _relaxation_times(lag, change - noise[:, None], power - noise[:, None], spans)
        tau, duration = taus[0], lag[0] * pairs[:, 0].sum(axis=0)
        # Scatter over blocks is itself noisy, and too small just where a τ is by chance.
        doubt = np.fmax(sample.scatter(np.log(taus)), _least_doubt(tau, lag[0], duration))
        least = (change[0] - noise[0]) * _least_doubt_of_change(tau, lag[:, None], duration)
        longest = duration / _TAUS_IN_ALL
        if spans:
            typical = np.average(spans.duration, weights=spans.frames)
            longest = np.minimum(longest, typical / _TAUS_PER_FILM)
        faults = {
            Unreached.STILL: ~(np.fmax.reduce(change[0]) > 1e-24 / modes.q),  # rounding
            Unreached.NOISY: is_hidden,
            Unreached.FAST: lag[0] > tau * np.clip(1 / (_SURE * doubt), 1, _FASTEST),
            Unreached.UNRESOLVED: tau * scale < resolved,
            Unreached.SLOW: ~(tau <= longest),
        }
    first_fault = np.argmax([*faults.values(), np.ones(len(tau), bool)], axis=0)
    unreached = tuple([*faults, None][each] for each in first_fault.tolist())
    known = first_fault == len(faults)
    tau = np.where(known, tau * scale, np.nan)
    fitted = known & modes.is_pure
    law = _power_law(
        sample.scatter, modes.n[fitted], modes.q[fitted], taus[:, fitted], doubt[fitted]
    )
    notes = (_jump_note(modes.n[jumps]),) if jumps.any() else ()
    error = np.maximum(sample.scatter(change), np.nan_to_num(least))
    measured = (lag * scale, unit, modes.n, modes.q, change[0].T, error.T)
    return Dynamics(*measured, noise[0], tau, tau * doubt, unreached, *law, notes)


def fitted_between(
    dynamics: Dynamics, is_pure: NDArray[np.bool_], first: int, last: int
) -> Dynamics:
    """With the exponent of these modes. Correlations widen its error as they did that of all."""

    def law(chosen: NDArray[np.bool_]) -> tuple[Estimate, tuple[int, int] | None]:
        tau, error = dynamics.tau[chosen], dynamics.tau_error[chosen]
        return _power_law(jackknife, dynamics.n[chosen], dynamics.q[chosen], tau[None], error / tau)

    known = np.isfinite(dynamics.tau) & is_pure
    part, modes = law(known & (first <= dynamics.n) & (dynamics.n <= last))
    if modes == dynamics.modes:
        return dynamics
    widening = (dynamics.exponent.error or np.nan) / (law(known)[0].error or np.nan)
    exponent = Estimate(part.value, widening * (part.error or np.nan))
    return replace(dynamics, exponent=exponent, modes=modes)


def _noise(sample: Sample, modes: Modes, lag: Floats, change: Floats, power: Floats) -> _Noise:
    """A tracer that smooths, or finds the ends anew in each frame, adds more than is expected.

    That shows where the first two lags, continued exponentially, do not lead back to the noise at
    single points. Every mode's constant is then found in that way, which a fast mode cannot give.
    """
    at_points, none = np.zeros_like(change[:, 0]), np.zeros(len(modes.n), bool)
    if modes.noise is None:
        return _Noise(at_points, none, none)
    at_points += np.fmin(modes.noise, change[0, 0])
    usual = _Noise(at_points, none, power[0, 0] < 2 * at_points[0])
    if len(lag) < 2:
        return usual
    first, second = (1 - change[:, at] / power[:, at] for at in (0, 1))
    at_start = first * (first / second) ** (lag[0] / (lag[1] - lag[0]))
    constant = power[:, 0] * (1 - np.maximum(at_start, first))
    excess, remembers = constant[0] - at_points[0], second[0] > 1.5 * _SURE * sample.scatter(second)
    weakest = power[0, 0][first[0] > np.exp(-_FASTEST)].min(initial=np.inf)
    jumps = excess > np.maximum(_SURE * sample.scatter(constant), _LEAST_JUMP * weakest)
    if not np.any(jumps & remembers):
        return usual
    return _Noise(
        np.where(remembers & (excess > 0), constant, at_points), jumps & remembers, ~remembers
    )


def _relaxation_times(lag: Floats, change: Floats, power: Floats, spans: Spans | None) -> Floats:
    """In frames, for each row and mode; NaN where the lags do not reach it."""
    lost, each = np.zeros_like(change[:, 0]), np.arange(change.shape[2])
    lag = np.r_[0, lag]
    for _ in range(_ROUNDS if spans else 1):
        memory = 1 - change / power * (1 - lost[:, None])
        decay = -np.log(np.maximum(memory, np.exp(-2 * _FASTEST)))  # lag/τ, for an exponential
        decay = np.concatenate([0 * lost[:, None], decay], axis=1)
        after = np.argmax(decay[0] >= 1, axis=0)
        low, high = decay[:, after - 1, each], decay[:, after, each]
        tau = lag[after - 1] + (lag[after] - lag[after - 1]) * (1 - low) / (high - low)
        tau[:, after == 0] = np.nan
        if spans:
            lost = _lost_to_the_mean(tau, spans)
    return np.asarray(tau)


def _lost_to_the_mean(tau: Floats, spans: Spans) -> Floats:
    """The part of a mode's variance that is in a film's mean: its memory, over all pairs."""
    frames = spans.frames[:, None, None]
    step = spans.duration[:, None, None] / (frames - 1) / tau
    rest = frames - np.expm1(-frames * step) / np.expm1(-step)
    lost = 2 * rest / (frames * (frames - 1) * np.expm1(step))
    return np.asarray(np.average(lost, axis=0, weights=spans.frames))


def _least_doubt(tau: Floats, first_lag: float, duration: Floats) -> Floats:
    """The relative error of τ for a Gaussian mode without noise, by Bartlett's formula."""
    decay = first_lag / tau
    spread = np.where(decay > 1, np.expm1(2 * decay) / decay**2, 4.4 / decay + 2)
    return np.asarray(np.sqrt(spread * first_lag / duration))


def _least_doubt_of_change(tau: Floats, lag: Floats, duration: Floats) -> Floats:
    """The same for the change, between its limits at lags far below and far above τ."""
    return np.asarray((duration * (0.75 / lag + np.nan_to_num(1 / (3 * tau)))) ** -0.5)


def _power_law(
    scatter: Scatter, n: Integers, q: Floats, taus: Floats, doubt: Floats
) -> tuple[Estimate, tuple[int, int] | None]:
    if len(n) < FEWEST_FOR_AN_EXPONENT:
        return UNKNOWN, None
    weights, y = doubt**-2.0, np.log(np.abs(taus))
    x = np.log(q) - np.average(np.log(q), weights=weights)
    slopes = y @ (weights * x) / (weights @ x**2)
    error = np.fmax(scatter(slopes[:, None])[0], (weights @ x**2) ** -0.5)
    # Where τ follows no power law, the exponent is that much less sure.
    misfit = weights @ (y[0] - np.average(y[0], weights=weights) - slopes[0] * x) ** 2
    error *= np.sqrt(max(misfit / (len(n) - 2), 1))
    return Estimate(slopes[0], error), (int(n[0]), int(n[-1]))


def _jump_note(n: Integers) -> str:
    return (
        f"From one frame to the next, mode{'s' * (len(n) > 1)} {', '.join(map(str, n))} "
        f"change{'s' * (len(n) == 1)} by more than noise at single points explains. The excess "
        "was taken as noise too, though it may be motion that is faster than the frames."
    )
