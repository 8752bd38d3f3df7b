"""Taking the state of a stored run at any time, for another to start from. It only reads."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from sffcy._base.errors import InputError, SimulationError, StoreError
from sffcy._base.wording import brief, option, seconds
from sffcy._engine.carrying import carried_over, check_settings, check_starts
from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._run.recovery.repeatability import NotRepeatedError, check_rows, inherited_span
from sffcy._run.recovery.restore import load
from sffcy._settings.config import Config, Start
from sffcy._settings.sources import Source, flatten, read_source
from sffcy._settings.starts import inherited, new_start
from sffcy._settings.values import ANY_TIME, read_option
from sffcy._store.checkpoints import milestone_key, milestone_numbers, slot_key
from sffcy._store.opening import PathLike
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import StoreReader
from sffcy._store.stored_run import read_run

_QUIET_CALLS = 20  # of the engine: about 2 s


def settings_from(
    path: PathLike | None,
    at: object,
    given: Config | Source | None,
    overrides: Mapping[str, object],
    tell: Callable[[str], object] = lambda _: None,
) -> Config:
    """The settings of the run at `path`, then `given` and `overrides`, with its state at a time.

    A `Config` is whole, and inherits nothing. With no path, this is `Config.load`.
    """
    time = read_option("at", at, ANY_TIME.read)
    if path is None:
        if time is not None:
            raise InputError(f"{option('at')} is a time in the run to start from. Name that too.")
        return Config.load(given, overrides)
    run = read_run(path)
    if isinstance(given, Config):
        config = Config.load(given, overrides)
    else:
        entries = flatten(read_source({} if given is None else given, "a run"))
        config = Config.load(inherited(run.config), entries | flatten(overrides))
    check_settings(run.config, config)
    reached = min(store.time for store in run.stores)
    if time is not None and time > reached:
        raise InputError(
            f"{run.path} has reached only {brief(reached, 15)} s, so it has no state at "
            f"{brief(time, 15)} s. Give an earlier time, or none for the latest state."
        )
    time = reached if time is None else time
    config = replace(config, starts=tuple(_start(store, time, tell) for store in run.stores))
    check_starts(config)
    return config


def _start(store: StoreReader, time: float, tell: Callable[[str], object]) -> Start:
    engine, calls = _engine_before(store, time), 0
    if engine.time < time and engine.time < (span := inherited_span(store)):
        raise InputError(
            f"The first {seconds(span)} of {store.path} were simulated by another version of the "
            f"engine, so this one cannot run them again to find the state at {seconds(time)}. "
            "Give no time, for the latest state."
        )

    def advance(until: float) -> None:
        nonlocal calls
        while engine.time < until:
            engine.skip(until, WORK_PER_CALL)
            if (calls := calls + 1) == _QUIET_CALLS:
                tell(f"Running {store.path} again from {seconds(engine.time)} to {seconds(time)}.")

    interval = store.config.run.frame_interval
    frame = min(math.floor(time / interval), store.frames - 1)
    if engine.time < frame * interval <= time:
        advance(frame * interval)
        _require_frame(store, frame, engine)
    try:
        advance(time)
        engine.check()
    except SimulationError:
        raise InputError(
            f"{store.path} could not go on beyond {seconds(engine.time)}, so its state there is "
            f"unsound. Give an earlier time with {option('at')}."
        ) from None
    state = carried_over(store.config, engine.state())
    return new_start(str(store.path), time, store.config, state)


def _engine_before(store: StoreReader, time: float) -> Engine:
    """At the last intact checkpoint up to this time, or else at the run's own start."""
    number, milestones = store.commit.number, milestone_numbers(store.path)[::-1]
    for key in (slot_key(number), slot_key(number + 1), *map(milestone_key, milestones)):
        with suppress(DamagedFileError):
            if (engine := load(store.path, key, store.commit)[0]).time <= time:
                return engine
    return Engine(store.config)


def _require_frame(store: StoreReader, frame: int, engine: Engine) -> None:
    try:
        check_rows(store, "frames", frame, store.schema.select_frames(engine.snapshot()))
    except NotRepeatedError:
        raise StoreError(
            f"This machine does not repeat the run in {store.path}, so it cannot find a state "
            "between its checkpoints. Give no time, for the latest state, or use the kind of "
            "machine and the version of sffcy that wrote it."
        ) from None
