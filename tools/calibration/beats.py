"""Show that beats are found, with honest errors, and that other motion gives none.

A pull is a number's distance from the truth, in errors. The ratio of error to scatter is one over
the r.m.s. pull, and for the frequency must lie between 0.8 and 1.25, within two standard errors.
"""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom

from sffcy._analysis.runs.beat import KeptFrames
from sffcy._analysis.traces.sets import read_one_set
from sffcy._estimates.beat import BEATS, Oscillation, measure_oscillation
from sffcy._estimates.films.beat import oscillation_of
from sffcy._shapes.registration import register
from sffcy._traces.arrays import Held
from sffcy._traces.options import TraceOptions
from tools.calibration.films import KINDS, Random, _between, passive
from tools.known import motors
from tools.known.beats import Beater, gliding, pushed_modes, table_of
from tools.known.microscope import Shot

_QUICK = ("slow_pushes", "random_walk")  # these get 100 times the draws, to reach the tail
_PERIODS = ((1, 2), (2, 5), (5, 12), (12, 100))


def of_film(table: pd.DataFrame, stuck: str | None = None) -> Oscillation:
    """Without the rest of the analysis, which would take most of the time."""
    options = TraceOptions(stuck=stuck)
    return oscillation_of(register(read_one_set([Held("film", table)], options)[1], options))


def of_run(theta: np.ndarray, length: float, interval: float, is_held: bool) -> Oscillation:
    tracks = list(KeptFrames.blank(0).followed_by(theta).tracks(length, is_held))
    return measure_oscillation([("", tracks)], interval, "")


def _filmed(draw: Callable[[Random], list[Shot]], rng: Random) -> Oscillation:
    return of_film(pd.concat(each.table(rng, n) for n, each in enumerate(draw(rng))))


def _unsettled(rng: Random) -> list[Shot]:
    """Far shorter than its slowest relaxation, or than a free turn, and down to soft actin."""
    (shot,) = passive(rng)
    shot = replace(shot, kappa=_between(rng, 0.02, 20), frames=round(_between(rng, 14, 150)))
    interval = shot.drag * (shot.length / 4.73) ** 4 / shot.kappa / _between(rng, 1, 3000)
    base = rng.choice(["free", "pinned", "clamped"])
    return [replace(shot, interval=interval, exposure=interval * rng.integers(2), base=base)]


def _lagging(rng: Random) -> list[Shot]:
    return [replace(_unsettled(rng)[0], lag=rng.uniform(0.2, 0.8))]


def _pushed(rng: Random) -> list[Shot]:
    """At rest, a push would bend it by up to a radian or so."""
    (shot,) = _unsettled(rng)
    pushes = _between(rng, 0.1, 10) * shot.kappa / shot.length**2
    return [replace(shot, pushes=pushes, frames=round(_between(rng, 20, 1000)))]


def _drifting(rng: Random) -> Oscillation:
    (shot,) = _unsettled(rng)
    drift = shot.length * _between(rng, 0.1, 3) * np.linspace(0, 1, shot.frames)[:, None]
    return of_film(table_of(shot.curves(rng) + drift, shot.interval, 0, rng))


def _growing(rng: Random) -> Oscillation:
    """To twice its length, with a strong lasting bend."""
    (shot,) = _unsettled(rng)
    curves = replace(shot, lasting=shot.length, points=61, noise=0).curves(rng)
    table = table_of(curves, shot.interval, shot.noise, rng)
    return of_film(table[(np.arange(61) < np.linspace(30, 61, shot.frames)[:, None]).ravel()])


def _gliding(rng: Random) -> Oscillation:
    frames, stride = round(_between(rng, 14, 600)), round(_between(rng, 1, 10))
    return of_film(table_of(gliding(rng, frames, stride, _between(rng, 10, 1000)), 1, 0.01, rng))


def _spline(rng: Random) -> Oscillation:
    ends, interval = rng.choice(["ring", "free", "pinned", "clamped"]), _between(rng, 1, 100)
    settings = {"filament.length": 20, "filament.ends": str(ends)}
    theta = motors.angles(
        settings, round(_between(rng, 14, 3000)), interval, int(rng.integers(10**9))
    )
    return of_run(theta, 20, interval, ends in ("pinned", "clamped"))


def _slow_pushes(rng: Random) -> Oscillation:
    """The worst case of the wave's test: large, smooth bends that last as long as the film."""
    frames = round(_between(rng, 14, 200))
    theta = pushed_modes(rng, frames, *(frames * _between(rng, 0.01, 3) for _ in range(2)))
    theta *= _between(rng, 0.1, 1.5) / (theta - theta.mean(axis=0)).std()
    return of_run(rng.normal(theta, 0.01), 10, 1, True)


def _random_walk(rng: Random) -> Oscillation:
    """The worst case of the spectrum's test: one mode, from white noise to a random walk."""
    series, kept = rng.standard_normal(round(_between(rng, 14, 1000))), rng.choice([0, 0.5, 1])
    for frame in range(1, len(series)):
        series[frame] += kept * series[frame - 1]
    return of_run(np.outer(series, np.linspace(0, 0.3, 16)), 10, 1, True)


WITHOUT_A_BEAT: dict[str, Callable[[Random], Oscillation]] = {
    **{name: partial(_filmed, draw) for name, draw in KINDS.items()},
    **{each.__name__[1:]: partial(_filmed, each) for each in (_unsettled, _lagging, _pushed)},
    **{each.__name__[1:]: each for each in (_drifting, _growing, _gliding, _spline)},
    **{each.__name__[1:]: each for each in (_slow_pushes, _random_walk)},
}
WITH_A_BEAT = ("travelling", "standing", "turning")


def false_alarms(kind: str, seeds: range) -> bool:
    number = list(WITHOUT_A_BEAT).index(kind)
    if kind in _QUICK:
        seeds = range(100 * seeds.start, 100 * seeds.stop)
    found = [WITHOUT_A_BEAT[kind](np.random.default_rng([seed, number])) for seed in seeds]
    p_values = np.array([each.p_value for each in found if each.p_value is not None])
    low = [int(np.sum(p_values < level)) for level in (0.05, 0.01, BEATS)]
    passed = bool(binom.sf(low[-1] - 1, len(p_values), BEATS) > 0.01)
    cells = " | ".join(map(str, low))
    print(f"| {kind} | {len(p_values)} | {cells} |" + " FAILED" * (not passed), flush=True)
    return passed


def beater(rng: Random, kind: str, periods: tuple[float, float]) -> Beater:
    count = _between(rng, *periods)
    return Beater(
        kind,
        count,
        _between(rng, max(4, 24 / count), min(60, 600 / count)),
        swing=_between(rng, 0.3, 1.5),
        waves=rng.uniform(0.6, 1.5),
        harmonic=rng.uniform(0, 0.15),
        wander=_between(rng, 0.1, 0.6),
        bending=rng.choice([0, 0.03]),
        missing=rng.choice([0, 0.1]),
    )


def accuracy(kind: str, periods: tuple[int, int], seeds: range) -> bool:
    rows = []
    for seed in seeds:
        rng = np.random.default_rng([seed, WITH_A_BEAT.index(kind), *periods])
        made = beater(rng, kind, periods)
        if beat := of_film(made.table(rng), stuck="none").beat:
            found = [(x.value, x.error) for x in (beat.frequency, beat.radius, beat.tip_speed)]
            radius, speed = made.radius_and_tip_speed()
            # Random bends move the tip too, so its speed is known only without them.
            truth = [made.frequency, radius, np.nan if made.bending else speed]
            rows.append(np.array(found, float).T / truth)
    cells, passed = "– | – | – |", True
    if len(rows) >= 20:
        values, errors = np.swapaxes(rows, 0, 1)
        ratios = np.nanmean(((values - 1) / errors) ** 2, axis=0) ** -0.5
        passed = abs(math.log(ratios[0])) < math.log(1.25) + math.sqrt(2 / len(rows))
        biases = np.nanmean(values, axis=0) - 1
        cells = " ".join(f"{a:+.1%}, {b:.2f} |" for a, b in zip(biases, ratios, strict=True))
    head = f"| {kind} | {periods[0]} to {periods[1]} | {len(rows) / len(seeds):.0%}"
    print(f"{head} | {cells}" + " FAILED" * (not passed), flush=True)
    return passed


def main() -> int:
    kinds = [*WITHOUT_A_BEAT, *WITH_A_BEAT]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="for each row (default: 100)")
    parser.add_argument("--first", type=int, default=0, help="seed (default: 0)")
    parser.add_argument("kinds", nargs="*", help=f"only these, of: {', '.join(kinds)}")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.draws)
    kinds = arguments.kinds or kinds
    print(f"| motion | tested | p < 0.05 | p < 0.01 | p < {BEATS} |\n" + "| --- " * 5 + "|")
    passed = [false_alarms(kind, seeds) for kind in kinds if kind in WITHOUT_A_BEAT]
    print("\nBias, and error over scatter:\n")
    print("| beat | periods | found | frequency | radius | tip speed |\n" + "| --- " * 6 + "|")
    passed += [
        accuracy(x, periods, seeds) for x in kinds if x in WITH_A_BEAT for periods in _PERIODS
    ]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
