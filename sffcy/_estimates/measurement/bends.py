"""The data of the likelihood: each mode's bends, and what the polygons alone lead one to expect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Flags, Floats, Integers
from sffcy._estimates.measurement.model import Waves
from sffcy._shapes.beam import TABULATED, Base, curvatures, roots
from sffcy._shapes.film import Film
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.hinge import HINGE_ERROR
from sffcy._shapes.mean_shape import Matched, MeanShape
from sffcy._shapes.polygon_sums import Mode, followed, terms_of_each
from sffcy._shapes.polygons import Polygon, stacks

_BANDS_PER_OCTAVE, _SINGLE = 3, 5  # the lowest modes have a band each
_BINS_PER_OCTAVE = 9  # in which stills are pooled
_DENSE = (16, 96)  # every mode is followed as far as that gives about
_BENDS = 30_000  # so many bends
_NEAR_AN_END = 0.1  # of the length: a stretch that ends further in has modes of its own
_STEADY = 0.04  # the deviation of a length that counts as constant
_NUDGE = 1e-3
_ALIKE = 0.03  # lengths, in their logarithm


class _Terms(NamedTuple):
    """By view and mode. The last three are as in `polygon_sums.Mode`."""

    bends: NDArray[Any]
    rods: Floats
    curve: Floats
    noise: Floats


@dataclass(frozen=True)
class Specimens:
    """What the model needs to know of each filament, or of stills that are alike in length."""

    base: list[Base]
    length: Floats
    spacing: Floats
    slip: Floats  # the variance of each tabulated mode, if both ends slip with a variance of 1
    times: list[Floats]  # none for stills
    of_view: Integers
    is_whole: bool = True  # whether nearly all of each is in all of its frames
    length_error: float = 0.0  # relative, of their mean: where a stuck part ends is fitted
    length_variance: float = 0.0  # from frame to frame, which shows how far the ends slip

    @cached_property
    def usual_length(self) -> float:
        return float(np.median(self.length[self.of_view]))

    @cached_property
    def usual_spacing(self) -> float:
        return float(np.median(self.spacing[self.of_view]))


@dataclass(frozen=True)
class Rows:
    """For a film, a row is one mode of one filament. For stills it is a bin of q in one group."""

    q: Floats
    lengths: Floats
    rods: Floats
    curve: Floats
    noise: Floats
    slip: Floats
    power: Floats  # the bends' mean square
    count: Floats  # how many bends that is worth
    owner: Integers  # the filament of a film, or the group of stills

    def where(self, chosen: Flags) -> "Rows":
        return Rows(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def pooled(self, bins: Integers, owner: Integers) -> "Rows":
        _, first, row = np.unique(
            owner * (np.ptp(bins) + 1) + bins, return_index=True, return_inverse=True
        )
        count = np.bincount(row, self.count)
        means: dict[str, Any] = {
            name: np.bincount(row, self.count * each) / count for name, each in vars(self).items()
        }
        means |= {"count": count, "owner": owner[first]}
        return Rows(**means)


@dataclass(frozen=True)
class Bends:
    rows: Rows
    specimens: Specimens
    # Of a film: the series of all rows, one after another.
    values: Floats | None = None
    gaps: Floats | None = None  # the time since the value before
    places: Integers | None = None  # of each value's view among all

    @property
    def is_film(self) -> bool:
        return self.values is not None

    @cached_property
    def bins(self) -> Integers:
        bins = np.floor(_BINS_PER_OCTAVE * np.log2(self.rows.q / self.rows.q.min()))
        return np.asarray(bins + self.waves.band, np.int64)

    @cached_property
    def waves(self) -> Waves:
        return self.waves_at(self.rows.q, self.rows.lengths)

    @cached_property
    def row_of(self) -> Integers:
        """For each value. Stills have one for each row."""
        sizes = self.rows.count.astype(np.int64) + 1 if self.is_film else 1
        return np.repeat(np.arange(len(self.rows.q)), sizes)

    @cached_property
    def weights(self) -> Floats:
        """Of each value. The first of a series only sets its mean."""
        return 1.0 * (np.diff(self.row_of, prepend=-1) == 0) if self.is_film else self.rows.count

    def waves_at(self, q: Floats, lengths: Floats) -> Waves:
        """A band holds whole modes of the usual filament.

        Bent curves are traced a little shorter, so an edge within a mode would sort them.
        """
        n = np.maximum(np.rint(q * self.specimens.usual_length / np.pi - 0.3), 0)
        wide = np.floor(_BANDS_PER_OCTAVE * np.log2(np.maximum(n, 1) / _SINGLE + 1e-9))
        return Waves(q, np.where(n > _SINGLE, _SINGLE + 1 + wide, n), lengths)

    def up_to(self, top: float) -> "Bends":
        """Without the modes beyond this q."""
        kept = self.rows.q <= top
        series = {
            name: each[kept[self.row_of]]
            for name in ("values", "gaps", "places")
            if (each := getattr(self, name)) is not None
        }
        return replace(self, rows=self.rows.where(kept), **series)

    def first_views(self, count: int) -> "Bends":
        """Of a film."""
        assert self.values is not None and self.gaps is not None and self.places is not None
        sizes = np.bincount(self.row_of, self.places < count)
        kept = (self.places < count) & (sizes > 1)[self.row_of]
        rows = replace(self.rows, count=np.asarray(sizes - 1, float)).where(sizes > 1)
        return Bends(rows, self.specimens, self.values[kept], self.gaps[kept], self.places[kept])

    def pooled(self) -> "Bends":
        """Stills as one group, which is all that a fit needs."""
        if self.is_film:
            return self
        return replace(self, rows=self.rows.pooled(self.bins, 0 * self.rows.owner))


def bends_of_stills(
    polygons: Sequence[Polygon], groups: Integers, known: Floats | None = None
) -> Bends:
    """`known` is a variance that is not to count, by polygon and tabulated mode.

    It takes the place of a film's slip, with a size of 1.
    """
    lengths = np.array([each.length for each in polygons])
    bases = [Base.NONE if each.is_loop else Base.FREE for each in polygons]
    chords, parts = np.array([len(each.chords) for each in polygons]), []
    for base, count in sorted(set(zip(bases, chords.tolist(), strict=True))):
        chosen = np.flatnonzero((chords == count) & (np.array(bases) == base))
        some, n = [polygons[at] for at in chosen.tolist()], _modes(base, count, _DENSE[1], 16)
        terms = _terms(some, [each.corners / each.length for each in some], None, base, n)
        normals, own = 1 + np.iscomplexobj(terms.bends), lengths[chosen, None]
        added = 0.0 if known is None else known[chosen].take(n - 1, axis=1, mode="clip")
        power = np.abs(terms.bends) ** 2 / normals
        row = (roots(base, n) / own, own, *terms[1:], added, power, normals * 1.0)
        arrays = np.broadcast_arrays(*row, groups[chosen, None])
        parts.append([each[terms.rods > 0] for each in arrays])
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    kinds = np.rint(np.log(lengths) / _ALIKE) * 2 + [each.is_loop for each in polygons]
    kinds = kinds if known is None else np.arange(len(polygons))
    _, first, of_view = np.unique(kinds, return_index=True, return_inverse=True)
    slip = np.zeros((len(first), len(TABULATED))) if known is None else known
    sizes = lengths[first], (lengths / chords)[first]
    specimens = Specimens([bases[at] for at in first], *sizes, slip, [], of_view)
    single = Bends(rows, specimens)
    return replace(single, rows=rows.pooled(single.bins, rows.owner)) if len(rows.q) else single


def bends_of_films(films: Sequence[Film]) -> Bends:
    """Of films with a mean shape. The views are counted in the order of their deviations."""
    means = [film.mean for film in films if film.mean]
    views = sum(len(mean.deviations) for mean in means)
    dense, first = int(np.clip(_BENDS // views, *_DENSE)), 0
    rows, series, each_film, variances, is_whole = [], [], [], [], True
    for number, (film, mean) in enumerate(zip(films, means, strict=True)):
        times, at = np.unique([film.times[place] for place in mean.deviations], return_index=True)
        places = np.array(list(mean.deviations))[at].tolist()
        deviations = [mean.deviations[place] for place in places]
        base = film.hold.base if film.hold else Base.FREE
        low, high = mean.ends if max(-mean.ends[0], mean.ends[1] - 1) <= _NEAR_AN_END else (0, 1)
        lengths = [film.polygons[place].length for place in places]
        variances.append(np.var(lengths))
        is_whole &= (low, high) == mean.ends and bool(np.std(lengths) < _STEADY * np.mean(lengths))
        length, base = mean.shape.length * (high - low), Base.NONE if mean.shape.is_loop else base
        chords = int(np.quantile([len(each.chords) for each in deviations], 0.1))
        n = _modes(base, chords, dense, 4)
        axes = [(mean.corners[place] - low) / (high - low) for place in places]
        terms = _terms(deviations, axes, length, base, n)
        bends = terms.bends
        if base is Base.CLAMPED:
            at_base = curvatures(base, n, np.array([axis[0] for axis in axes])) / math.sqrt(length)
            bends = bends + _first_angles(film, places, deviations)[:, None] * at_base
        slip = _slip(mean, base, length)
        each_film.append((base, length, mean.shape.length / len(mean.shape.chords), slip, times))
        kept = (terms.rods > 0).all(axis=0) & (len(times) > 1)
        for part in (bends.real, bends.imag) if np.iscomplexobj(bends) else (bends,):
            expected = (each.mean(axis=0) for each in terms[1:])
            slips, power = np.r_[slip, 0].take(n - 1, mode="clip"), part.var(axis=0)
            row: tuple[Any, ...] = (
                roots(base, n) / length,
                length,
                *expected,
                slips,
                power,
                len(times) - 1.0,
            )
            rows.append([each[kept] for each in np.broadcast_arrays(*row, number)])
            beside = (np.tile(each, kept.sum()) for each in (np.diff(times, prepend=0), first + at))
            series.append((part[:, kept].T.ravel(), *beside))
        first += len(mean.deviations)
    bases, lengths, spacings, slips, all_times = zip(*each_film, strict=True)
    errors = np.divide([each.hold.error if each.hold else 0 for each in films], lengths)
    shared = np.minimum(errors, HINGE_ERROR)  # one tracer has rounded all the hinges
    length_error = math.sqrt(np.sum(errors**2 - shared**2) + shared.sum() ** 2) / len(films)
    sizes = np.array(lengths), np.array(spacings), np.array(slips)
    of_view = np.repeat(np.arange(len(means)), [len(mean.deviations) for mean in means])
    return Bends(
        Rows(*map(np.concatenate, zip(*rows, strict=True))),
        Specimens(
            list(bases),
            *sizes,
            list(all_times),
            of_view,
            is_whole,
            length_error,
            float(np.mean(variances)),
        ),
        *map(np.concatenate, zip(*series, strict=True)),
    )


def _modes(base: Base, chords: int, dense: int, per_octave: int) -> Integers:
    first = ClosedCurve.lowest_mode if base is Base.NONE else 1
    return followed(first, dense, chords - 1, per_octave)


def _terms(
    views: Sequence[Polygon], axes: Sequence[Floats], length: float | None, base: Base, n: Integers
) -> _Terms:
    """`axes` put the views' corners on a filament of that `length`, or else of their own."""
    if base is Base.NONE:
        sums = terms_of_each(views, n).transpose(2, 0, 1)
        expected = sums[[Mode.RODS, Mode.CURVE, Mode.NOISE]] / np.maximum(sums[Mode.COUNT], 1)
        bends = sums[Mode.AMPLITUDE] * sums[Mode.Q] / np.maximum(sums[Mode.COUNT], 1)
        return _Terms(bends, *expected)
    found = np.zeros((len(_Terms._fields), len(views), len(n)), views[0].angles.dtype)
    for chosen, stack in stacks(views, len(n)):
        chords, turns = stack.chords[..., None], np.diff(stack.angles)
        weights = curvatures(base, n, np.clip([axes[at] for at in chosen], 0, 1))
        weights /= np.sqrt(length or chords.sum(axis=1, keepdims=True))
        weights[:, -1] = 0
        weights[:, 0] *= base is Base.CLAMPED  # only there is the first angle known
        steps, squares = np.diff(weights, axis=1), np.square(weights)
        rods = ((squares[:, 1:] + squares[:, :-1]) * chords).sum(axis=1) / 2
        slopes = steps / chords
        found[:, chosen] = (
            (turns[:, None] @ weights[:, 1:-1])[:, 0],
            rods,
            rods - (steps * steps * chords).sum(axis=1) / 6,
            np.square(np.diff(slopes, axis=1, prepend=0, append=0)).sum(axis=1),
        )
    return _Terms(found[0], *found[1:].real)


def _first_angles(film: Film, places: Sequence[int], deviations: Sequence[Polygon]) -> Floats:
    """Of the deviations, in the room. A polygon's angles start from 0."""
    steps = np.array([np.diff(film.points[place][:2], axis=0)[0] for place in places]) @ [1, 1j]
    return np.asarray(np.angle(steps / steps.sum()) + [each.angles[0] for each in deviations])


def _slip(mean: MeanShape, base: Base, length: float) -> Floats:
    """An end that is found elsewhere moves the lasting bends along the modes.

    Frames that were shifted to match can only be off as a whole.
    """
    low, high = mean.ends if length > mean.shape.length else (0, 1)
    x = (mean.shape.corners[1:-1] / mean.shape.length - low) / (high - low)
    turns, nudges = np.diff(mean.shape.angles), np.array([[-_NUDGE], [_NUDGE]])
    slopes = np.diff(curvatures(base, TABULATED, x + nudges), axis=0)[0] / (2 * _NUDGE)
    shifts = np.array([x, 1 - x] if mean.matched is Matched.FRACTIONS else [np.ones(len(x))])
    changes = (shifts * turns) @ slopes / length**1.5
    is_seen = len(mean.shape.chords) > TABULATED
    return np.asarray(is_seen * (np.abs(changes) ** 2).sum(axis=0) / (1 + np.iscomplexobj(turns)))
