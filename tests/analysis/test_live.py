"""The one pass: equal to direct sums, and the same however it is fed."""

import json
import subprocess
import sys

import numpy as np
import pytest

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._frames.mechanics import schema_of
from sffcy._frames.schema import Batch
from support.modes import cosine_modes
from support.synthetic import analysed, pieces, settings, synthetic_run

CONFIG = settings()
RUN = synthetic_run(CONFIG, 2500, avalanches=900)
END = RUN.frames["time"][-1]


def restored(config, state):
    return LiveAnalysis.restored(config, schema_of(config), state)


@pytest.mark.parametrize("burn_in", [None, 7777])
@pytest.mark.parametrize("cuts", [3, 150])
def test_batches_and_resumes_change_no_bit(cuts, burn_in):
    live = LiveAnalysis(CONFIG, burn_in=burn_in)
    times = np.sort(np.random.default_rng(cuts).uniform(0, END, cuts))
    for index, piece in enumerate(pieces(RUN, [0, 10, *times])):
        live.add(piece)
        if index % 4 == 0 and burn_in is None:
            live = restored(CONFIG, live.state())
    assert live.results().to_dict() == analysed(CONFIG, RUN, burn_in=burn_in).results().to_dict()


@pytest.mark.parametrize("frames", [511, 512, 513, 1024, 1025])
def test_state_round_trip_where_blocks_double(frames):
    first, second = pieces(RUN, [10 * frames - 5])
    live = restored(CONFIG, analysed(CONFIG, first).state())
    live.add(second)
    whole = analysed(CONFIG, RUN).state()
    assert all(np.array_equal(values, whole[name]) for name, values in live.state().items())


@pytest.mark.parametrize("burn_in", [None, 0, 12_345, 22_000])
def test_a_slice_of_the_frames_is_normalised_by_its_own_count(burn_in):
    results = analysed(CONFIG, RUN, burn_in=burn_in).results()
    kept = {name: rows[RUN.frames["time"] >= results.burn_in] for name, rows in RUN.frames.items()}
    span = END - kept["time"][0]
    assert burn_in in (None, results.burn_in)
    assert (results.time, results.frames) == (END, 2500)
    assert results.means.energy.value == pytest.approx(kept["energy"].mean(), rel=1e-12)
    assert results.means.load.value == pytest.approx(np.abs(kept["load"][:, :3]).mean())
    assert results.means.angle.value == pytest.approx(np.sqrt(np.mean(kept["theta"] ** 2)), 1e-5)
    assert results.rates.steps.value == pytest.approx(np.ptp(kept["counts"][:, 0]) / span)

    cuts = [cosine_modes(np.roll(kept["theta"], cut, 1), 32.0, 3) for cut in range(0, 128, 2)]
    assert results.spectrum.variance[:3] == pytest.approx(np.mean(np.square(cuts), (0, 1)), 1e-4)
    turn = kept["theta"].astype(float) - np.roll(kept["theta"], 5, 1)
    assert results.correlation.value[4] == pytest.approx(np.cos(turn).mean(), abs=1e-8)
    assert results.history.correlation[-1] == pytest.approx(
        results.persistence_length.correlation.value
    )
    assert results.history.spectrum[-1] == pytest.approx(results.persistence_length.spectrum.value)

    loads = results.loads
    expected, _ = np.histogram(np.abs(kept["load"][:, :3]), [*loads.edge, loads.upper_edge[-1]])
    assert list(loads.frequency) == list(expected) and expected.sum() == 3 * len(kept["time"])

    late = RUN.avalanches["time"] > kept["time"][0]
    sizes, counts = np.unique(RUN.avalanches["size"][late], return_counts=True)
    avalanches = results.avalanches
    assert (list(avalanches.size), list(avalanches.frequency)) == (list(sizes), list(counts))
    assert avalanches.count == late.sum() == avalanches.energy.frequency.sum()
    moves = np.count_nonzero(RUN.avalanches["trigger"][late] == 2)
    assert avalanches.triggers["site_move"].rate.value == pytest.approx(moves / span)
    sizes, by_a_move = RUN.avalanches["size"][late], RUN.avalanches["trigger"][late] == 2
    assert avalanches.rate.value == pytest.approx(np.sum(~by_a_move) / span)
    assert avalanches.mean_size.value == pytest.approx(sizes[~by_a_move].mean())
    of_moves = avalanches.triggers["site_move"].mean_size.value
    assert of_moves == pytest.approx(sizes[by_a_move].mean()) != avalanches.mean_size.value
    assert list(results.cascades.frequency) == list(np.ptp(kept["cascade_sizes"][:, 1, :3], 0))
    assert results.cascades.triggers["step"].count == 0


def test_avalanches_wait_for_the_next_frame():
    start, _ = pieces(RUN, [1009.9])
    start.avalanches["time"] = start.avalanches["time"].copy()
    start.avalanches["time"][-1] = 1005
    results = analysed(CONFIG, start, burn_in=0).results()
    assert results.avalanches.count == np.count_nonzero(start.avalanches["time"] <= 1000)


def test_latest_avalanches_are_the_large_ones_newest_first():
    latest = analysed(CONFIG, RUN).results().latest_avalanches
    expected = RUN.avalanches["time"][RUN.avalanches["size"] >= 2][::-1][:12]
    assert [each.time for each in latest] == list(expected)
    assert {each.trigger for each in latest} == {"step", "site_move"}


def test_state_and_history_stop_growing():
    def sizes(frames):
        live = analysed(CONFIG, synthetic_run(CONFIG, frames))
        return sum(values.nbytes for values in live.state().values()), len(
            live.results().history.time
        )

    (small, points), (large, more_points) = sizes(1024), sizes(16_384)
    assert large < 1.5 * small < 3e6 and points == more_points


@pytest.mark.parametrize(
    "spoil",
    [
        lambda state: state.pop("variance"),
        lambda state: state.update(identity=state["identity"] + 1),
        lambda state: state.update(added=np.array(77)),
        lambda state: state.update(added=np.array(-5)),
        lambda state: state.update(decorrelation=state["decorrelation"] * np.nan),
        lambda state: state.update(latest=np.zeros(3)),
        lambda state: state.clear(),
    ],
)
def test_an_unusable_state_is_dropped(spoil):
    state = analysed(CONFIG, RUN).state()
    spoil(state)
    assert restored(CONFIG, state).frames == 0


def test_a_state_outlives_a_new_end_but_not_other_settings():
    state = analysed(CONFIG, RUN).state()
    assert restored(settings(run__time=5e6), state).frames == 2500
    assert restored(settings(run__seed=2), state).frames == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["active", "thermal"])
@pytest.mark.parametrize("frames", [0, 1, 2, 3, 9, 17])
def test_very_short_runs_get_a_plain_answer(frames, kind):
    config = settings(linkers__kind=kind)
    run = synthetic_run(config, 17)
    batch = Batch({name: rows[:frames] for name, rows in run.frames.items()}, run.avalanches)
    results = analysed(config, batch).results()
    assert not results.converged and results.verdict.lacking and results.frames == frames
    json.dumps(results.to_dict(), allow_nan=False)


def test_a_run_and_its_analysis_pay_for_no_heavy_import():
    code = "import sys, sffcy._report.runs, sffcy._cli.analyze; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy", "xarray", "matplotlib", "pandas"} & set(loaded.stdout.split())
