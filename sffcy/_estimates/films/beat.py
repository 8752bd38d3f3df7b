"""The beat of filmed filaments."""

from sffcy._estimates.beat import Oscillation
from sffcy._shapes.film import FilmSet


def oscillation_of(films: FilmSet) -> Oscillation:
    return Oscillation()
