import pytest

from support.stores import copy, resume, short_chunks, simulate, small_config, truth


@pytest.fixture(scope="session", params=[2, 0], ids=["shards", "plain"])
def original(request, tmp_path_factory):
    """41 frames in files of 16, whose two checkpoints are at 200 and 400 s. Do not change it."""
    path = tmp_path_factory.mktemp("original") / "run.zarr"
    with short_chunks(shard_chunks=request.param):
        simulate(path, small_config(time=200))
    resume(path, time=400)
    return path


@pytest.fixture(scope="session")
def expected():
    data = truth(small_config())
    assert len(data["avalanches/time"]) > 16
    return data


@pytest.fixture
def store(original, tmp_path):
    return copy(original, tmp_path / "run.zarr")
