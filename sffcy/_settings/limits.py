"""The limits on a run's size that no single setting breaks alone."""

from sffcy._base.errors import SettingsError
from sffcy._base.wording import brief
from sffcy._settings.declarations import MOST_SITES
from sffcy._settings.mechanics import theory_of
from sffcy._settings.sections import Sections

MOST_FRAMES = 100_000_000
# At the end of such a run the mean wait for an event is still 45 of the clock's smallest steps.
MOST_EVENTS = 1e14


def longest_time(config: Sections) -> float:
    """The largest `run.time` that the other settings allow."""
    return min(_time_for_frames(config), _time_for_events(config), 1e15)


def check_limits(config: Sections) -> None:
    time = brief(config.run.time)
    if config.sites > MOST_SITES:
        key, problem = (
            "filament.length",
            f"{brief(config.filament.length)} µm at a mesh.spacing of "
            f"{brief(config.mesh.spacing)} µm is {config.sites:,} sites, and the limit is "
            f"{MOST_SITES:,}. Shorten the filament or widen the mesh.",
        )
    elif fault := theory_of(config).beyond_limits(config):
        key, problem = fault
    elif config.run.time > _time_for_frames(config):
        key, problem = (
            "run.time",
            f"{time} s at a run.frame_interval of {brief(config.run.frame_interval)} s is over "
            f"the limit of {MOST_FRAMES:,} frames. Shorten the run or lengthen the interval.",
        )
    elif config.run.time > _time_for_events(config):
        key, problem = (
            "run.time",
            f"{time} s is too long for the clock to resolve events at these rates. The limit is "
            f"about {brief(_time_for_events(config), 2)} s. Shorten the run or lower the rates.",
        )
    else:
        return
    raise SettingsError({key: problem})


def _time_for_frames(config: Sections) -> float:
    return MOST_FRAMES * config.run.frame_interval


def _time_for_events(config: Sections) -> float:
    return MOST_EVENTS / theory_of(config).event_rate(config)
