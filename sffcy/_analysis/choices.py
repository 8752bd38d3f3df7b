"""What a user may decide in place of the analysis. Importing this loads no NumPy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from sffcy._errors import InputError

DEFAULT_RELATIVE_ERROR = 0.05  # the precision of L_p at which a run counts as converged


@dataclass(frozen=True)
class Choices:
    burn_in: float | None = None
    modes: tuple[int, int] | None = None
    fit_range: tuple[float, float] | None = None
    relative_error: float | None = None


def checked_choices(
    burn_in: float | None,
    modes: Sequence[int] | None,
    fit_range: float | Sequence[float] | None,
    relative_error: float | None,
) -> Choices:
    if burn_in is not None and not (isinstance(burn_in, Real) and 0 <= burn_in < math.inf):
        raise InputError(f"The burn-in is a number of seconds, zero or more, not {burn_in!r}.")
    if relative_error is not None and not (
        isinstance(relative_error, Real) and 0 < relative_error < 1
    ):
        raise InputError(f"The relative error lies between 0 and 1, unlike {relative_error!r}.")
    return Choices(
        None if burn_in is None else float(burn_in),
        None if modes is None else checked_modes(modes),
        None if fit_range is None else checked_fit_range(fit_range),
        None if relative_error is None else float(relative_error),
    )


def checked_modes(modes: Sequence[int]) -> tuple[int, int]:
    pair = _pair(modes, Integral)
    if pair is None or not 1 <= pair[0] <= pair[1]:
        raise InputError(
            f"The modes are a first and a last whole number, from 1 and in order, not {modes!r}."
        )
    return int(pair[0]), int(pair[1])


def checked_fit_range(fit_range: float | Sequence[float]) -> tuple[float, float]:
    pair = _pair((0, fit_range) if isinstance(fit_range, Real) else fit_range, Real)
    if pair is None or not 0 <= pair[0] < pair[1] < math.inf:
        raise InputError(
            f"The fit range is a positive distance, or a start and a later end, not {fit_range!r}."
        )
    return pair


def _pair(given: object, kind: type) -> tuple[float, float] | None:
    try:
        first, last = given  # type: ignore[misc]
    except (TypeError, ValueError):
        return None
    both = (first, last)  # type: ignore[has-type]
    return (float(both[0]), float(both[1])) if all(isinstance(x, kind) for x in both) else None
