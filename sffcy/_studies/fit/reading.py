"""The frames of a fit's runs, as far as this fit has asked for them.

A store may have gone on further, for another fit or for a later round of an interrupted one.
Nothing of that part may count, not even in the burn-in.
"""

import numpy as np

from sffcy._analysis.runs.replicas import read_groups
from sffcy._settings.config import Config, first_frame
from sffcy._store.reader import StoreReader
from sffcy._studies.fit.observation import Simulated
from sffcy._studies.sweep.jobs import Outcome

_LEAST_BURN_IN, _LONG_BURN_IN = 0.05, 0.45  # of a run; the analysis never takes over half


def read_runs(outcome: Outcome) -> Simulated:
    point, results = outcome.point, outcome.results
    readers = [StoreReader(path) for path in outcome.finished]
    is_longer = any(each.time > point.config.run.time for each in readers)
    for reader in readers:
        _cut(reader, point.config)
    if is_longer or not results:
        results = read_groups([readers], point.choices)[0].results(point.choices)
    angles = []
    for reader, run in zip(readers, results.runs, strict=True):
        limits = _LEAST_BURN_IN * reader.frames, reader.frames // 2
        start = int(np.clip(first_frame(point.config, run.burn_in), *limits))
        angles.append(reader.read_frames(["theta"], start, None)["theta"])
    is_settled = all(run.burn_in <= _LONG_BURN_IN * run.time for run in results.runs)
    return Simulated(point.config, angles, is_settled, results.warnings)


def _cut(reader: StoreReader, config: Config) -> None:
    """Also without the avalanches, on which neither the burn-in nor a warning depends."""
    time = config.run.time
    reader.config = Config.load(reader.config, {"run.time": time})
    reader.time, reader.avalanches = time, 0
    reader.frames = min(reader.frames, first_frame(config, time) + 1)
