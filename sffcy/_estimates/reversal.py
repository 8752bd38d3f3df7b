"""The test of time reversal: is a film as likely backwards as forwards?

Each statistic is a sum over steps that changes its sign when the film is played backwards. In
equilibrium its sum over a block of frames is therefore as likely negative as positive, whatever the
distribution. So the largest of the statistics is compared with what random signs on the blocks
give. Neighbouring blocks of an overdamped filament in equilibrium are anticorrelated if anything,
which errs on the safe side. Blur in time can correlate them, and that is allowed for.

A front gives the column `steps`, with the axes (block, stride, term): sums of `step_terms`.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, slices_of
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.errors import Sample

STRIDES = np.array([1, 4, 16, 64])  # frames to a step
SIGNIFICANT = 0.05

_SUMMED = np.array([4, 8, 10**9])  # the bending Σ(q a_n)² has the followed modes up to each
_USUAL = 1  # the place of the sum whose skewness and memory are reported
_LOW_MODES = 5
_PAIRS = np.transpose(np.triu_indices(_LOW_MODES, 1))
_SERIES = len(_SUMMED) + _LOW_MODES
_COUNT, _LAG, _BENDING, _SQUARE_BENDING = range(4)
_, _STEP, _SIZE, _SQUARE, _CUBE, _SIGNED_SQUARE, _POWER, _AREA = slices_of(
    [4, *[_SERIES] * 5, _LOW_MODES, len(_PAIRS)]
)
TERMS = _AREA.stop

_SHARES = (0.5, 0.25, 0.25)  # of the chance of a false alarm: bending, amplitudes, circulation
_HANDICAP = 2 * math.log(3)  # on t², which gives a longer stride a third of the first one's share
_FEWEST_STEPS, _FEWEST_BLOCKS, _MOST_BLOCKS = 20, 10, 128
_ROUNDS, _FLIPS, _ENOUGH_REACHED = 20, 200, 40
_FORGETFUL = 0.5
# Beyond what lagging tracers make of a passive film: a skewness, and the part of two modes'
# motion that goes round.
_SUDDEN, _CYCLIC = 1.5, 0.4
_TRACE_AGAIN = (
    "A tracer that starts from its result for the frame before, and lags, gives a passive "
    "filament such an arrow, and a wrong L_p too. Trace each frame afresh, or trace from the last "
    "frame to the first and keep the times: a lag's values then change their signs."
)
_nothing = partial(np.zeros, 0)


@dataclass(frozen=True)
class Asymmetry(Record):
    """The clearest of one kind of difference between forwards and backwards."""

    p_value: Annotated[float | None, Shown()] = None  # allowing for all that was tried, of any kind
    value: Annotated[Estimate, Shown()] = UNKNOWN  # chosen as the clearest, so it errs high
    modes: tuple[int, int] | None = None
    lag: float | None = None


@dataclass(frozen=True)
class Irreversibility(Record):
    """A small `p_value` shows an arrow of time. A large one does not show equilibrium."""

    p_value: Annotated[float | None, Shown()] = None
    steps: int = 0  # from one frame to the next
    # Of the bending Σ(q a_n)² over n ≤ 8: its correlation from one frame to the next, and the
    # skewness of its steps at each lag.
    memory: Annotated[float | None, Shown()] = None
    lag: Floats = field(default_factory=_nothing)
    skewness: Floats = field(default_factory=_nothing)
    skewness_error: Floats = field(default_factory=_nothing)
    bending: Asymmetry = Asymmetry()  # the skewness of such steps, summed over `modes`
    amplitudes: Asymmetry = Asymmetry()  # that of the steps of one a_n
    circulation: Asymmetry = Asymmetry()  # the angle in rad by which two modes turn in `lag`
    notes: tuple[str, ...] = ()
    _may_be_lag: bool = False

    @property
    def may_be_lag(self) -> bool:
        """Whether a tracer that lags could have made all that was found. A note then says so."""
        return self._may_be_lag


class _Clearest(NamedTuple):
    p_value: float
    stride: int  # its place
    column: int


def step_terms(before: NDArray[Any], after: NDArray[Any], lag: NDArray[Any]) -> Floats:
    """From q a_n of the modes 1, 2, … at both ends of each step. In space they are complex."""
    modes = before.shape[1]
    ends = np.zeros((2, len(before), max(modes, _LOW_MODES)), before.dtype)
    ends[:, :, :modes] = before, after
    powers = np.abs(ends) ** 2
    bending = np.cumsum(powers, axis=2)[:, :, np.minimum(_SUMMED, modes) - 1]
    first, second = ends[:, :, _PAIRS[:, 0]].conj(), ends[:, :, _PAIRS[:, 1]]
    step = np.concatenate([bending[1] - bending[0], (ends[1] - ends[0])[:, :_LOW_MODES].real], 1)
    terms = np.empty((len(before), TERMS))
    terms[:, _COUNT], terms[:, _LAG] = 1, lag
    terms[:, _BENDING] = (bending[0, :, _USUAL] + bending[1, :, _USUAL]) / 2
    terms[:, _SQUARE_BENDING] = (bending[0, :, _USUAL] ** 2 + bending[1, :, _USUAL] ** 2) / 2
    terms[:, _STEP], terms[:, _SIZE] = step, np.abs(step)
    terms[:, _SIGNED_SQUARE] = step * terms[:, _SIZE]
    terms[:, _SQUARE], terms[:, _CUBE] = step**2, step**2 * step
    terms[:, _POWER] = (powers[0] + powers[1])[:, :_LOW_MODES] / 2
    terms[:, _AREA] = (first[0] * second[1] - second[0] * first[1]).real / 2
    return terms


def measure_irreversibility(
    sample: Sample, interval: float, highest_mode: int, is_traced: bool = False
) -> Irreversibility:
    """p is the chance that random signs on the blocks give as large a (Σ x)²/Σ x² as was found.

    x is a block's sum of y|y| for the steps y of the bending or of one amplitude, or of the area
    that two amplitudes sweep. That circulation is from Gladrow et al. (Phys. Rev. Lett. 2016), and
    the test is our own: see docs/methods.md, "The test of time reversal".
    """
    counts = sample["steps"][:, :, _COUNT]
    steps = int(counts[:, 0].sum())
    if steps < _FEWEST_STEPS or np.count_nonzero(counts[:, 0]) < _FEWEST_BLOCKS:
        note = f"The test needs {_FEWEST_STEPS} steps from frame to frame, and {_FEWEST_BLOCKS} "
        return Irreversibility(steps=steps, notes=(note + "stretches of film to compare.",))
    sums = sample["steps"][:, counts.sum(axis=0) >= _FEWEST_STEPS]
    means = sample.mean(sums, sums[:, :, :1]).rows
    if not means[0, 0, _SQUARE].any():
        return Irreversibility(steps=steps, notes=("The filament does not move.",))

    with np.errstate(all="ignore"):
        bending, amplitude, turn = found = list(
            map(_clearest, _statistics(_merged(sums), means[0]), _SHARES)
        )
        powers = means[:, turn.stride, _POWER][:, _PAIRS[turn.column]]
        values = np.column_stack(
            [
                _skewness(means[:, bending.stride], bending.column),
                _skewness(means[:, amplitude.stride], len(_SUMMED) + amplitude.column),
                means[:, turn.stride, _AREA][:, turn.column] / np.sqrt(powers.prod(axis=1)),
                _skewness(means, _USUAL),
            ]
        )
        errors = sample.scatter(values)
        first = means[0, 0]
        variance = first[_SQUARE_BENDING] - first[_BENDING] ** 2
        memory = float(1 - first[_SQUARE][_USUAL] / (2 * variance))
    lag = means[0, :, _LAG] * interval
    one, other = (_PAIRS[turn.column] + 1).tolist()
    summed = min(int(_SUMMED[bending.column]), highest_mode)
    modes = (1, summed), (amplitude.column + 1,) * 2, (one, other)
    first_kind, second_kind, third_kind = (
        Asymmetry(each.p_value, value, its, float(lag[each.stride]))
        for each, value, its in zip(found, map(Estimate, values[0], errors), modes, strict=False)
    )
    p_value = min(each.p_value for each in found)
    is_blind = memory < _FORGETFUL and p_value >= SIGNIFICANT
    notes = (_too_far_apart(memory, is_traced),) if is_blind else ()
    skewness = lag, values[0, 3:], errors[3:]
    arrow = Irreversibility(
        p_value, steps, memory, *skewness, first_kind, second_kind, third_kind, notes
    )
    if is_traced and p_value < SIGNIFICANT and _lag_explains(arrow, means[0], turn):
        return replace(arrow, _may_be_lag=True, notes=(_TRACE_AGAIN,))
    return arrow


def _lag_explains(arrow: Irreversibility, means: Floats, turn: _Clearest) -> bool:
    """Whether a tracer that starts from the frame before could give a passive film this arrow.

    If it lags unevenly, by place, wave number or size of step, some modes follow others: they
    circulate, and steps get a slight skew besides. If it limits its whole step, the bending rises
    faster than it falls. It makes no sudden steps and no cycle, and leaves memory in the modes.
    """
    changes, powers = means[:, _SQUARE][:, len(_SUMMED) :], means[:, _POWER]
    circulates = turn.p_value < SIGNIFICANT
    for kind in (arrow.bending, arrow.amplitudes):
        if (kind.p_value or 0) < SIGNIFICANT:
            skew = kind.value.value or 0
            if abs(skew) > _SUDDEN or not (circulates or (kind is arrow.bending and skew > 0)):
                return False
    pair = _PAIRS[turn.column]
    whole_motion = np.prod((powers * changes)[turn.stride, pair]) ** 0.25
    if circulates and abs(means[turn.stride, _AREA][turn.column]) > _CYCLIC * whole_motion:
        return False
    longest = slice(min(pair[1], 2) if circulates else 1)  # noise can hide the memory of the rest
    return bool(np.all(changes[0, longest] < 2 * powers[0, longest] * (1 - arrow.steps**-0.5)))


def _merged(sums: Floats) -> Floats:
    sums = sums[sums[:, 0, _COUNT] > 0]
    return np.add.reduceat(sums, np.arange(0, len(sums), -(-len(sums) // _MOST_BLOCKS)))


def _statistics(sums: Floats, means: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the three kinds, each with the axes (block, stride, column).

    A step's signed square shows its skew with less noise than its cube. It loses what a common
    shift of all steps would add: that is a drift, or else noise.
    """
    skews = sums[..., _SIGNED_SQUARE] - 2 * means[:, _SIZE] * sums[..., _STEP]
    return skews[..., : len(_SUMMED)], skews[..., len(_SUMMED) :], sums[..., _AREA]


def _clearest(sums: Floats, share: float) -> _Clearest:
    blocks, strides, columns = sums.shape
    parts = np.nan_to_num(sums / np.sqrt(np.square(sums).sum(axis=0)), posinf=0, neginf=0)
    handicaps = np.repeat(_HANDICAP * (np.arange(strides) > 0), columns).astype(np.float32)
    scores = np.ravel(parts.sum(axis=0) ** 2 / _inflation(parts)[:, None]) - handicaps
    # Beyond the reach of the flips: such a sum has at most 3.18 times the tails of a Gaussian.
    alone = 3.18 * len(scores) * math.erfc(math.sqrt(scores.max() / 2))
    if alone > 1 / (_ROUNDS * _FLIPS):
        flat = parts.reshape(blocks, -1).T.astype(np.float32)
        alone = min(alone, _share_of_flips(flat, handicaps, scores.max()))
    p_value = -math.expm1(math.log1p(-alone) / share) if alone < 1 else 1.0
    return _Clearest(p_value, *divmod(int(scores.argmax()), columns))


def _share_of_flips(
    parts: NDArray[np.float32], handicaps: NDArray[np.float32], score: float
) -> float:
    """Those whose best score reaches this one. A large share needs few."""
    reached = flips = 0
    for signs in _signs():
        best = np.max(np.square(parts @ signs[: parts.shape[1]]) - handicaps[:, None], axis=0)
        reached, flips = reached + int(np.count_nonzero(best >= score - 1e-4)), flips + _FLIPS
        if reached >= _ENOUGH_REACHED:
            break
    return (reached + 1) / (flips + 1)


def _inflation(parts: Floats) -> Floats:
    """For each stride, the factor by which correlated neighbours raise its sums' variance."""
    about_mean = parts - parts.mean(axis=0)
    near = sum((about_mean[apart:] * about_mean[:-apart]).sum(axis=(0, 2)) for apart in (1, 2))
    correlation = near / np.square(about_mean).sum(axis=(0, 2)) + 2 / len(parts)
    return np.asarray(1 + 2 * np.fmax(correlation, 0))


@cache
def _signs() -> NDArray[np.float32]:
    """The same every time, so that the same data give the same p."""
    bits = np.random.PCG64DXSM(0).random_raw((_ROUNDS, _MOST_BLOCKS, _FLIPS)) >> 63
    return np.asarray(1 - 2 * bits.astype(np.float32))


def _skewness(means: Floats, series: int) -> Floats:
    step, square, cube = (means[..., each][..., series] for each in (_STEP, _SQUARE, _CUBE))
    return np.asarray((cube - 3 * step * square + 2 * step**3) / (square - step**2) ** 1.5)


def _too_far_apart(memory: float, is_traced: bool) -> str:
    cause, remedy = (", or too noisy,", ", or with less noise") if is_traced else ("", "")
    return (
        f"The frames are too far apart{cause} to tell: from one to the next the bending keeps a "
        f"correlation of only {max(memory, 0):.2f}. Take frames more often{remedy}."
    )
