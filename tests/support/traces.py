"""Small files of traces, and the worm-like chains of tools/."""

import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from sffcy._analysis.choices import Choices
from sffcy._analysis.traces.sets import fitter
from sffcy._traces.curves import Traces
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "data" / "sample_traces.csv"


def tool(name):
    sys.path.append(str(ROOT))  # last, so that the installed sffcy goes before the source
    try:
        return import_module(f"tools.{name}")
    finally:
        sys.path.pop()


def small_curves(dimensions=2):
    """Three filaments far apart, in two frames, by (filament, frame)."""
    rng = np.random.default_rng(0)
    return {
        (filament, frame): (
            np.cumsum(rng.normal(1, 0.2, (8, dimensions)), axis=0)
            + [700 * filament, -30, 0][:dimensions]
        ).round(3)
        for filament in (1, 2, 3)
        for frame in (0, 1)
    }


def read(folder, content, **options):
    path = folder / "traces.txt"
    content = "\n".join(content) + "\n" if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_traces([path], TraceOptions(**options))[0]


def assert_curves(traces, expected, scale=1.0):
    expected = list(expected)
    assert len(traces.curves) == len(expected)
    for found, points in zip(traces.curves, expected, strict=True):
        np.testing.assert_allclose(found, points * scale, rtol=1e-12)


def chains(count, persistence, steps=50, noise=0.0, seed=0, length=10, **shape):
    rng, chain = np.random.default_rng(seed), tool("known.chains").chain
    curves = [chain(rng, length, persistence, steps, **shape) for _ in range(count)]
    return [curve + noise * rng.standard_normal(curve.shape) for curve in curves]


def analysed(curves, filament=None, frame=None, choices=None, **options):
    filament = np.arange(len(curves)) if filament is None else np.asarray(filament)
    frame = np.zeros(len(curves)) if frame is None else np.asarray(frame, float)
    names = [str(number) for number in range(filament.max() + 1)]
    traces = Traces("test", list(curves), filament, frame, names, Counter(), {})
    return fitter(traces, "test", TraceOptions(**options))(choices or Choices())


def drawn(kind, persistence, count, noise=0.002, seed=0):
    """A set of the calibration, as a table with the labels that its file would have."""
    rng = np.random.default_rng(seed)
    curves, filament, frame = tool("known.trace_kinds").KINDS[kind](rng, persistence, count)
    return table(
        [each + noise * rng.standard_normal(each.shape) for each in curves], filament, frame
    )


def table(curves, filament=None, frame=None):
    points, rows = np.concatenate(curves), list(map(len, curves))
    labels = {"filament": filament, "frame": frame}
    columns = {name: np.repeat(each, rows) for name, each in labels.items() if each is not None}
    return pd.DataFrame(columns | dict(zip(("x_um", "y_um", "z_um"), points.T, strict=False)))


def apart(curves):
    return [each + np.eye(each.shape[1])[0] * 37 * place for place, each in enumerate(curves)]


def warned(results, words):
    return any(words in each for each in results.warnings)


def assert_recovered(results, persistence, precision):
    """Both methods are within three of their errors, which are below `precision`."""
    for fit in (results.persistence_length.spectrum, results.persistence_length.correlation):
        assert abs(fit.value - persistence) < 3 * fit.error, fit
        assert fit.relative_error < precision, fit


def write_curves(path, curves, header="filament,x_um,y_um"):
    rows = [f"{n},{x:.9g},{y:.9g}" for n, curve in enumerate(curves) for x, y in curve]
    path.write_text("\n".join([header, *rows]) + "\n")
    return path
