"""When a run ends."""

from sffcy._errors import InputError
from sffcy._settings.config import Config, longest_time
from sffcy._store.commit import Goal

_FIRST_TEST = 64  # frames


def aim(config: Config, time: float | None, precision: float | None) -> tuple[Config, Goal]:
    """The checked goal, and the settings with its time. Given a precision alone, there is none."""
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"A relative error lies between 0 and 1, and {precision} does not.")
    if time is not None:
        config = Config.load(config, {"run.time": time})
    timed = time is not None or precision is None
    return config, Goal(config.run.time if timed else None, precision)


def end_time(config: Config, goal: Goal) -> float:
    return longest_time(config) if goal.time is None else goal.time


def next_test(frames: int) -> int:
    """The first frame count from `frames` on at which convergence is tested.

    The counts grow by 5%, and depend on nothing else: a run ends at the same frame however often
    it was stopped on the way.
    """
    count = _FIRST_TEST
    while count < frames:
        count += count // 20
    return count
