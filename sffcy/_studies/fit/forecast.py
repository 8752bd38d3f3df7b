"""How long a fit will take, from brief trials of a few of its runs, and how much disk."""

import time
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._settings.config import Config
from sffcy._studies.fit.design import Design
from sffcy._studies.sweep.point import Point

_TRIALS, _WORK, _FRAMES = 6, 100_000, 200
# The rest is in proportion to the cost of this many units of the engine's work.
_STORE, _EMULATION, _OUTPUT = 2e6, 4e6, 4e7  # for a run; for a summary, in a round; at the end
_POINT = 1.0  # to trace one point of a simulated curve
_USUAL_ROUNDS = 2
# Bytes of a store, as measured: its checkpoint and small files; and once compressed, those of a
# frame, and of each of its angles with its share of the sites.
_STORE_BYTES, _FRAME_BYTES, _ANGLE_BYTES = 2.2e6, 100, 5


class Forecast(NamedTuple):
    """In seconds."""

    simulating: float  # on one worker
    analysing: float  # in this process


def forecast(design: Design, to_run: Sequence[Point], summaries: int, points: int) -> Forecast:
    """`to_run` is what is left of the design. A traced curve has so many `points`."""
    trials, references = design.first_trials(), _references(design)
    every = list(chain(*trials))
    per_cost, per_frame, per_work = np.mean([_timed(each[-1]) for each in trials[:_TRIALS]], axis=0)
    simulating = sum(
        # Each run is analysed as it is made, and again when it is read.
        each.replicas * (per_cost * each.cost + per_work * _STORE) + 3 * per_frame * _frames(each)
        for each in (*to_run, *references)
    )
    traced = sum(map(_frames, every)) + 4 * sum(map(_frames, references))
    emulating = _USUAL_ROUNDS * summaries * _EMULATION * max(len(trials) / 64, 1) ** 2
    return Forecast(simulating, per_work * (_POINT * points * traced + emulating + _OUTPUT))


def disk_bytes(design: Design, to_run: Sequence[Point]) -> float:
    """Of what is left of the design, and of the usual rounds."""
    return sum(
        each.replicas * _STORE_BYTES
        + _frames(each) * (_FRAME_BYTES + _ANGLE_BYTES * each.config.points)
        for each in (*to_run, *_references(design))
    )


def _references(design: Design) -> list[Point]:
    return [*design.reference(np.full(len(design.request.ranges), 0.5))] * _USUAL_ROUNDS


def _frames(point: Point) -> float:
    return point.replicas * point.config.run.time / point.config.run.frame_interval


def _timed(point: Point) -> tuple[float, float, float]:
    """The seconds for a unit of the point's cost, a frame's analysis, and a unit of work."""
    config = Config.load(point.config, {"run.seed": 0})
    engine = Engine(config)
    engine.skip(config.run.time, _WORK)
    before, began = engine.time, time.perf_counter()
    engine.skip(np.inf, _WORK)
    spent = time.perf_counter() - began
    per_cost = spent * config.run.time / max(engine.time - before, 1e-9) / point.cost

    dense = Config.load(
        config, {"run.frame_interval": engine.time / 20 / _FRAMES, "run.time": 1e-9}
    )
    analysis, batch = LiveAnalysis(dense), Engine(dense).run(engine.time / 20, _WORK)
    began = time.perf_counter()
    analysis.add(batch)
    return per_cost, (time.perf_counter() - began) / len(batch.frames["time"]), spent / _WORK
