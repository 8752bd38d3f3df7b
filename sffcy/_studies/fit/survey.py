"""How a set of curves was taken, and the few numbers that the fit compares.

Real and simulated curves both enter as turns at the same places along them. Their *bends* are
q a_n. The *summaries* are the mean square bend of each mode, then for a film ½⟨(change)²⟩ of the
lowest modes at a few lags, and last the *roughness*: the mean square bend of the shortest waves,
which tells the tracing noise.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers, add_up
from sffcy._estimates.films.motion import frame_pairs
from sffcy._shapes.camera import noise_correlation
from sffcy._shapes.polygon_sums import bend_weights, binning_length, nearest_own_modes
from sffcy._shapes.polygons import response_to_noise
from sffcy._traces.clock import usual_interval

_LAGS, _SPANS_PER_LAG = np.array([1, 4, 16]), 8  # in frames
_CHANGING_MODES = 4
_ROUGH = np.linspace(0.7, 0.95, 8)  # of the highest mode that a curve's points can show
_SHARED = 5.0  # q times the window, beyond which little is left of noise that points share
_FEWEST_FILAMENTS, _BLOCKS, _MOST_GROUPS = 8, 16, 100


class View(NamedTuple):
    """One filament in one frame."""

    turns: Floats
    corners: Floats  # where its points lie, from 0 to 1
    length: float  # from 0 to 1, µm
    filament: int
    take: int  # the views of a take are drawn from successive frames of one run
    frame: int = 0  # since the take began; with a clock, in the runs' frames
    simulated: int = 0  # which of the simulated lengths stands for it


class Circumstances(NamedTuple):
    about_mean: bool = False
    is_timed: bool = False  # whether the changes between frames are compared
    are_whole: bool = False  # or else the curves are pieces of the simulated filament
    noise_window: float = 0.0  # µm


class Summary(NamedTuple):
    n: int  # the mode of a filament of the binning length
    q: float
    lag: float  # in the runs' frames; 0 for a variance


class _Terms(NamedTuple):
    """What some summaries are the mean of."""

    columns: slice  # of the bends
    later: Integers  # the curves
    earlier: Integers | None  # for a change, each one's partner


class Survey:
    """`views` are in order of filament, take and frame. Arrays have a row for each."""

    def __init__(self, views: Sequence[View], n: Integers, how: Circumstances) -> None:
        self.how = how
        self.filament = np.unique([each.filament for each in views], return_inverse=True)[1]
        self.take = np.unique([each.take for each in views], return_inverse=True)[1]
        self.frame = np.array([each.frame for each in views])
        self.simulated = np.array([each.simulated for each in views])
        self.lengths = np.array([each.length for each in views])
        self.steps = np.array([len(each.corners) - 1 for each in views])
        width = self.steps.max() + 1
        # Shorter curves go on straight beyond their end, with no weight.
        self.chords = np.array(
            [_padded(np.diff(v.corners) * v.length, width - 1, 1) for v in views]
        )
        self.arcs = np.array([_padded(v.corners * v.length, width, v.length) for v in views])
        self.turns = np.array([_padded(each.turns, width - 2, 0) for each in views])
        self._firsts = np.flatnonzero(np.diff(self.filament, prepend=-1))
        self.views = np.diff(np.r_[self._firsts, len(views)])  # of each filament

        own, q = self._own_modes(n)
        is_seen = own[:, : len(n)].any(axis=0)
        n, kept = n[is_seen], np.r_[is_seen, np.ones(len(_ROUGH), bool)]
        own, q = own[:, kept], q[:, kept]
        self._weights = np.zeros((*self.turns.shape, own.shape[1]), np.float32)
        for weights, view, modes in zip(self._weights, views, own, strict=True):
            weights[: len(view.turns)] = bend_weights(view.corners, view.length, modes).T
        self._groups, self._has = self._independent_groups(), (own > 0).astype(float)
        every = np.arange(len(views))
        self._terms = [_Terms(slice(len(n)), every, None), *self._changes(len(n))]
        self._terms.append(_Terms(slice(len(n), None), every, None))
        self._counts = self._by_group([self._has[t.later, t.columns] for t in self._terms])

        self.floor = self._mean_of(np.array([self._noise_in(at) for at in range(len(views))]))
        modes = [int(each) for terms in self._terms[:-1] for each in n[terms.columns]]
        lags = [self._lag(terms) for terms in self._terms[:-1] for _ in n[terms.columns]]
        self.summaries = list(map(Summary, modes, self._mean_of(q).tolist(), lags))

    @property
    def spans(self) -> Integers:
        """The frames that each take covers."""
        return np.asarray(np.maximum.reduceat(self.frame, self.take_starts) + 1)

    @property
    def take_starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.take, prepend=-1))

    @property
    def values(self) -> Floats:
        """The summaries of the real curves."""
        return self.means(self.sums(self.turns[:, None])[0])

    def sums(self, turns: NDArray[Any]) -> Floats:
        """From turns by (curve, copy, corner), the terms' sums by (copy, group, summary)."""
        bends = (turns.astype(np.float32, copy=False) @ self._weights).astype(float)
        bessel = np.ones(len(bends))
        if self.how.about_mean:
            means = np.add.reduceat(bends, self._firsts) / self.views[:, None, None]
            bends -= means[self.filament]
            bessel = (self.views / (self.views - 1))[self.filament]
        terms = [
            np.square(bends[..., each.columns]) * bessel[:, None, None]
            if each.earlier is None
            else np.square(
                bends[each.later, :, each.columns] - bends[each.earlier, :, each.columns]
            )
            / 2
            for each in self._terms
        ]
        return self._by_group(terms).swapaxes(0, 1)

    def means(self, sums: Floats) -> Floats:
        return np.asarray(sums.sum(axis=-2) / self._counts.sum(axis=0))

    def influences(self, sums: Floats) -> Floats:
        """What each group adds to each summary's logarithm. Their squares sum to its variance."""
        shares = sums / np.maximum(sums.sum(axis=-2, keepdims=True), 1e-300)
        return np.asarray(shares - self._counts / self._counts.sum(axis=0))

    def _noise_in(self, curve: int) -> Floats:
        """What noise of variance 1 in each coordinate adds to the mean square of each bend."""
        shared = response = response_to_noise(self._weights[curve], self.chords[curve])
        if window := self.how.noise_window:
            arcs = self.arcs[curve]
            shared = noise_correlation(arcs - arcs[:, None], window) @ response
        return np.asarray((response * shared).sum(axis=0))

    def _own_modes(self, n: Integers) -> tuple[Integers, Floats]:
        """Each curve's mode that is nearest in q to each of `n`, or 0; then its shortest waves."""
        length, chords = (
            (add_up(each, self.filament) / self.views)[self.filament, None]
            for each in (self.lengths, self.steps.astype(float))
        )
        own = nearest_own_modes(n, length / binning_length(self.lengths))
        own *= 2 * own <= chords  # four points to a wave
        if window := self.how.noise_window:
            chords = np.minimum(chords, np.maximum(_SHARED / window * length / np.pi, 2))
        own = np.column_stack([own, np.floor(_ROUGH * chords)]).astype(np.int64)
        return own, own * np.pi / length

    def _independent_groups(self) -> Integers:
        """Filaments, or if they are few, stretches of their films."""
        if len(self.views) >= _FEWEST_FILAMENTS:
            return self.filament * min(len(self.views), _MOST_GROUPS) // len(self.views)
        return (
            np.arange(len(self.filament)) * min(_BLOCKS, len(self.filament)) // len(self.filament)
        )

    def _changes(self, modes: int) -> Iterator[_Terms]:
        if not self.how.is_timed:
            return
        step = usual_interval(self.frame.astype(float))
        lags = _LAGS[(_LAGS == 1) | (_SPANS_PER_LAG * _LAGS * step < self.spans.max())]
        # Each take gets a stretch of one clock, too far from the others to be paired with them.
        clock = (self.frame + self.take * (self.spans.max() + 4 * step * lags[-1])) / step
        later, which, earlier = frame_pairs(clock, lags)
        for at in np.unique(which):
            columns = min(modes, _CHANGING_MODES)
            if self._has[later[which == at], :columns].any(axis=0).all():
                yield _Terms(slice(columns), later[which == at], earlier[which == at])

    def _lag(self, terms: _Terms) -> float:
        if terms.earlier is None:
            return 0.0
        return float(np.mean(self.frame[terms.later] - self.frame[terms.earlier]))

    def _by_group(self, terms: Sequence[Floats]) -> Floats:
        """The shortest waves are joined into one summary."""
        parts = []
        for values, each in zip(terms, self._terms, strict=True):
            present, starts = np.unique(self._groups[each.later], return_index=True)
            parts.append(np.zeros((self._groups[-1] + 1, *values.shape[1:])))
            parts[-1][present] = np.add.reduceat(values, starts)
        return np.concatenate([*parts[:-1], parts[-1].sum(axis=-1, keepdims=True)], axis=-1)

    def _mean_of(self, by_column: Floats) -> Floats:
        """For each summary, of a number that each curve has for each mode."""
        return self.means(self._by_group([by_column[t.later, t.columns] for t in self._terms]))


def _padded(values: Floats, width: int, filler: float) -> Floats:
    return np.asarray(np.r_[values, np.full(width - len(values), filler)])
