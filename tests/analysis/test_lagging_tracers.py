"""A tracer that lags gives a passive film an arrow of time, which is not the filament's."""

import numpy as np
import pytest

import sffcy
from sffcy._estimates.reversal_topic import arrow_verdict, reversal_row

PLACE = np.linspace(0, 1, 16)
MOVES = {
    "by place": lambda way: way * (0.9 - 0.7 * PLACE),
    "in short waves": lambda way: np.linalg.solve(np.eye(16) + 20 * STRETCHING, way),
    "by the step of each point": lambda way: way / np.maximum(np.abs(way) / 0.3, 1),
}
STRETCHING = np.diff(np.eye(16), axis=0).T @ np.diff(np.eye(16), axis=0)


def points_of(theta):
    return np.pad(np.cumsum(0.5 * np.exp(1j * theta), axis=1), ((0, 0), (1, 0)))


def clamped_film():
    """Its frames are independent, so it has no arrow."""
    return points_of(np.cumsum(np.random.default_rng(0).normal(0, 0.05, (300, 15)), axis=1))


def traced(film, move):
    found = film.copy()
    for frame in range(1, len(film)):
        found[frame] = found[frame - 1] + move(film[frame] - found[frame - 1])
    return found


def arrow_of(film):
    points = np.stack([film.real, film.imag], axis=-1)
    points += np.random.default_rng(1).normal(0, 0.003, points.shape)
    return sffcy.analyze(points, unit="um", film=True).irreversibility


def verdict(arrow):
    return arrow_verdict(arrow).spans[0][0]


@pytest.mark.parametrize("lag", MOVES)
def test_the_arrow_of_a_lag_is_undecided(lag):
    arrow = arrow_of(traced(clamped_film(), MOVES[lag]))
    assert arrow.p_value < 0.05 and arrow.may_be_lag and verdict(arrow) == "Undecided"
    assert "lagging tracer" in reversal_row(arrow)[2] and "afresh" in arrow.notes[0]


def test_both_ways_of_tracing_again_settle_it():
    film, move = clamped_film(), MOVES["by place"]
    assert verdict(arrow_of(film)) == "None found"
    first = arrow_of(traced(film, move)).circulation
    again = arrow_of(traced(film[::-1], move)[::-1]).circulation
    assert first.modes == again.modes and first.value.value * again.value.value < 0


@pytest.mark.parametrize("motion", ["beats", "lets go", "turns beside a mode with no memory"])
def test_what_no_lag_can_give_stays_irreversible(motion):
    rng, s, frames = np.random.default_rng(0), PLACE[1:] - 1 / 30, np.arange(200)[:, None]
    theta = np.cumsum(rng.normal(0, 0.01, (200, 15)), axis=1)
    if motion == "beats":
        theta += s * np.sin(2 * np.pi * (frames / 16 - s))
    elif motion == "lets go":
        theta += 0.5 * (np.cumsum(rng.uniform(0.02, 0.1, (200, 1)), axis=0) % 1) * np.cos(np.pi * s)
    else:
        turning = [0j]
        for kick in rng.normal(0, 0.03, (199, 2)) @ [1, 1j]:
            turning.append(0.7 * np.exp(0.4j) * turning[-1] + kick)
        theta += np.outer(np.real(turning), np.cos(np.pi * s))
        theta += np.outer(np.imag(turning), np.cos(3 * np.pi * s))
    assert verdict(arrow_of(points_of(theta))) == "Irreversible"
