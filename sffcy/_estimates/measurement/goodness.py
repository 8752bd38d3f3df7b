"""Whether the model holds: each band of q must have the variance and the memory that it gives."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import Own

_FAINTEST = 0.1  # a band with less bending than this in its variance says nothing about heat
_FEWEST_PAIRS = 4
_OWN_WIDTH, _OWN_STEPS, _NUDGE = 1.5, 12, 1e-5
_LASTING = 0.15  # a correlation from frame to frame
_BY_CHANCE = 1e-3


class Misfit:
    """Statistics that are independent and standard normal if the model holds."""

    def __init__(self, fit: Fit) -> None:
        bends, sizes = fit.likelihood.bends, fit.nudged()[1]
        present, row_band = np.unique(bends.waves.band, return_inverse=True)
        band, scaled = row_band[bends.row_of], fit.nudged_residuals().scaled

        def by_band(values: Floats) -> Floats:
            return np.array([np.bincount(band, bends.weights * each) for each in values])

        count = np.bincount(band, bends.weights)
        variance = by_band(scaled**2) / count + 1e-300
        self._ratios, self._sizes = variance[0], count
        # Wilson and Hilferty's cube root makes χ² normal, however few its terms.
        found = (np.cbrt(variance) - 1 + 2 / (9 * count)) * np.sqrt(4.5 * count)
        self._band = np.arange(len(present))
        if bends.is_film:
            pairs = by_band(np.roll(bends.weights, 1)[None])[0]
            has = pairs >= _FEWEST_PAIRS
            memory = by_band(scaled * np.roll(scaled, 1, axis=1))[:, has] / variance[:, has]
            found = np.hstack([found, memory * np.sqrt((1 + 2 / count[has]) / pairs[has])])
            self._band = np.r_[self._band, self._band[has]]
        self._values, self._count = found[0], count[self._band]
        spread = np.linalg.eigh(fit.covariance)
        self._fitted = ((found[1:] - found[0]) / sizes[:, None]).T @ (
            spread.eigenvectors * np.sqrt(np.abs(spread.eigenvalues))
        )
        model = fit.likelihood.model(fit.values)
        bending, fresh = fit.likelihood.variances(model)
        shares = (bending * model.unblurred() / (bending * model.unblurred() + fresh))[0]
        self.q, self.share = (
            np.bincount(row_band, bends.rows.count * each) / count
            for each in (bends.rows.q, shares)
        )

    @property
    def shows_bending(self) -> Flags:
        return np.asarray(self.share > _FAINTEST)

    @property
    def disagreement(self) -> float:
        """How far ln L_p scatters between the bands that show bending, beyond chance."""
        if (shown := self.shows_bending).sum() < 2:
            return 0.0
        between = np.log(self._ratios[shown]).var(ddof=1) - np.mean(2 / self._sizes[shown])
        return float(np.sqrt(max(between, 0)))

    def p_value(self, tolerance: float = 0.0) -> float | None:
        """Of χ² in the bands that show bending, less what the fit could change in those.

        The model itself may be off by the `tolerance` in each band.
        """
        chosen = self.shows_bending[self._band]
        axes, values = self._fitted_axes(chosen), self._values[chosen]
        if (freedom := len(values) - axes.shape[1]) < 1:
            return None
        squares = np.square(values - axes @ (axes.T @ values))
        squares /= 1 + self._count[chosen] * tolerance**2 / 2
        return max(float(chdtrc(freedom, squares.sum())), 1e-300)

    def chance_within(
        self, tolerance: float, dispersion: float, bands: Flags | None = None
    ) -> float:
        """The same if each band may be off by the `tolerance`, in all or in some `bands`.

        The fit gets no benefit of the doubt: it may be far from where its derivatives hold.
        """
        chosen = np.ones(len(self._band), bool) if bands is None else bands[self._band]
        freedom = chosen.sum() - (self._fitted_axes(chosen).shape[1] if bands is None else 0)
        squares = self._values**2 / (dispersion + self._count * tolerance**2 / 2)
        return float(chdtrc(max(freedom, 1), squares[chosen].sum()))

    def _fitted_axes(self, chosen: Flags) -> Floats:
        axes, sizes, _ = np.linalg.svd(self._fitted[chosen], full_matrices=False)
        return np.asarray(axes[:, sizes > 0.1])


def dispersion_of(bends: Bends) -> float:
    """How much more the groups of stills scatter than Gaussian bends would, at the longer waves."""
    rows = bends.rows
    if bends.is_film or not np.ptp(rows.owner):
        return 1.0
    bins, band = bends.bins - bends.bins.min(), bends.waves.band.astype(np.int64)
    total = np.bincount(bins, rows.count)[bins]
    usual = np.bincount(bins, rows.count * rows.power)[bins] / total + 1e-300
    cell, is_long = rows.owner * (band.max() + 1) + band, rows.q <= np.median(rows.q)
    excess = np.bincount(cell, is_long * rows.count * (rows.power / usual - 1))
    counts = np.bincount(cell, is_long * rows.count)
    freedom = np.bincount(cell, is_long * (1 - rows.count / total) * rows.count)[counts > 0]
    found = np.sum(excess[counts > 0] ** 2 / counts[counts > 0])
    return max(float(found / (2 * np.sum(freedom / counts[counts > 0]) + 1e-300)), 1.0)


def noise_lasts(bends: Bends) -> bool:
    """Whether a film's shortest waves rise with q as noise does, and yet have a memory."""
    rows = bends.rows
    if bends.values is None or 2 * rows.q.min() > (middle := rows.q.max() / 2):
        return False
    changes = np.bincount(bends.row_of, bends.weights * np.diff(bends.values, prepend=0) ** 2) / 2
    is_short, is_shorter = rows.q > middle / 2, rows.q > middle
    powers = rows.power * (rows.count + 1)
    (longer, _, longer_shape), (power, change, shape) = (
        [each[chosen].sum() for each in (powers, changes, rows.count * rows.curve)]
        for chosen in (is_short & ~is_shorter, is_shorter)
    )
    least = max(_LASTING, 4 / np.sqrt(rows.count[is_shorter].sum()))
    return bool(power * longer_shape > 4 * longer * shape and 1 - change / power > least)


class OwnFactors:
    """Each filmed filament's level, drag and noise against those of all. The rest is as fitted."""

    def __init__(self, fit: Fit) -> None:
        bends, terms = fit.likelihood.bends, len(Own._fields)
        owner, count = bends.rows.owner[bends.row_of], len(bends.specimens.length)

        def residuals(own: Floats) -> Floats:
            return np.array(replace(fit.likelihood, own=own).residuals(fit.values))[:, 0]

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(owner, bends.weights * values, count), float)

        self.values, deviances = np.zeros((terms, count)), []
        for _ in range(_OWN_STEPS):
            scaled, logs = now = residuals(self.values)
            deviances.append(bends.weights @ (scaled**2 + logs))
            nudged = [residuals(self.values + _NUDGE * each[:, None]) for each in np.eye(terms)]
            changes = (np.array(nudged) - now) * np.array([[1], [0.5]]) / _NUDGE
            slopes = np.array([summed(a * scaled + b) for a, b in changes])
            seen = np.array([[summed((a * b).sum(0)) for a in changes] for b in changes]).T
            covariance = np.linalg.inv(seen + np.eye(terms) / _OWN_WIDTH**2)
            step = np.einsum("fij,jf->if", covariance, slopes + self.values / _OWN_WIDTH**2)
            self.values = self.values - step / np.maximum(np.abs(step).max(axis=0), 1)
            if np.abs(step).max() < 0.02:
                break
        self.level_errors = np.sqrt(covariance[:, 0, 0])
        freedom = np.einsum("fij,fji", covariance, seen)
        self.differ = bool(chdtrc(freedom, max(deviances[0] - deviances[-1], 0)) < _BY_CHANCE)
