"""Registered filaments: the plain data between reading traces and estimating from them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from sffcy._base.arrays import Floats
from sffcy._shapes.mean_shape import MeanShape
from sffcy._shapes.polygons import Polygon
from sffcy._shapes.stuck import Hold
from sffcy._traces.curves import Traces
from sffcy._traces.options import About


@dataclass(frozen=True)
class Film:
    """One filament in the frames that show it. A still is a film of one frame.

    Its dictionaries go by the place of each curve among those that were read, in order of time.
    """

    points: dict[int, Floats]  # µm, where they lay in the room, and all from the same end
    polygons: dict[int, Polygon]  # the shapes of those, without their position and rotation
    times: dict[int, float]  # in frames
    interval: float | None = None  # seconds to a frame
    cell: str | None = None  # the file or sheet that it came from, if several were pooled
    mean: MeanShape | None = None  # if it is filmed, and enough of its views are alike
    hold: Hold | None = None  # of its first point, once any stuck part is cut off

    def without(self, places: Collection[int]) -> "Film":
        kept = [place for place in self.points if place not in places]
        return replace(
            self,
            points={place: self.points[place] for place in kept},
            polygons={place: self.polygons[place] for place in kept},
            times={place: self.times[place] for place in kept},
        )

    def stretched(self, factor: float) -> "Film":
        """With the same angles along a longer contour."""

        def longer(views: dict[int, Polygon]) -> dict[int, Polygon]:
            return {at: each._replace(chords=factor * each.chords) for at, each in views.items()}

        mean = self.mean and self.mean._replace(
            shape=longer({0: self.mean.shape})[0], deviations=longer(self.mean.deviations)
        )
        return replace(self, polygons=longer(self.polygons), mean=mean)


@dataclass(frozen=True)
class FilmSet:
    """All filaments of one input."""

    traces: Traces  # with what was counted and decided while they were registered
    films: tuple[Film, ...]
    about: About = About.STRAIGHT
    is_filmed: bool = False  # whether most curves are frames of a film, and not stills

    @property
    def polygons(self) -> dict[int, Polygon]:
        return {place: each for film in self.films for place, each in film.polygons.items()}

    @property
    def about_their_means(self) -> list[Film]:
        return [film for film in self.films if film.mean and self.about is About.MEAN]

    @property
    def means(self) -> list[MeanShape]:
        """Those that the variances are taken about."""
        return [film.mean for film in self.about_their_means if film.mean]
