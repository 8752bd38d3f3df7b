"""What the compiled loop of active linkers reads of the schema."""

from sffcy._frames.records import AVALANCHE, burst_axes
from sffcy._frames.spline_records import contents
from sffcy._settings.config import Config

__all__ = ["AVALANCHE", "burst_axes", "site_room"]


def site_room(config: Config) -> int:
    return len(contents(config).axes["site"])
