"""How a beat is shown."""

from sffcy._documents.document import Topic
from sffcy._estimates.beat import Oscillation


class BeatTopic(Topic):
    oscillation: Oscillation
