"""How long a fit will take, from brief trials of a few of its runs."""

import time
from collections.abc import Sequence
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


class Forecast(NamedTuple):
    """In seconds."""

    simulating: float  # on one worker
    analysing: float  # in this process


def forecast(design: Design, to_run: Sequence[Point], summaries: int, points: int) -> Forecast:
    """`to_run` is what is left of the design. A traced curve has so many `points`."""
    every = design.first_points()
    reference = design.reference(np.full(len(design.request.ranges), 0.5))
    per_cost, per_frame, per_work = np.mean([_trial(each) for each in every[:_TRIALS]], axis=0)

    def frames(point: Point) -> float:
        return point.replicas * point.config.run.time / point.config.run.frame_interval

    runs = [*to_run, *[reference] * _USUAL_ROUNDS]
    simulating = sum(
        # Each run is analysed as it is made, and again when it is read.
        each.replicas * (per_cost * each.cost + per_work * _STORE) + 3 * per_frame * frames(each)
        for each in runs
    )
    traced = sum(map(frames, every)) + 4 * _USUAL_ROUNDS * frames(reference)
    emulating = _USUAL_ROUNDS * summaries * _EMULATION * max(len(every) / 64, 1) ** 2
    return Forecast(simulating, per_work * (_POINT * points * traced + emulating + _OUTPUT))


def _trial(point: Point) -> tuple[float, float, float]:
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
