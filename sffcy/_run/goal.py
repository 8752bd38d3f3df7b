"""When a run ends."""

from sffcy._errors import InputError
from sffcy._settings.cautions import never_converges
from sffcy._settings.config import Config, longest_time
from sffcy._store.commit import Goal

_FIRST_TEST = 64  # frames
_STEPS_PER_TEST = 2e7  # roughly a second of the engine


def aim(config: Config, time: float | None, precision: float | None) -> tuple[Config, Goal]:
    """The checked goal, and the settings with its time. Given a precision alone, there is none."""
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"A relative error lies between 0 and 1, and {precision} does not.")
    if time is not None:
        config = Config.load(config, {"run.time": time})
    timed = time is not None or precision is None
    if not timed and (reason := never_converges(config)):
        raise InputError(f"{reason} As it is, the run would never converge: give it a time too.")
    return config, Goal(config.run.time if timed else None, precision)


def end_time(config: Config, goal: Goal) -> float:
    return longest_time(config) if goal.time is None else goal.time


def next_test(config: Config, frames: int) -> int:
    """The first frame count from `frames` on at which convergence is tested.

    The counts depend on the settings alone, so a run ends at the same frame however often it was
    stopped. They grow by 5%, or by up to 50% while a test would cost much of the work between two.
    """
    # Taking a frame costs each site about as much as four steps.
    steps = config.sites * (config.run.frame_interval * config.linkers.stepping_rate + 4)
    worth_a_test = int(_STEPS_PER_TEST / steps)
    count = _FIRST_TEST
    while count < frames:
        count += max(count // 20, min(count // 2, worth_a_test))
    return count
