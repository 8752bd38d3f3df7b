"""One implicit step of the chain, whose unknowns are the angles and the base's position.

With H the bending matrix, Z the drag matrix, and S the stiffness of links, pin and tension:

1. Draw torques f of covariance k_BT (H + gI), and jitter the shape to y = θ + (H + gI)⁻¹ f.
2. Solve (Z(y)/dt + H + gI/2 + S(y)) Δ = forces(θ) + f + ξ, where ξ has the covariance
   k_BT (2Z(y)/dt + S(y)).

Given y, θ is Gaussian, and that is Crank and Nicolson's step for it. So in heat alone the variances
are exact at any step, and no drift k_BT ∇·M is needed. See docs/rod.md.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t

from sffcy._engine.memory cimport allocate
from sffcy._engine.rod.noise cimport gaussian
from sffcy._engine.stream cimport bits

from sffcy._engine.rod import constants

cdef double ROUNDER = 6755399441055744.0  # adding this drops a number's fraction


cdef int make_chain(Chain* chain, list owner, object config, dict state) except -1:
    cdef const double[::1] angles = state["angles"]
    cdef const float[::1] slices = constants.gaussian_slices()
    cdef int i, count = angles.shape[0]
    cdef double coupling = 0
    cdef Segment* segment
    made = constants.of_the_chain(config)
    chain.segments = <Segment*>allocate(owner, (count + 2) * sizeof(Segment)) + 1
    chain.count, chain.spacing = count, made.spacing
    chain.base_x, chain.base_y = state["origin"].tolist()
    chain.tip_x, chain.tip_y = config.filament.tip_force or (0, 0)
    chain.pin, chain.is_free, chain.links_slide = made.pin, not made.pin, config.linkers.slides
    chain.along, chain.across, chain.tether = made.along, made.across, made.tether
    chain.heat, chain.is_warm = config.thermal_energy, config.thermal_energy > 0
    for i in range(SLICES):
        chain.slices[i] = slices[i]
    for i in range(count):
        chain.segments[i].spring = made.spring if i else made.clamp
    for i in range(count):
        segment = chain.segments + i
        segment.angle = angles[i]
        if chain.is_warm:
            segment.root = sqrt(segment.spring + segment[1].spring + chain.tether - coupling ** 2)
            segment.per_root = 1 / segment.root
            segment.coupling = coupling = -segment[1].spring * segment.per_root
    _lay_all(chain)
    return 0


cdef inline void _lay(Segment* segment, double spacing, double* x, double* y) noexcept nogil:
    """Put it at this point, and move that to its end.

    The series are those of a quarter of the angle. Unlike a library's they have no branch, and are
    the same on every machine.
    """
    cdef double turns = (segment.angle * 0.15915494309189535 + ROUNDER) - ROUNDER
    cdef double q = segment.angle * 0.25 - turns * 1.5707963267948966, q2 = q * q, q4 = q2 * q2
    cdef double sine = q * (
        (1 - q2 * (1.0 / 6)) + q4 * (
            (1.0 / 120 - q2 * (1.0 / 5040))
            + q4 * ((1.0 / 362880 - q2 * (1.0 / 39916800)) + q4 * (1.0 / 6227020800.0))
        )
    )
    cdef double cosine = (1 - q2 * 0.5) + q4 * (
        (1.0 / 24 - q2 * (1.0 / 720))
        + q4 * ((1.0 / 40320 - q2 * (1.0 / 3628800)) + q4 * (1.0 / 479001600))
    )
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    segment.sin, segment.cos = 2 * sine * cosine, 1 - 2 * sine * sine
    segment.x, segment.y = x[0], y[0]
    x[0] += spacing * segment.cos
    y[0] += spacing * segment.sin


cdef void step(Chain* chain, Stream* stream) noexcept nogil:
    """It uses up each segment's `pull`."""
    cdef double shift[2]
    chain.heat_work = 0
    _sweep_to_base(chain, stream, shift)
    _sweep_to_tip(chain, shift[0], shift[1])


cdef inline void _sweep_to_base(Chain* chain, Stream* stream, double* shift) noexcept nogil:
    """Riccati's recursion. It gives the shift of the base.

    What lies beyond a joint costs ½ u·P u + ψ p·u + ½ s ψ² − G·u − h ψ, if the joint shifts by u
    and the segment before it turns by ψ.
    """
    cdef Stream copy = stream[0]  # it can stay in registers
    cdef Segment* segment
    cdef const float* slices = chain.slices
    cdef double a = chain.spacing, heat = chain.heat, root_heat = sqrt(heat)
    cdef double along = chain.along, across = chain.across, holds = not chain.links_slide
    cdef double p_xx = 0, p_xy = 0, p_yy = 0, p_x = 0, p_y = 0, s = 0, g_x = 0, g_y = 0, h = 0
    cdef double beyond_x = chain.tip_x, beyond_y = chain.tip_y, moment_after = 0, jitter = 0
    cdef double moment, torque, tension, isotropic, sideways, lever, inertia, d2, cosine, sine
    cdef double n_x, n_y, e_x, e_y, v_x, v_y, pivot, per_pivot, kick_along, kick_across, shared
    cdef double own = 0, before = 0, size_across, size_shared, size_torque
    cdef double half_tether = 0.5 * chain.tether
    cdef uint64_t drawn = 0
    cdef bint is_warm = chain.is_warm
    cdef Segment* first = chain.segments
    if is_warm:
        before = root_heat * gaussian(slices, bits(&copy), 0)
    segment = chain.segments + chain.count
    while segment > first:
        segment -= 1
        moment = segment.spring * (segment.angle - (segment - 1).angle)
        torque = moment_after - moment + segment.pull.torque
        torque += a * (segment.cos * beyond_y - segment.sin * beyond_x)
        # A pull straightens at once, and would overshoot if the step did not know.
        tension = a * (segment.cos * beyond_x + segment.sin * beyond_y)
        tension = (tension + fabs(tension)) * 0.5
        moment_after = moment
        beyond_x += segment.pull.x
        beyond_y += segment.pull.y

        isotropic = along + holds * segment.pull.stiffness
        sideways = across + segment.pull.stiffness
        lever = 0.5 * across + segment.pull.first_moment
        inertia = (across * (1.0 / 3) + segment.pull.second_moment) * (a * a) + tension
        n_x, n_y = -segment.sin, segment.cos
        if is_warm:
            drawn = bits(&copy)
            own, before = before, root_heat * gaussian(slices, drawn, 0)
            jitter = (own - segment.coupling * jitter) * segment.per_root
            d2 = jitter * jitter
            cosine = 1 - d2 * (0.5 - d2 * (1.0 / 24 - d2 * (1.0 / 720)))
            sine = jitter * (1 - d2 * (1.0 / 6 - d2 * (1.0 / 120)))
            n_x, n_y = n_x * cosine - n_y * sine, n_y * cosine + n_x * sine

            size_across = sqrt(heat * (across + sideways))
            size_shared = heat * a * (0.5 * across + lever) / size_across
            size_torque = heat * (inertia + across * (a * a / 3)) - size_shared * size_shared
            shared = gaussian(slices, drawn, 1)
            kick_across = size_across * shared
            kick_along = sqrt(heat * (along + isotropic)) * gaussian(slices, drawn, 2)
            segment.kick_x = kick_across * n_x + kick_along * n_y
            segment.kick_y = kick_across * n_y - kick_along * n_x
            segment.kick_torque = (
                size_shared * shared + sqrt(fabs(size_torque)) * gaussian(slices, drawn, 3)
                + segment.root * own + (segment - 1).coupling * before
            )

        segment.swing_x, segment.swing_y = a * n_x, a * n_y
        e_x = p_xx * segment.swing_x + p_xy * segment.swing_y + p_x
        e_y = p_xy * segment.swing_x + p_yy * segment.swing_y + p_y
        pivot = (segment.swing_x * e_x + segment.swing_y * e_y) + (
            segment.swing_x * p_x + segment.swing_y * p_y + (s + (inertia + half_tether))
        )
        per_pivot = 1 / (pivot + segment.spring)
        v_x, v_y = e_x + lever * segment.swing_x, e_y + lever * segment.swing_y
        torque += segment.kick_torque + segment.swing_x * g_x + segment.swing_y * g_y + h
        segment.turn, segment.by_turn = torque * per_pivot, segment.spring * per_pivot
        segment.by_x, segment.by_y = v_x * per_pivot, v_y * per_pivot
        sideways -= isotropic
        p_xx = (p_xx + (isotropic + sideways * n_x * n_x)) - (v_x * v_x) * per_pivot
        p_xy = (p_xy + sideways * n_x * n_y) - (v_x * v_y) * per_pivot
        p_yy = (p_yy + (isotropic + sideways * n_y * n_y)) - (v_y * v_y) * per_pivot
        p_x, p_y = v_x * segment.by_turn, v_y * segment.by_turn
        s, h = pivot * segment.by_turn, torque * segment.by_turn
        g_x += segment.kick_x - v_x * segment.turn
        g_y += segment.kick_y - v_y * segment.turn

    shift[0] = shift[1] = 0
    if chain.pin < INFINITY:
        drawn, shared = bits(&copy), sqrt(heat * chain.pin)
        e_x, e_y = shared * gaussian(slices, drawn, 0), shared * gaussian(slices, drawn, 1)
        g_x += beyond_x + e_x - chain.pin * chain.base_x
        g_y += beyond_y + e_y - chain.pin * chain.base_y
        p_xx, p_yy = p_xx + chain.pin, p_yy + chain.pin
        per_pivot = 1 / (p_xx * p_yy - p_xy * p_xy)
        shift[0] = (p_yy * g_x - p_xy * g_y) * per_pivot
        shift[1] = (p_xx * g_y - p_xy * g_x) * per_pivot
        chain.heat_work = e_x * shift[0] + e_y * shift[1]
    stream[0] = copy


cdef inline void _sweep_to_tip(Chain* chain, double u_x, double u_y) noexcept nogil:
    """Turn each segment, and lay the chain anew.

    The step is linear, and the new shape is not. A held chain leaves the difference to its tip.
    A free one shares it out by the drag and the links, so that one link alone is not stretched.
    """
    cdef Segment* segment = chain.segments
    cdef Segment* tip = segment + chain.count
    cdef double a = chain.spacing, x = 0, y = 0, turn = 0, work = 0, largest = 0, sharpest = 0
    cdef double weight, moment, weights = 0, missed_x = 0, missed_y = 0, start_x, start_y
    cdef double end_x = u_x, end_y = u_y, base_x = u_x, base_y = u_y, misfit = 0
    cdef double stiffness = 0, linked_x = 0, linked_y = 0, off_x, off_y
    cdef bint is_free = chain.is_free
    while segment < tip:
        turn = (segment.turn + segment.by_turn * turn) - (segment.by_x * u_x + segment.by_y * u_y)
        work += segment.kick_x * u_x + segment.kick_y * u_y + segment.kick_torque * turn
        u_x += segment.swing_x * turn
        u_y += segment.swing_y * turn
        segment.turn = turn
        segment.angle += turn
        largest = max(largest, fabs(turn))
        sharpest = max(sharpest, segment.spring * fabs(segment.angle - (segment - 1).angle))
        _lay(segment, a, &x, &y)
        # Where the linear step has put the base, if this end of the segment is to be right.
        start_x, start_y = end_x, end_y
        end_x, end_y = segment[1].x + u_x - x, segment[1].y + u_y - y
        off_x, off_y = end_x - base_x, end_y - base_y
        misfit += segment.pull.stiffness * (off_x * off_x + off_y * off_y)
        if is_free:
            stiffness += segment.pull.stiffness
            linked_x += segment.pull.stiffness * off_x
            linked_y += segment.pull.stiffness * off_y
            weight = chain.across + segment.pull.stiffness
            moment = 0.5 * chain.across + segment.pull.first_moment
            missed_x += (weight - moment) * start_x + moment * end_x
            missed_y += (weight - moment) * start_y + moment * end_y
            weights += weight
        segment.pull = Pull(0, 0, 0, 0, 0, 0)
        segment += 1
    tip.x, tip.y = x, y
    chain.former_x, chain.former_y = chain.base_x, chain.base_y
    chain.base_x += missed_x / weights if chain.is_free else base_x
    chain.base_y += missed_y / weights if chain.is_free else base_y
    chain.heat_work += work
    chain.largest_turn, chain.sharpest_bend = largest, sharpest / chain.segments[1].spring
    chain.misfit = misfit - ((linked_x ** 2 + linked_y ** 2) / stiffness if stiffness else 0)


cdef void undo(Chain* chain) noexcept nogil:
    """The last step."""
    cdef int i
    for i in range(chain.count):
        chain.segments[i].angle -= chain.segments[i].turn
    chain.base_x, chain.base_y = chain.former_x, chain.former_y
    _lay_all(chain)


cdef void _lay_all(Chain* chain) noexcept nogil:
    cdef double x = 0, y = 0
    cdef int i
    for i in range(chain.count):
        _lay(chain.segments + i, chain.spacing, &x, &y)
    chain.segments[chain.count].x, chain.segments[chain.count].y = x, y


cdef double bending_energy(Chain* chain) noexcept nogil:
    cdef double bend, total = 0
    cdef int i
    for i in range(chain.count):
        bend = chain.segments[i].angle - chain.segments[i - 1].angle
        total += chain.segments[i].spring * bend * bend
    return total / 2


cdef double outer_energy(Chain* chain) noexcept nogil:
    """That of a soft pin, and of the force at the tip."""
    cdef Segment* tip = chain.segments + chain.count
    cdef double pin = chain.pin if chain.pin < INFINITY else 0
    return (
        pin * (chain.base_x * chain.base_x + chain.base_y * chain.base_y) / 2
        - chain.tip_x * (chain.base_x + tip.x) - chain.tip_y * (chain.base_y + tip.y)
    )
