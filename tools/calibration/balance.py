"""Show that the rod's step keeps the variances of heat, however short it is.

A long run knows a slow mode poorly at a short step, since its cost goes as that mode's time over
the step. Here, many rods start from Boltzmann's distribution instead, and take a few steps. In
those, friction takes some of each mode's variance out, and heat puts some in. The ratio of the two
is 1 if the distribution is kept. For a mode that relaxes with one time, it is the variance at which
the mode would settle, over the true one.

Each rod is run again with every kick reversed, which parts the heat from the friction.
"""

import argparse
import itertools
import sys
from unittest.mock import patch

import numpy as np

from sffcy import Config
from sffcy._base.arrays import Floats
from sffcy._engine.engine import Engine
from sffcy._engine.rod import bare, constants
from sffcy._frames.mechanics import schema_of
from tools.known import rods
from tools.known.rods import FILAMENTS

_STEPS, _BATCH, _TOLERANCE = 100, 500, 0.03


def _starts(config: Config, rng: np.random.Generator, warmth: float) -> Floats:
    """In pairs, which agree in their first two modes and are opposite in the rest.

    What the fast modes do to the slow ones then mostly cancels.
    """
    joints, length = config.points, config.filament.length
    angles = np.triu(np.ones((joints, joints)))  # from a bend at each joint
    angles *= np.sqrt(length / joints / config.thermal_persistence_length)
    angles[0] /= np.sqrt(2)  # as at a clamp. Otherwise the direction does not matter.
    slow = np.linalg.qr(rods.amplitudes(angles, length, 2))[0]
    bends = rng.standard_normal((_BATCH, joints))
    shared = bends @ slow @ slow.T
    pairs = [np.sqrt(warmth) * shared + sign * (bends - shared) for sign in (1, -1)]
    return np.asarray(np.vstack(pairs) @ angles)


def _ends(config: Config, starts: Floats, draws: list[int], sign: int) -> Floats:
    state, schema = Engine(config).checkpoint(), schema_of(config)
    kicks, ends = sign * constants.gaussian_slices(), []
    with patch.object(constants, "gaussian_slices", lambda: kicks):
        for angles, first in zip(starts, draws, strict=True):
            loop = bare.RodLoop(config, schema, state | {"angles": angles, "draws": first})
            loop.skip(_STEPS * (config.run.time_step or 0), 2**62)
            ends.append(loop.state()["angles"])
    return np.array(ends)


def balance(config: Config, goal: float, warmth: float = 1.0) -> tuple[Floats, Floats]:
    """The ratio for modes 1 to 6, and its error, which is taken down to the `goal`.

    The first two start with `warmth` times their variance, so their ratio should be its inverse.
    """
    rng, heats, gains = np.random.default_rng(config.run.seed), [], []
    while True:
        starts = _starts(config, rng, warmth)
        draws = rng.integers(2**60, size=len(starts)).tolist()
        before, forth, back = (
            rods.amplitudes(each, config.filament.length).reshape(2, _BATCH, -1)
            for each in (starts, *(_ends(config, starts, draws, sign) for sign in (1, -1)))
        )
        heats.append(np.mean(((forth - back) / 2) ** 2, axis=0))
        gains.append(np.mean((forth**2 + back**2) / 2 - before**2, axis=0))
        heat, friction = np.vstack(heats), np.vstack(heats) - np.vstack(gains)
        ratio = heat.mean(axis=0) / friction.mean(axis=0)
        error = np.std(heat - ratio * friction, axis=0) / friction.mean(axis=0) / len(heat) ** 0.5
        if np.abs(error).max() < goal:
            return ratio, error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--error", type=float, default=0.01, help="to reach (default: 0.01)")
    goal, failed = parser.parse_args().error, False
    cases = itertools.product((1, 0.1, 0.01), FILAMENTS, ("free", "pinned", "clamped"))
    for seed, (share, name, ends) in enumerate(cases):
        settings = FILAMENTS[name] | {"filament.ends": ends, "run.frame_interval": 1e9}
        step = share * (rods.rod(settings).run.time_step or 0)
        ratios, errors = balance(rods.rod(settings | {"run.time_step": step}, seed), goal)
        is_off = bool(np.any(np.abs(ratios - 1) > np.maximum(_TOLERANCE, 3.5 * errors)))
        cells = " | ".join(
            f"{x:.3f} ± {error:.3f}" for x, error in zip(ratios, errors, strict=True)
        )
        print(
            f"| {name}, {ends}, {share:g} of the step | {cells} |{' FAILED' * is_off}", flush=True
        )
        failed |= is_off
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
