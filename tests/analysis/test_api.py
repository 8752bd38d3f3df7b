"""`sffcy.analyze` on stores."""

import tracemalloc

import pytest

import sffcy
from sffcy._run.run import Run
from support.synthetic import settings, store_of, synthetic_run


def store(path, frames=300, seed=1, **overrides):
    config = settings(run__seed=seed, **overrides)
    return store_of(path, config, synthetic_run(config, frames, seed, avalanches=40))


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    return store(tmp_path_factory.mktemp("stores") / "one.zarr")


@pytest.mark.parametrize("kind", ["active", "thermal"])
def test_a_store_gives_what_the_live_analysis_of_its_resumed_run_gave(tmp_path, kind):
    path = tmp_path / "run.zarr"
    config = settings(12, linkers__kind=kind, filament__rigidity=300, run__time=2005)
    with Run.create(path, config) as run:
        list(run.steps())
    with Run.resume(path, time=7003) as run:
        list(run.steps())
        live = run.analysis.results(path=str(path), time=7003)
    assert sffcy.analyze(path).to_dict() | {"settings": None} == live.to_dict() | {"settings": None}
    assert (live.avalanches.count > 0) == (kind == "active") == (live.acceptance is None)
    if kind == "active":
        ruptures = live.avalanches.size @ live.avalanches.frequency
        assert ruptures == pytest.approx(live.rates.ruptures.value * (7000 - live.burn_in))


def test_a_run_is_judged_by_the_precision_that_it_was_given(tmp_path):
    config = settings(12, linkers__kind="thermal")
    with Run.create(tmp_path / "run.zarr", config, precision=0.2) as run:
        list(run.steps())
    results = sffcy.analyze(tmp_path / "run.zarr")
    assert results.converged and results.verdict.relative_error == 0.2
    assert not sffcy.analyze(tmp_path / "run.zarr", relative_error=1e-4).converged


def test_replicas_are_pooled(tmp_path, one):
    other = store(tmp_path / "two.zarr", 500, seed=2, run__time=1e4)
    pooled = sffcy.analyze([one, other])
    assert isinstance(pooled, sffcy.RunResults) and pooled.frames == 800
    assert [run.seed for run in pooled.runs] == [1, 2] and not pooled.warnings
    assert pooled.means.bound.error < sffcy.analyze(one).means.bound.error


def test_the_same_seed_twice_counts_once(tmp_path, one):
    longer = store(tmp_path / "longer.zarr", 500)
    for paths in ((one, longer), (longer, one, longer)):
        results = sffcy.analyze(*paths)
        assert results.frames == 500 and "same seed" in results.warnings[0]


def test_stores_that_differ_are_compared(tmp_path, one):
    stiff = store(tmp_path / "one.zarr", filament__rigidity=20)
    comparison = sffcy.analyze(one, stiff)
    assert isinstance(comparison, sffcy.Comparison)
    assert comparison.differences == {"filament.rigidity": [10, 20]}
    assert [each.label for each in comparison.results] == [str(one), str(stiff)]
    assert "same seed" in comparison.warnings[0]


def test_ranges_can_be_given(one):
    fits = sffcy.analyze(one, modes=(3, 9), fit_range=(1, 5)).persistence_length
    assert (fits.spectrum.modes, fits.correlation.range) == ((3, 9), (1, 5))
    assert sffcy.analyze(one, fit_range=5).persistence_length.correlation.range == (0, 5)
    assert sffcy.analyze(one, modes=(4, 4)).persistence_length.spectrum.error > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"burn_in": 2990}, "leaves nothing"),
        ({"burn_in": -1}, "burn_in"),
        ({"burn_in": float("nan")}, "burn_in"),
        ({"burn_in": "soon"}, "burn_in"),
        ({"modes": (0, 4)}, "modes"),
        ({"modes": (5, 2)}, "modes"),
        ({"modes": 5}, "modes"),
        ({"modes": (2.5, 6)}, "modes"),
        ({"modes": (2, 33)}, "ends at 32"),
        ({"fit_range": 17}, "half the ring"),
        ({"fit_range": 0.01}, "spacing"),
        ({"fit_range": (3, 1)}, "fit_range"),
        ({"relative_error": 5}, "relative_error"),
    ],
)
def test_bad_choices_are_named(one, options, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.analyze(one, **options)


@pytest.mark.parametrize("paths", [(), ([],), ("",), ("no/such.zarr",), (3,)])
def test_bad_paths_are_refused(paths):
    with pytest.raises(sffcy.InputError):
        sffcy.analyze(*paths)


def test_memory_does_not_grow_with_the_store(tmp_path):
    def peak(frames):
        path = store(tmp_path / f"{frames}.zarr", frames)
        tracemalloc.start()
        sffcy.analyze(path)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(18_000) < 1.3 * peak(6000)
