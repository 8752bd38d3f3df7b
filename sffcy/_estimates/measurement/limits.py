"""Where a fit starts, and how far each parameter may go."""

import math

import numpy as np

from sffcy._estimates.measurement.bends import Bends
from sffcy._estimates.measurement.likelihood import Limits
from sffcy._estimates.measurement.model import ABSENT, PARAMETERS, Parameter
from sffcy._traces.clock import usual_interval


def limits_for(bends: Bends, known_drag: float | None) -> Limits:
    """The middle is a rough guess, from the longest and the shortest waves."""
    rows, specimens, band = bends.rows, bends.specimens, bends.waves.band.astype(np.int64)
    power, curve, noise = (
        np.bincount(band, rows.count * each)[np.unique(band)]
        for each in (rows.power, rows.curve, rows.noise)
    )
    level, loudest = math.log(power[:3].sum() / curve[:3].sum() + 1e-300), np.min(power / noise)
    loudest = max(loudest, 1e-14 * np.max(power / noise))
    rate = 4.0
    if bends.values is not None:
        slowest = (band == band.min())[bends.row_of] * bends.weights
        change = slowest @ np.diff(bends.values, prepend=0) ** 2 / 2
        rate = -math.log(np.clip(1 - change / (power[0] + 1e-300), math.exp(-rate), 0.9999))
    interval = min(map(usual_interval, specimens.times), default=1e9)
    drag = (
        math.log(known_drag) if known_drag else 4 * math.log(rows.q.min()) - level - math.log(rate)
    )
    spacing, length = specimens.usual_spacing, specimens.usual_length
    window = (math.log(spacing / 2), math.log(max(length / 3, spacing)), ABSENT, math.inf, 1)
    slip = specimens.length_variance + loudest + 1e-12 * length**2
    table = np.tile([-12.0, 12, 0, 2.5, 1], (PARAMETERS, 1))
    table[: len(Parameter)] = [
        (level - 25, level + 25, level, 20, 1),
        (drag - 25, drag + 25, drag, 20, 1),
        (ABSENT / 2, math.log(interval), ABSENT, math.inf, 1),
        window,
        window,
        (0, 1.3, 0.3, 0.5, 1),
        (0, 1, 1, 0.5, 1),  # real filaments are continuous, and only simulated ones have hinges
        (0, math.inf, loudest / 2, math.inf, loudest),
        (0, (length / 10) ** 2, not bends.is_film, slip, slip),
        (0, 1, 0, math.inf, 1),
        (-8, 15, ABSENT, math.inf, 1),
    ]
    return Limits(*table.T)
