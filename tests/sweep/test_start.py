import shutil

import pytest

import sffcy
from sffcy._studies.sweep.plan import read_plan
from support.stores import simulate, small_config
from support.sweeps import assert_unbroken, client, no_figure, stores  # noqa: F401


def test_every_point_starts_from_one_state_and_outlives_it(tmp_path, client):  # noqa: F811
    simulate(source := tmp_path / "a", small_config(linkers__rupture_force="inf"))
    energy = float(sffcy.open_run(source).energy.sel(time=200))
    sweep = {"sweep": {"start": source, "at": 200}, "filament.rigidity": [50, 200]}
    with pytest.raises(sffcy.InputError, match=r"mesh\.spacing = 2: mesh\.spacing: the state"):
        read_plan(sweep | {"mesh.spacing": [1, 2]})
    sffcy.run_sweep(sweep, folder := tmp_path / "sweep", scheduler=client)
    shutil.rmtree(source)
    for _ in range(2):  # the second time, from the results that it has kept
        table = sffcy.run_sweep(sweep | {"run.time": 600}, folder, scheduler=client)
        assert table.filament_rigidity.values.tolist() == [50, 200]
    assert_unbroken(folder, 600)
    first = sorted(float(sffcy.open_run(each).energy[0]) for each in stores(folder))
    assert first == pytest.approx([energy / 2, 2 * energy])
