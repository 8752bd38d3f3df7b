import numpy as np
import pytest

from sffcy._engine.engine import Engine
from support.trajectories import record, settings

RUNS = {
    "active": settings(length=24, rigidity=300, cascade_window=20),
    "thermal": settings(length=12, kind="thermal"),
    "free": settings(length=12, rigidity=1, ends="free"),
    "species": settings(length=12, species={"a": {}, "b": {"stepping_rate": 0}}),
    "thermal, pinned": settings(length=12, kind="thermal", ends="pinned"),
}


def checkpoint_of(config):
    engine = Engine(config)
    record(engine, 1000)
    return engine.checkpoint()


def without_anchor(checkpoint):
    return {k: v for k, v in checkpoint.items() if not k.startswith(("anchor_", "algorithm"))}


@pytest.mark.parametrize("config", RUNS.values(), ids=RUNS)
def test_any_flipped_bit_is_refused_or_survived(config):
    sound, random, refused = checkpoint_of(config), np.random.default_rng(0), 0
    names = [name for name in sound if sound[name].size]
    for _ in range(1500):
        damaged = {name: array.copy() for name, array in sound.items()}
        array = damaged[random.choice(names)].reshape(-1)
        # High bytes half the time: they hold the sign and the exponent.
        byte = random.choice([array.itemsize - 1, random.integers(array.itemsize)])
        array.view(np.uint8)[random.integers(array.size) * array.itemsize + byte] ^= 1 << int(
            random.integers(8)
        )
        try:
            engine = Engine(config, damaged)
        except ValueError:
            refused += 1
            continue
        assert np.isfinite(engine.run(1100, 5000).frames["theta"]).all()
    assert 50 < refused < 1400


@pytest.mark.parametrize("config", RUNS.values(), ids=RUNS)
def test_arrays_that_are_missing_or_misshapen_are_refused(config):
    sound = without_anchor(checkpoint_of(config))
    for name, array in sound.items():
        rest = {other: sound[other] for other in sound if other != name}
        wrong = [array.astype(np.float16), array[None], np.resize(array, (99, *array.shape[1:]))]
        for damaged in [rest, *(rest | {name: values} for values in wrong)]:
            with pytest.raises(ValueError, match="the checkpoint has"):
                Engine(config, damaged)


@pytest.mark.parametrize("ends", ["ring", "free", "pinned", "clamped"])
def test_a_checkpoint_of_another_algorithm_goes_on_from_its_present_state(ends):
    config = settings(length=24, rigidity=300, rupture_force=10, cascade_window=20, ends=ends)
    engine = Engine(config)
    record(engine, 1000.5)
    other = Engine(config, engine.checkpoint() | {"algorithm": np.array(99)})
    for name, values in engine.snapshot().items():
        np.testing.assert_allclose(other.snapshot()[name], values, atol=1e-4, err_msg=name)
    frames, avalanches = record(other, 2000)
    assert frames["time"][0] == 1100
    assert avalanches["time"].min() > 1000.5
    assert avalanches["size"].sum() == frames["counts"][-1, 3] - engine.snapshot()["counts"][0, 3]


def test_a_checkpoint_of_a_longer_filament_is_refused():
    with pytest.raises(ValueError, match="number of sites"):
        Engine(settings(length=10), checkpoint_of(RUNS["active"]))
