"""A film frame by frame."""

from sffcy._documents.document import Topic
from sffcy._shapes.film import FilmSet


class FilmTopic(Topic):
    films: FilmSet | None
    label: str
