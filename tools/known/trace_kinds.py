"""Sets of worm-like chains as experiments give them, each with something that could mislead."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from tools.known.chains import Floats, chain, film, loop

LENGTH, STEPS = 10.0, 50
STEP = LENGTH / STEPS
Random = np.random.Generator


class Drawn(NamedTuple):
    curves: list[Floats]
    filament: NDArray[np.int64] | None  # the labels that a file would have
    frame: NDArray[np.int64] | None = None


def stills(curves: list[Floats]) -> Drawn:
    return Drawn(curves, np.arange(len(curves)))


def even(rng: Random, persistence: float, count: int, fine: int = 8) -> Drawn:
    return stills([chain(rng, LENGTH, persistence, STEPS, fine=fine) for _ in range(count)])


def uneven(rng: Random, persistence: float, count: int, dimensions: int = 2) -> Drawn:
    return stills(
        [
            chain(rng, length, persistence, round(5 * length), uneven=True, dimensions=dimensions)
            for length in LENGTH * rng.uniform(0.4, 1.6, count)
        ]
    )


def with_z(rng: Random, persistence: float, count: int, scatter: float, tilt: float = 0) -> Drawn:
    turn = Rotation.from_euler("x", tilt, degrees=True)
    flat = even(rng, persistence, count).curves
    return stills([turn.apply(np.c_[each, rng.normal(0, scatter, len(each))]) for each in flat])


def shallow(rng: Random, persistence: float, count: int) -> Drawn:
    """Out of the plane, only waves shorter than 3 µm bend freely."""
    q = 2 * np.pi * np.fft.rfftfreq(512, STEP)
    spectra = np.fft.rfft(rng.standard_normal((count, 512)))
    heights = np.fft.irfft(spectra / np.sqrt(persistence * STEP * (q**4 + 2.0**4)))
    flat = even(rng, persistence, count).curves
    return stills([np.c_[each, z[: len(each)]] for each, z in zip(flat, heights, strict=True)])


def neighbours(rng: Random, persistence: float, count: int) -> Drawn:
    """Without labels. Each starts three to nine steps from where the last one ended."""
    curves, start = [], np.zeros(2)
    for points in even(rng, persistence, count).curves:
        curves.append(points + start)
        angle = rng.uniform(0, 2 * np.pi)
        start = curves[-1][-1] + rng.uniform(3, 9) * STEP * np.array([np.cos(angle), np.sin(angle)])
    return Drawn(curves, None)


def joined(rng: Random, persistence: float, count: int, degree: int = 1) -> Drawn:
    """Clicked at every third step, and filled in at 200 points that mostly miss the clicks."""
    clicks = [each[:-2:3] for each in even(rng, persistence, count).curves]
    places = np.arange(len(clicks[0]))
    dense = np.linspace(0, places[-1], 200)
    return stills([make_interp_spline(places, each, k=degree)(dense) for each in clicks])


def loops(rng: Random, persistence: float, count: int) -> Drawn:
    return stills([loop(rng, LENGTH, persistence, STEPS) for _ in range(count)])


def long(rng: Random, persistence: float, count: int) -> Drawn:
    return stills([chain(rng, 40 * LENGTH, persistence, 40 * STEPS) for _ in range(count)])


def stuck(rng: Random, persistence: float, count: int) -> Drawn:
    """Each filament five times, with only its noise new."""
    shapes, each = even(rng, persistence, count // 5).curves, np.arange(count)
    return Drawn([shapes[n // 5] + [3 * LENGTH * (n // 5), 0] for n in each], each // 5, each % 5)


def films(rng: Random, persistence: float, count: int, filaments: int = 1) -> Drawn:
    """Each has a lasting bend, and its slowest mode relaxes in four frames."""
    frames, each = count // filaments, np.arange(count)
    curves = [
        points + np.array([3 * LENGTH * number, 0])
        for number in range(filaments)
        for points in film(rng, LENGTH, persistence, STEPS, frames, memory=4, bend=0.5)
    ]
    return Drawn(curves, each // frames, each % frames)


def unlabelled(rng: Random, persistence: float, count: int) -> Drawn:
    """The frames of a film, labelled as if each were a filament."""
    return stills(films(rng, persistence, count).curves)


def gappy(rng: Random, persistence: float, count: int) -> Drawn:
    """A film with half of its frames missing."""
    kept, curves = (
        np.sort(rng.permutation(2 * count)[:count]),
        films(rng, persistence, 2 * count)[0],
    )
    return Drawn([curves[frame] for frame in kept], 0 * kept, kept)


def growing(rng: Random, persistence: float, count: int) -> Drawn:
    drawn, ends = films(rng, persistence, count), np.linspace(30, STEPS + 1, count).astype(int)
    return drawn._replace(curves=[each[:end] for each, end in zip(drawn.curves, ends, strict=True)])


def ragged(rng: Random, persistence: float, count: int) -> Drawn:
    """A film whose tracer misses up to three points at each end."""
    drawn = films(rng, persistence, count)
    return drawn._replace(
        curves=[each[rng.integers(4) : len(each) - rng.integers(4)] for each in drawn.curves]
    )


KINDS: dict[str, Callable[[Random, float, int], Drawn]] = {
    "even": even,
    "rods": partial(even, fine=1),
    "uneven": uneven,
    "3D": partial(uneven, dimensions=3),
    "height": partial(with_z, scatter=0.02),
    "tilted": partial(with_z, scatter=0.0, tilt=40),
    "shallow": shallow,
    "brightness": partial(with_z, scatter=100.0),
    "neighbours": neighbours,
    "lines": joined,
    "loops": loops,
    "long": long,
    "stuck": stuck,
    "film": films,
    "unlabelled": unlabelled,
    "gappy": gappy,
    "five films": partial(films, filaments=5),
    "short films": partial(films, filaments=20),
    "growing": growing,
    "ragged": ragged,
}
