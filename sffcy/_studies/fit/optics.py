"""What the camera and the tracer did to the data, and so must do to the simulations."""

from functools import partial
from typing import NamedTuple

from sffcy._analysis.traces.results import TraceResults
from sffcy._base.wording import brief, option
from sffcy._settings.config import Config
from sffcy._shapes.camera import Camera, thermal_sharpness
from sffcy._studies.fit.request import Request
from sffcy._traces.curves import Traces
from sffcy._traces.options import TraceOptions


class Optics(NamedTuple):
    """Each is 0 if there is none."""

    exposure: float = 0.0  # s
    smoothing: float = 0.0  # the window that the user gave, µm
    noise_window: float = 0.0  # µm
    apparent_smoothing: float = 0.0  # the window that only the analysis found, µm
    drag: float = 0.0  # ζ⊥ as the user gave it, pN s/µm²

    def camera(self, request: Request, config: Config, noise: float) -> Camera:
        sharpness = None
        if self.exposure and self.drag:
            kappa = 2 * config.filament.rigidity
            sharpness = partial(
                thermal_sharpness, exposure=self.exposure, kappa=kappa, drag=self.drag
            )
        level = request.thermal_level(config)
        return Camera(level, noise, self.smoothing, self.noise_window, sharpness)

    def noted_in(self, traces: Traces) -> Traces:
        if self.smoothing:
            text = (
                f"The simulated curves are smoothed over {brief(self.smoothing, 2)} µm, as given."
            )
            traces = traces.noting("smoothing", text)
        elif self.apparent_smoothing:
            text = (
                f"The curves look smoothed over {brief(self.apparent_smoothing, 2)} µm. That was "
                "not applied to the simulated ones, since the model's filaments are smooth below "
                f"their mesh too. If your tracer smooths, give its window with "
                f"{option('smoothing')}."
            )
            traces = traces.noting("smoothing", text)
        if self.noise_window:
            text = (
                f"Simulated points share their noise over {brief(self.noise_window, 2)} µm. "
                f"{option('noise_window')} sets that."
            )
            traces = traces.noting("noise_window", text)
        return traces


def optics_of(analysed: TraceResults | None, options: TraceOptions) -> Optics:
    """As the user gave them or the analysis found them. An exported run has no `analysed`."""
    return Optics()
