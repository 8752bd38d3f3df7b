"""What xarray saves of a run has the store's attributes, but is the user's own."""

import pytest
import xarray as xr

import sffcy
from sffcy._cli.main import main
from support.stores import files, simulate, small_config

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
LATE = {"time": slice(50, None)}
SAVERS = {
    "slice.zarr": lambda store, to: sffcy.open_run(store).isel(LATE).to_zarr(to),
    "plain": lambda store, to: xr.open_zarr(store, chunks=None).isel(LATE).to_zarr(to),
    "old": lambda store, to: sffcy.open_run(store).isel(LATE).to_zarr(to, zarr_format=2),
    "tree.zarr": lambda store, to: xr.DataTree.from_dict(
        {
            "/": sffcy.open_run(store).isel(LATE),
            "checkpoints": xr.open_zarr(store, group="checkpoints"),
        }
    ).to_zarr(to),
    "slice.nc": lambda store, to: sffcy.open_run(store, flat_attrs=True).isel(LATE).to_netcdf(to),
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("source") / "run.zarr", small_config(time=4000)).path


@pytest.mark.parametrize("name", SAVERS)
def test_it_is_analysed_and_never_written_to(source, tmp_path, name, capsys):
    saved = tmp_path / "saved" / name
    saved.parent.mkdir()
    SAVERS[name](source, saved)
    before = files(saved.parent)
    for words in (["repair"], ["repair", "--cut"], ["run", "--resume"], ["info"]):
        assert main([*words, str(saved)]) == 2
        assert "dataset that was saved from a run" in capsys.readouterr().err
    assert main(["run", "--overwrite", "--time", "10", "-o", str(saved)]) == 2
    assert main(["analyze", str(source), "--csv", str(saved)]) == 2
    assert main(["export", str(saved), "-o", str(tmp_path / "points.csv")]) == 0
    found, right = sffcy.analyze(saved), sffcy.analyze(sffcy.open_run(source).isel(LATE))
    assert (found.frames, found.label) == (351, name)
    assert found.persistence_length.correlation.value > 0
    assert (found.persistence_length, found.means) == (right.persistence_length, right.means)
    assert files(saved.parent) == before


@pytest.mark.parametrize("name", ["theta", "sites", "counts"])
@pytest.mark.parametrize("harm", [lambda file: file.unlink(), lambda file: file.write_text("no")])
def test_damage_gives_no_number(source, tmp_path, name, harm):
    run = sffcy.open_run(source)
    chunks = {name: {"chunks": (100, *run[name].shape[1:])}}
    run.to_zarr(tmp_path / "copy.zarr", encoding=chunks)
    harm(
        next(
            each
            for each in (tmp_path / "copy.zarr" / name).glob(
                "c/2/0" if run[name].ndim > 1 else "c/2"
            )
        )
    )
    with pytest.raises(sffcy.InputError, match=f"`{name}` (has missing values|cannot be read)"):
        sffcy.analyze(tmp_path / "copy.zarr")
