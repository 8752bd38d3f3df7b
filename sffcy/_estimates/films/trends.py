"""Changes during a film that give it an arrow of time, though nothing drives the filament."""

from collections.abc import Iterator, Sequence

import numpy as np

from sffcy._base.arrays import Floats

_FEWEST_FRAMES = 18
_GROWTH, _SPREAD = 0.02, 0.1  # of the length: from the first third to the last, and in all
_ROUGHENING = 1.5
_SURE = 4  # standard errors


def dull_reasons(films: Sequence[tuple[Floats, Floats]]) -> Iterator[str]:
    """Each film has the traced length and the mean square turn of each of its frames."""
    films = [each for each in films if len(each[0]) >= _FEWEST_FRAMES]
    if not films:
        return
    weights = np.array([len(lengths) for lengths, _ in films])

    def usual(values: list[float]) -> float:
        return float(np.average(values, weights=weights))

    growth = usual([abs(trend(lengths)) for lengths, _ in films])
    spread = usual([np.ptp(np.quantile(each, [0.05, 0.95])) / each.mean() for each, _ in films])
    if growth > _GROWTH or spread > _SPREAD:
        yield (
            f"The traced length changes by {max(spread, growth):.0%} during the film. What goes "
            "with the length or drifts slowly was taken out, but growth is itself irreversible."
        )
    if (factor := np.exp(usual([abs(trend(rough)) for _, rough in films]))) > _ROUGHENING:
        yield (
            f"The traces' roughness changes by a factor of {factor:.2g} during the film, as "
            "bleaching or a drifting focus would make it. That too gives a film an arrow of time."
        )


def trend(series: Floats) -> float:
    """The logarithm of the last third's mean over the first's, or 0 if chance could give it."""
    first, _, last = np.array_split(series, 3)
    doubt = np.sqrt(first.var() / len(first) + last.var() / len(last))
    if min(first.mean(), last.mean()) <= 1e-20 or abs(last.mean() - first.mean()) < _SURE * doubt:
        return 0.0
    return float(np.log(last.mean() / first.mean()))
