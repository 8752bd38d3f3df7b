"""The log of events in a store."""

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._cli.main import main
from sffcy._run.recovery.repair import repair
from sffcy._store.destinations import log_bytes
from support.stores import (
    assert_identical,
    contents,
    copy,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
)

CONFIG = small_config(run__events=True, run__cascade_window=3)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "run.zarr"
    with short_chunks(128):
        simulate(path, sffcy.Config.load(CONFIG, {"run.time": 200}))
    resume(path, time=400)
    return path


def test_a_resumed_log_is_the_unbroken_one_and_within_its_forecast(logged):
    assert_identical(found := contents(logged), truth(CONFIG))
    assert np.array_equal(xr.open_zarr(logged, group="events").id, found["events/id"])
    size = sum(values.nbytes for name, values in found.items() if name.startswith("events/"))
    assert size < log_bytes(CONFIG, 400) < 4 * size


@pytest.mark.parametrize("cut", [False, True])
def test_it_is_repaired_or_cut_like_the_rest(logged, tmp_path, cut):
    store = copy(logged, tmp_path / "run.zarr")
    max((store / "events/load").glob("c.*"), key=lambda file: int(file.suffix[1:])).unlink()
    with pytest.raises(sffcy.StoreDamagedError, match="sffcy repair"):
        sffcy.open_events(store)
    repair(store, cut=cut)
    assert_identical(contents(store), truth(CONFIG, 200 if cut else 400))


@pytest.mark.parametrize("window", [3, 20])
def test_it_gives_the_cascades_of_a_run_with_any_window(logged, window):
    frames = truth(sffcy.Config.load(CONFIG, {"run.cascade_window": window}))
    log = sffcy.open_events(logged, cascade_window=window)
    cascades = log[log.cascade >= 0].groupby("cascade").time
    sizes = cascades.size()[cascades.max() < 400 - window]
    assert sizes.max() > 2
    counted = frames["cascade_sizes"][-1].sum(axis=0)
    assert np.bincount(sizes, minlength=len(counted) + 1)[1:].tolist() == counted.tolist()


def test_power_is_the_logged_energy_and_adds_up_to_the_change(logged):
    log, energy = sffcy.open_events(logged), sffcy.open_run(logged).energy
    power = sffcy.analyze(logged, burn_in=100).power
    released = log.energy[(log.time > 100) & (log.trigger != "site_move")].sum()
    assert 300 * power.detachments.value == pytest.approx(released)
    balance = power.steps.value - power.detachments.value - power.site_moves.value
    assert 300 * balance == pytest.approx(float(energy[-1] - energy.sel(time=100)), abs=1e-12)


def test_what_is_missing_or_wrong_is_named(logged, tmp_path):
    simulate(unlogged := tmp_path / "run.zarr", small_config(time=10))
    with pytest.raises(sffcy.InputError, match=r"no log of events.*run\.events = true"):
        sffcy.open_events(unlogged)
    with pytest.raises(sffcy.InputError, match="`cascade_window` is a finite number"):
        sffcy.open_events(logged, cascade_window="1 s")
    with pytest.warns(UserWarning, match="without an output keeps no log"):
        sffcy.run({"run": {"events": True}}, seed=1, time=1000)


def test_the_command_forecasts_and_counts_it(tmp_path, capsys):
    store = str(tmp_path / "run.zarr")
    assert main(["run", "-o", store, "--time", "100", "--set", "run.events=true"]) == 0
    assert "at most 53.0 kB" in capsys.readouterr().err
    assert main(["info", store]) == 0
    assert f"{len(sffcy.open_events(store)):,} logged" in capsys.readouterr().out


def test_a_comparison_draws_the_sizes_together(logged, tmp_path):
    other = simulate(tmp_path / "other.zarr", small_config(run__cascade_window=20)).path
    comparison = sffcy.analyze([logged, other], burn_in=0)
    labels = comparison.plot.cascades().get_legend_handles_labels()[1]
    assert [each.split("\n")[0] for each in labels] == ["run.zarr", "other.zarr"]
    assert "cut-off" in labels[1]
