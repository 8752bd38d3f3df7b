"""The analysis of runs of the rod, against what is known exactly."""

import json
import math

import numpy as np
import pytest

import sffcy
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.motion import MotionSums
from sffcy._analysis.runs.observables import angles_of
from sffcy._frames.mechanics import schema_of
from sffcy._frames.schema import Batch
from sffcy._settings.cautions import cautions
from sffcy._settings.goal import least_time, never_converges
from sffcy._store.recordings import open_recording

HEAT = 1.380649e-5 * 298
DRAG = 0.002
ROD = {"filament.mechanics": "rod", "filament.kappa": 20, "fluid.drag": DRAG}
PASSIVE = ROD | {"linkers.kind": "none", "filament.length": 10, "filament.segment": 0.5}
SLOWEST = DRAG / (20 * 0.4730**4)
GLIDING = ROD | {
    "filament.length": 5,
    "linkers.kind": "surface",
    "surface.density": 100,
    "linkers.binding_rate": 5,
    "linkers.unbinding_rate": 0.04,
    "linkers.stall_force": 5,
    "linkers.step_size": 0.008,
    "linkers.stepping_rate": 12.5,
}
SPIRAL = GLIDING | {"filament.ends": "pinned", "filament.pin_stiffness": 1000}
SPIRAL |= {"filament.length": 15}


def agrees(estimate, truth, bias=0.0):
    return abs(estimate.value - truth) < 3.5 * estimate.error + bias * abs(truth)


@pytest.fixture(scope="module")
def passive(tmp_path_factory):
    store = tmp_path_factory.mktemp("rod") / "passive.zarr"
    fine = {"run.frame_interval": 5e-5, "run.time_step": 2.5e-6}
    return sffcy.run(PASSIVE | fine, store, seed=1, time=0.5)


def test_heat_alone_gives_the_rigidity_and_the_drag(passive):
    fits = passive.persistence_length
    assert fits.spectrum.relative_error < 0.01 and fits.spectrum.modes == (1, 16)
    assert agrees(fits.spectrum, 20 / HEAT) and agrees(fits.correlation, 20 / HEAT)
    assert agrees(passive.thermal.kappa, 20) and agrees(passive.thermal.drag, DRAG, 0.03)
    assert passive.converged and not passive.warnings and passive.driven.verdict == "thermal"
    assert passive.verdict.slowest_tau >= 0.999 * SLOWEST


def test_the_centre_diffuses_and_does_not_glide(passive):
    motion = passive.displacement
    assert agrees(motion.diffusion, HEAT / 10 * (1 / DRAG + 2 / DRAG) / 2)
    assert agrees(motion.velocity, 0)


def test_what_only_the_spline_has_is_null(passive):
    found = json.loads(json.dumps(passive.to_dict(), allow_nan=False))
    absent = found["means"]["sites"]["value"], found["rates"]["site_moves"]["value"]
    assert {*absent, found["thermal_floor"], found["avalanches"]["count"]} == {None}


def test_no_time_is_given_that_the_step_gets_wrong(passive):
    # The second mode has 105 steps of 2.5 µs, and the third 27.
    assert passive.dynamics.unreached[:3] == (None, None, "too fast for the time step")
    assert np.nanmin(passive.spectrum.tau) >= 1e-4
    coarse = sffcy.run(
        PASSIVE | {"run.time_step": 1e-4, "run.frame_interval": 1e-4}, seed=1, time=2
    )
    assert np.isnan(coarse.dynamics.tau).all() and coarse.thermal.drag.value is None
    assert agrees(coarse.thermal.kappa, 20)


def test_modes_are_exact_integrals_however_far_the_rod_has_turned():
    config = sffcy.Config.load(PASSIVE)
    angles = angles_of(config, schema_of(config))
    theta = np.random.default_rng(1).normal(0, 0.01, (2, 20))
    q, joints = angles.q[:, None], np.linspace(0, 10, 21)
    exact = theta @ (math.sqrt(2 / 10) * np.diff(np.sin(q * joints)) / q).T
    assert angles.transform(theta + 1e6)["amplitudes"] == pytest.approx(exact, abs=1e-8)
    sums = MotionSums(angles, 1.0)
    sums.add(theta + 1e6)
    changes = sums.table().columns["changes"][0, 0, :8]
    assert changes == pytest.approx(np.diff(exact[:, :8], axis=0)[0] ** 2 / 2, rel=1e-4)


def test_results_do_not_depend_on_batches_or_on_a_resume(tmp_path):
    whole = sffcy.run(GLIDING, tmp_path / "run.zarr", seed=2, time=200)
    reader = open_recording(tmp_path / "run.zarr")
    live = LiveAnalysis(reader.config)
    for start in range(0, reader.frames, 7):
        live.add(Batch(reader.read_frames(reader.schema.tables["frames"], start, start + 7), {}))
        live = LiveAnalysis.restored(reader.config, reader.schema, live.state())
    assert live.results().displacement.to_dict() == whole.displacement.to_dict()
    assert live.results().dynamics.to_dict() == whole.dynamics.to_dict()


def test_a_free_rod_glides_at_its_motors_speed():
    found = sffcy.run(GLIDING, seed=1, time=1000)
    assert agrees(found.displacement.velocity, -0.1, bias=0.03)
    assert found.answer.number.startswith("It glides at 0.") and "base first" in found.answer.number
    assert found.thermal is None and found.means.occupancy.value is None and not found.warnings
    power = found.power
    put_in = power.steps.value + power.bindings.value
    assert power.drag.value + power.detachments.value == pytest.approx(put_in, rel=0.01)


def test_a_spiral_converges_with_the_published_radius_and_frequency(tmp_path):
    # From one patch of motors to the next, both scatter by 2.5%.
    settings, paths = SPIRAL | {"fluid.temperature": 311.4}, [tmp_path / f"{n}.zarr" for n in "123"]
    each = [sffcy.run(settings, path, seed=int(path.stem), time=1500) for path in paths]
    found, bound = sffcy.analyze(paths), [one.means.bound.value for one in each]
    assert found.means.bound.error == pytest.approx(np.std(bound, ddof=1) / 3**0.5, rel=0.2)
    assert "this patch" in str(each[0].answer) and "this patch" not in str(found.answer)
    # Soni, Yadav and Athale (2025)
    assert found.beat.radius.value == pytest.approx(1.87, rel=0.05)
    assert found.beat.frequency.value == pytest.approx(8.29e-3, rel=0.07)
    assert found.beat.tip_speed.value == pytest.approx(0.1, rel=0.1)
    assert found.answer.number.startswith("It turns at") and not found.warnings
    # Its lasting bend is no slow fluctuation: it needs only to outlast the motors' walk.
    assert found.verdict.slowest_tau == pytest.approx(150) and len(each[0].verdict.lacking) == 1


def test_without_heat_a_tip_force_gives_the_elastica():
    bent = {"filament.ends": "clamped", "filament.tip_force": [0, 0.2], "fluid.temperature": 0}
    with pytest.warns(UserWarning, match="comes to rest"):
        found = sffcy.run(PASSIVE | bent, seed=1, time=2)
    assert found.held_end.tip_displacement.value == pytest.approx(3.0172, rel=0.005)
    assert found.thermal is None and found.excess.ratio.value is None and not found.converged
    assert "force at its tip" in found.answer.driven
    assert json.dumps(found.to_dict(), allow_nan=False)


def test_species_on_a_mesh_have_their_results():
    species = {"species": {"fast": {"stepping_rate": 2}, "slow": {"stepping_rate": 0.5}}}
    found = sffcy.run(ROD | {"filament.length": 8} | species, seed=1, time=300)
    bound = sum(each.means.bound.value for each in found.species.values())
    assert bound == pytest.approx(found.means.bound.value) == found.means.taut.value
    assert found.means.occupancy.value == pytest.approx(bound / 8)
    assert found.avalanches.count is None and found.cascades.count and not found.warnings


def test_slow_times_follow_from_the_settings():
    assert least_time(sffcy.Config.load(PASSIVE)) == pytest.approx(50 * SLOWEST)
    tireless = sffcy.Config.load(GLIDING | {"linkers.unbinding_rate": 0})  # they leave at the end
    assert least_time(tireless) == pytest.approx(50 * 5.008 / 0.1) and not never_converges(tireless)
    assert not cautions(sffcy.Config.load(PASSIVE | {"filament.length": 2}))


def test_pieces_of_a_run_have_its_persistence_length(passive):
    _, pieces = sffcy.analyze(passive.runs[0].path, pieces=4.2).results
    assert pieces.length == pytest.approx(4)
    assert agrees(pieces.persistence_length.spectrum, 20 / HEAT)


def test_a_film_of_actin_returns_what_went_in(tmp_path):
    actin = {"filament.kappa": 0.07, "run.frame_interval": 0.004, "run.time_step": 2.5e-4}
    sffcy.run(PASSIVE | actin, tmp_path / "actin.zarr", seed=1, time=32)
    camera = {"frame_interval": "80 ms", "exposure": 0.04, "noise": "20 nm", "lasting_bend": 100}
    table = sffcy.export(tmp_path / "actin.zarr", tmp_path / "film.csv", burn_in=2, **camera)
    found = sffcy.analyze(table.path, exposure=0.04)
    assert (table.frames, found.frame_interval) == (375, pytest.approx(0.08))
    assert agrees(found.thermal.kappa, 0.07) and agrees(found.thermal.drag, DRAG)
    assert not found.thermal.is_rejected and found.mean_shape_persistence_length
    assert "blurred too little" in table.warnings[0]  # ten frames to an exposure are few


def test_the_drag_of_a_soft_filament_is_withheld():
    soft = {"filament.kappa": 0.07, "filament.length": 30, "filament.segment": 0.75}
    found = sffcy.run(PASSIVE | soft, seed=1, time=2000).thermal
    assert agrees(found.kappa, 0.07) and found.drag.value is None and not found.is_rejected
    assert "bends too far" in found.notes[0]


def test_export_writes_the_points_in_the_room(passive, tmp_path):
    table = sffcy.export(passive.runs[0].path, tmp_path / "points.csv", burn_in=0, every=5000)
    points = np.loadtxt(table.path, delimiter=",", skiprows=1).reshape(3, 21, 4)[..., 2:]
    run = sffcy.open_run(passive.runs[0].path).isel(time=slice(None, None, 5000))
    assert points[:, 0] == pytest.approx(run.origin.values, abs=1e-7)
    steps = np.diff(points @ [1, 1j])
    assert steps == pytest.approx(0.5 * np.exp(1j * run.theta.values), abs=1e-7)
    noisy = sffcy.export(
        passive.runs[0].path, tmp_path / "n.csv", burn_in=0, every=5000, noise=0.02
    )
    shifts = np.loadtxt(noisy.path, delimiter=",", skiprows=1)[:, 2:] - points.reshape(-1, 2)
    assert shifts.std() == pytest.approx(0.02, rel=3 / math.sqrt(2 * shifts.size))


@pytest.mark.parametrize(
    ("camera", "words"),
    [
        ({"exposure": 1e-4, "every": 10}, "must span 8 stored frames"),
        ({"exposure": 1e-3, "every": 10}, "longer than"),
        ({"frame_interval": 1.2e-4}, "multiple"),
        ({"frame_interval": 1e-4, "every": 2}, "not both"),
        ({"points": 22}, "only 21 points"),
        ({"noise": -1}, "noise"),
    ],
)
def test_export_refuses_what_the_frames_cannot_give(passive, tmp_path, camera, words):
    with pytest.raises(sffcy.InputError, match=words):
        sffcy.export(passive.runs[0].path, tmp_path / "film.csv", **camera)
    assert not list(tmp_path.iterdir())
