"""The user's curves as takes, with all that a fit by twins infers about them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, option
from sffcy._settings.config import Config, kind_of
from sffcy._shapes.camera import Camera
from sffcy._studies.fit.data import analysed, open_and_planar, require_enough, warnings_of
from sffcy._studies.fit.optics import Optics, noting_exposure, optics_of
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.twins.summaries import Summaries, clear_modes, highest_mode
from sffcy._studies.fit.twins.takes import Take, takes_of
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions


@dataclass(frozen=True)
class Data:
    """All models are held against the same numbers."""

    label: str
    traces: Traces  # for its decisions and warnings
    doubts: tuple[str, ...]  # of the analysis
    takes: Sequence[Take]
    summaries: Summaries
    optics: Optics
    noise: float  # of each coordinate, µm
    noise_error: float  # relative

    @property
    def curves(self) -> int:
        return sum(len(each.curves) for each in self.takes)

    def camera(self, request: Request, config: Config, rng: np.random.Generator) -> Camera:
        noise = self.noise * np.exp(self.noise_error * rng.standard_normal())
        return self.optics.camera(request, config, float(noise**2))

    def pooled(self, takes: Sequence[Take], summaries: Sequence[Floats]) -> Floats:
        """The mean over the takes, each of which counts by its curves."""
        return np.asarray(np.average(summaries, 0, [len(each.curves) for each in takes]))


def prepared(
    traces: Traces,
    label: str,
    options: TraceOptions,
    request: Request,
    modes: tuple[int, int] | None,
) -> Data:
    """Of curves whose filaments, frames and times are known."""
    films = open_and_planar(traces, label, options)
    require_enough(len(films.polygons), label)
    found = analysed(films, label, options)
    optics = optics_of(found, options)
    traces = optics.noted_in(films.traces)
    if optics.exposure:
        traces = noting_exposure(traces, optics.exposure)
    noise, error = request.noise or 0.0, 0.0
    if request.noise is None and found:
        noise, error = found.noise.value or 0.0, min(found.noise.relative_error or 0.0, 0.5)
        text = f"The twins' points have {brief(1e3 * noise, 2)} nm of tracing noise, as found."
        traces = traces.noting("noise", f"{text} fit.noise overrides that.")

    takes = takes_of(films, noise)
    require_enough(used := sum(len(each.curves) for each in takes), label)
    if left_out := len(films.polygons) - used:
        text = (
            f"{counted(left_out, 'curve')} of unusual length, or of too brief a film, took no part."
        )
        traces = traces.noting("frames", text)

    if modes and modes[1] > highest_mode(takes):
        raise InputError(
            f"{option('modes')}: these curves have the modes 1 to {highest_mode(takes)}."
        )
    camera = Camera(noise=noise**2, noise_window=optics.noise_window)
    n = np.arange(modes[0], modes[1] + 1) if modes else clear_modes(takes, camera)
    text = f"The shapes are taken from their modes {n[0]} to {n[-1]}."
    traces = traces.noting("modes", text + f" {option('modes')} chooses others." * (not modes))

    can_curl = any(kind_of(each.middle).walks_along for each in request.models)
    has_mean_shape = films.about is About.STRAIGHT or (can_curl and not options.about)
    if films.is_filmed:
        text = (
            f"The mean shape counts too. If it is a lasting bend, give {option('about', 'mean')}."
            if has_mean_shape
            else "Only the fluctuation about each filament's mean shape is fitted. With "
            f"{option('about', 'straight')}, that shape counts too."
        )
        traces = traces.noting("about", text)
    summaries = Summaries.chosen(takes, n, has_mean_shape)
    return Data(label, traces, warnings_of(found, traces), takes, summaries, optics, noise, error)
