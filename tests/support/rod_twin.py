"""One step of the rod, with dense matrices. It takes the same random numbers as the engine.

The unknowns are the shift of the base and the turn of each segment.
"""

import numpy as np

from sffcy._engine.rod.constants import gaussian_slices
from sffcy._settings import rod_theory


def jacobian(angles, a, arc):
    """Of the point that lies `arc` segments along, by the unknowns."""
    levers = a * np.clip(arc - np.arange(len(angles)), 0, 1)
    return np.hstack([np.eye(2), levers * [-np.sin(angles), np.cos(angles)]])


def point(origin, angles, a, arc):
    parts = a * np.clip(arc - np.arange(len(angles)), 0, 1)
    return origin + np.array([np.cos(angles), np.sin(angles)]) @ parts


def step(config, origin, theta, links, draws):
    """`links` are pairs of an arc and a head. Gives the new origin and angles."""
    n, dt, heat, ends = (
        len(theta),
        config.run.time_step,
        config.thermal_energy,
        config.filament.ends,
    )
    a, k, zeta = config.filament.length / n, config.linkers.stiffness, rod_theory.drag(config)
    raw = np.random.PCG64DXSM(config.run.seed).advance(draws).random_raw(n + 2)
    normal = gaussian_slices()[raw[:, None] >> 11 * np.arange(4, dtype=np.uint64) & 2047]
    normal = (np.sqrt(heat) * normal.astype(float)).astype(np.float32).astype(float)

    bends = np.diff(np.eye(n), axis=0)
    hessian = config.kappa / a * bends.T @ bends
    hessian[0, 0] += 2 * config.kappa / a * (ends == "clamped")
    tether, jittered, torques = rod_theory.tether(config), theta, 0
    if heat:
        torques = np.linalg.cholesky(hessian + tether * np.eye(n)) @ normal[n - 1 :: -1, 0]
        jittered = theta + np.linalg.solve(hessian + tether * np.eye(n), torques)
    matrix = np.pad(hessian + tether / 2 * np.eye(n), (2, 0))
    force = np.r_[0, 0, torques - hessian @ theta]

    pulls = [(arc, k * (head - point(origin, theta, a, arc))) for arc, head in links]
    pulls.append((n, np.array(config.filament.tip_force or (0, 0))))
    force += sum(pull @ jacobian(theta, a, arc) for arc, pull in pulls)
    aim, weights = np.zeros(2), []
    for i, angle in enumerate(jittered):
        # By the shift of the segment's start along and across it, and by its turn.
        turned = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        own = np.vstack([turned @ jacobian(jittered, a, i), np.eye(n + 2)[i + 2]])
        friction = (
            zeta
            * a
            / dt
            * np.array([[config.fluid.drag_ratio, 0, 0], [0, 1, a / 2], [0, a / 2, a * a / 3]])
        )
        beyond = sum(pull for arc, pull in pulls if arc >= i + 1)
        stiffness = np.diag([0.0, 0, max(a * beyond @ [np.cos(theta[i]), np.sin(theta[i])], 0)])
        for arc in (arc for arc, _ in links if int(arc) == i):
            stiffness += k * np.outer(*[[0, 1, a * (arc - i)]] * 2)
            stiffness[0, 0] += k * (not config.linkers.slides)
        matrix += own.T @ (friction + stiffness) @ own
        force += own.T @ np.linalg.cholesky(2 * friction + stiffness) @ normal[n - i, [2, 1, 3]]
        weights.append((i + 0.5, zeta * a / dt))

    pin = 0 if ends == "free" else config.filament.pin_stiffness
    change, first = np.zeros(n + 2), 2 * (pin == np.inf)
    if not first:
        matrix[:2, :2] += pin * np.eye(2)
        force[:2] += np.sqrt(pin) * normal[n + 1, :2] - pin * origin
    change[first:] = np.linalg.solve(matrix[first:, first:], force[first:])
    new = theta + change[2:]
    if ends != "free":
        return origin + change[:2], new
    weights += [(arc, k) for arc, _ in links]
    for arc, weight in weights:
        moved = point(origin, theta, a, arc) + jacobian(jittered, a, arc) @ change
        aim += weight * (moved - point(0, new, a, arc))
    return aim / sum(weight for _, weight in weights), new
