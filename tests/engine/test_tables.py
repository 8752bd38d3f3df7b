"""An unbinding table beyond its ends."""

import math

import numpy as np
import pytest

import sffcy
from sffcy import Config
from sffcy._engine.laws import ForceLaws
from sffcy._settings.species import active_species, free_unbinding_rate

LOADS = np.arange(-4, 5)
SAMPLED = {"load": LOADS, "rate": 0.01 * np.exp(np.abs(LOADS) / 3)}


def species_with(**settings):
    return active_species(Config.load({"linkers": settings}))["default"]


def test_a_table_that_samples_the_formula_is_the_formula():
    tabled, formula = species_with(unbinding_table=SAMPLED), species_with()
    assert tabled.rupture_force == pytest.approx(3 * math.log(1e4))
    loads = np.linspace(-1500, 1500, 3001)
    np.testing.assert_allclose(
        ForceLaws(tabled).unbinding(loads), ForceLaws(formula).unbinding(loads), rtol=1e-10
    )


@pytest.mark.parametrize(
    ("load", "rate", "at_minus_10_0_10", "rupture_force"),
    [
        ([0, 2], [0.01, 0.1], [0.01, 0.01, 1000], 8),
        ([-1, 0, 2], [0.1, 0.01, 0.1], [1e8, 0.01, 1000], 4),
        ([2, 4], [0.1, 0.01], [1e5, 1, 0.01], 4),  # a catch bond, measured from 2 pN on
        ([-2, 0, 2], [0.01, 0.1, 0.01], [0.01, 0.1, 0.01], math.inf),
        ([0, 2, 4], [1, 1e4, 1], [1, 1, 1], 1),
        ([3], [0.5], [0.5, 0.5, 0.5], math.inf),
    ],
)
def test_only_a_rate_that_rises_outwards_goes_on_rising(
    load, rate, at_minus_10_0_10, rupture_force
):
    species = species_with(unbinding_table={"load": load, "rate": rate})
    assert ForceLaws(species).unbinding([-10, 0, 10]) == pytest.approx(at_minus_10_0_10)
    assert free_unbinding_rate(species) == pytest.approx(at_minus_10_0_10[1])
    assert species.rupture_force == pytest.approx(rupture_force)


def test_a_table_that_is_too_fast_at_no_load_needs_a_rupture_force():
    with pytest.raises(sffcy.InputError, match=r"rupture_force.*reaches 100 p0.*Give it a value"):
        species_with(unbinding_table={"load": [0, 1], "rate": [200, 300]})


@pytest.mark.parametrize("named", [False, True])
def test_the_share_beyond_a_table_is_what_the_loads_and_the_law_imply(tmp_path, named):
    table = {key: values[2:] for key, values in SAMPLED.items()}  # from -2 to 4 pN
    own = {"unbinding_table": table, "rupture_force": "inf"}
    settings = {"species": {"a": {}, "b": own}} if named else {"linkers": own}
    # Without site moves no load jumps, so the frames see all the loads at which linkers let go.
    settings |= {"filament": {"length": 16, "inextensible": False}, "run.frame_interval": 5}
    with pytest.warns(UserWarning, match="% of the detachments were at loads beyond"):
        results = sffcy.run(settings, tmp_path / "run", seed=1, time=5e4, progress=False)
    run = sffcy.open_run(tmp_path / "run").sel(time=slice(results.burn_in, None))
    is_tabled = run.species.values == 1 if named else run.direction.values != 0
    hindering = (-run.direction * run["load"]).values[is_tabled]
    rates = np.exp(np.abs(hindering) / 3)
    implied = rates[(hindering < -2) | (hindering > 4)].sum() / rates.sum()
    assert abs(results.beyond_table.value - implied) < 4 * results.beyond_table.error < 0.04
    if named:
        assert results.species["b"].beyond_table == results.beyond_table
        assert results.species["a"].beyond_table.value is None
