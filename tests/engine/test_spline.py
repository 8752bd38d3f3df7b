import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, simpson
from scipy.interpolate import CubicSpline

from sffcy._engine.spline.arcs import measure

SPACING, RIGIDITY = 0.7, 3.0


@pytest.mark.parametrize("sites", [2, 3, 4, 25])
def test_energy_length_and_angles_agree_with_scipy(sites):
    heights = np.random.default_rng(sites).normal(5, 0.1, sites)
    x = np.linspace(0, sites * SPACING, 2000 * sites + 1)
    shape = CubicSpline(x[::2000], np.append(heights, heights[0]), bc_type="periodic")
    arc = cumulative_simpson(np.hypot(1, shape(x, 1)), x=x, initial=0)
    points = 4 * sites
    samples = np.interp((np.arange(points) + 0.5) / points * arc[-1], arc, x)

    energy, mean, length, _, angles = measure(heights, SPACING, RIGIDITY, points)

    assert energy == pytest.approx(RIGIDITY * simpson(shape(x, 2) ** 2, x=x), rel=1e-10)
    assert mean == pytest.approx(shape.integrate(0, x[-1]) / x[-1], rel=1e-12)
    assert length == pytest.approx(arc[-1], rel=1e-6)
    np.testing.assert_allclose(angles, np.arctan(shape(samples, 1)), atol=1e-4)


@pytest.mark.parametrize("sites", [2, 3, 12])
def test_loads_are_minus_the_gradient_of_the_energy(sites):
    heights = np.random.default_rng(sites).normal(0, 0.1, sites)

    def energy(values):
        return measure(values, SPACING, RIGIDITY, 1)[0]

    gradient = [(energy(heights + h) - energy(heights - h)) / 2e-3 for h in 1e-3 * np.eye(sites)]
    loads = measure(heights, SPACING, RIGIDITY, 1)[3]
    np.testing.assert_allclose(loads, np.negative(gradient), rtol=1e-9)


def test_stiffness_of_one_site_on_a_long_ring():
    loads = measure(np.eye(1, 100)[0], SPACING, RIGIDITY, 1)[3]
    assert -loads[0] == pytest.approx(2 * 14.354 * RIGIDITY / SPACING**3, rel=1e-4)
