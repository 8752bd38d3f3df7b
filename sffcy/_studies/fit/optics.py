"""What the camera and the tracer did to the data, and so must do to the simulations."""

from functools import partial
from typing import NamedTuple

from sffcy._analysis.traces.results import TraceResults
from sffcy._base.wording import brief, option, seconds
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
        if traces.marker:
            return traces
        text = (
            f"The simulated curves are smoothed over {brief(self.smoothing, 2)} µm, as given."
            if self.smoothing
            else "Smoothing was not applied to the simulated curves: the data cannot tell a "
            f"tracer's from the model's own below its mesh. {option('smoothing')} gives its window."
        )
        traces = traces.noting("smoothing", text)
        if not self.exposure:
            text = f"The frames are taken to be sharp. {option('exposure')} overrides that."
            traces = traces.noting("exposure", text)
        if self.noise_window:
            text = (
                f"Simulated points share their noise over {brief(self.noise_window, 2)} µm. "
                f"{option('noise_window')} sets that."
            )
            traces = traces.noting("noise_window", text)
        return traces


def noting_exposure(traces: Traces, exposure: float) -> Traces:
    text = f"The simulated shapes are averaged over an exposure of {seconds(exposure)}."
    return traces.noting("exposure", f"{text} {option('exposure')} sets that.")


def optics_of(analysed: TraceResults | None, options: TraceOptions) -> Optics:
    """As the user gave them or the analysis found them. An exported run has no `analysed`."""
    if not analysed:
        return Optics()
    found = analysed.camera
    return Optics(
        exposure=found.exposure.value or 0.0,
        smoothing=options.value("smoothing") or 0.0,
        noise_window=found.noise_window.value or 0.0,
        drag=options.value("drag") or 0.0,
    )
