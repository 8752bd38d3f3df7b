"""How the likelihood falls along one parameter, while the others are fitted again."""

import math

from sffcy._estimates.measurement.forms import EVIDENCE
from sffcy._estimates.measurement.likelihood import Fit
from sffcy._estimates.measurement.model import ABSENT, Parameter

TENFOLD = math.log(10)
_PRECISE, _OF_SHARP_STILLS = 0.03, 0.15  # relative errors that need no second look
_SIGMAS, _ENOUGH = 3, 2.5  # so far away, the deviance must have risen as if by so many errors


class Profile:
    """Of a parameter that is a logarithm."""

    def __init__(self, fit: Fit, parameter: Parameter, dispersion: float) -> None:
        self._fit, self._parameter, self._dispersion = fit, parameter, dispersion

    def rise(self, change: float) -> float:
        """Of the deviance."""
        fit, bends = self._fit, self._fit.likelihood.bends
        fit = fit if bends.is_film else fit.on(bends=bends.pooled())
        moved = fit.with_fixed(self._parameter, self._fit.values[self._parameter] + change)
        return (moved.deviance - fit.deviance) / self._dispersion

    def rules_out(self, change: float) -> bool:
        return self.rise(change) > EVIDENCE

    def error(self) -> float | None:
        """Widened if the likelihood is no parabola. None if it sets no limit on one side."""
        fit, error = self._fit, self._fit.error(self._parameter)
        if not 0 < error < 1:
            return None
        is_plain = not fit.likelihood.bends.is_film and fit.values[Parameter.EXPOSURE] <= ABSENT
        if error < (_OF_SHARP_STILLS if is_plain else _PRECISE):
            return error
        rise = min(self.rise(side * _SIGMAS * error) for side in (-1, 1)) * self._dispersion
        # Memory that is there by chance gives a time with a small error, and yet no limit.
        sides = [] if self._parameter is Parameter.LEVEL else [-1]
        sides = [-1, 1] if rise < _ENOUGH**2 or error > 0.2 else sides
        if not all(self.rules_out(side * TENFOLD) for side in sides):
            return None
        return error * max(_ENOUGH / math.sqrt(max(rise, 0.1)), 1)
