"""One implicit step of the chain, whose unknowns are the angles and the base's position.

With H the bending matrix, Z the drag matrix, and S the stiffness of links, pin and tension:

1. Draw torques f of covariance k_BT (H + gI), and jitter the shape to y = θ + (H + gI)⁻¹ f.
2. Solve (Z(y)/dt + H + gI/2 + S(y)) Δ = forces(θ) + f + ξ, where ξ has the covariance
   k_BT (2Z(y)/dt + S(y)).

Given y, θ is Gaussian, and that is Crank and Nicolson's step for it. So in heat alone the variances
are exact at any step, and no drift k_BT ∇·M is needed. See docs/methods.md.
"""

from libc.math cimport INFINITY, M_PI_2, fabs, sqrt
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
    cdef double coupling = 0, root_heat = sqrt(config.thermal_energy)
    cdef Segment* segment
    made = constants.of_the_chain(config)
    chain.segments = <Segment*>allocate(owner, (count + 2) * sizeof(Segment)) + 1
    chain.directions = <double*>allocate(owner, 2 * count * sizeof(double))
    chain.count, chain.spacing = count, made.spacing
    chain.base_x, chain.base_y = state["origin"].tolist()
    chain.tip_x, chain.tip_y = config.filament.tip_force or (0, 0)
    chain.pin, chain.is_free, chain.links_slide = made.pin, not made.pin, config.linkers.slides
    chain.along, chain.across, chain.tether = made.along, made.across, made.tether
    chain.is_warm = config.thermal_energy > 0
    for i in range(SLICES):
        chain.slices[i] = slices[i] * root_heat
    for i in range(count):
        chain.segments[i].spring = made.spring if i else made.clamp
    for i in range(count):
        segment = chain.segments + i
        segment.angle = angles[i]
        if chain.is_warm:
            segment.root = sqrt(segment.spring + segment[1].spring + chain.tether - coupling ** 2)
            segment.per_root = 1 / segment.root
            segment.coupling = coupling = -segment[1].spring * segment.per_root
    _lay(chain)
    return 0


cdef void step(Chain* chain, Stream* stream) noexcept nogil:
    """It uses up each segment's `pull`. Several short loops are quicker than one long one."""
    cdef double force[2]
    _gather_forces(chain, force)
    if chain.is_warm:
        _add_heat(chain, stream)
    _sweep_to_base(chain, stream, force)
    _sweep_to_tip(chain, force[0], force[1])
    _lay(chain)
    _move_base(chain, force[0], force[1])


cdef void undo(Chain* chain) noexcept nogil:
    """The last step."""
    cdef int i
    for i in range(chain.count):
        chain.segments[i].angle -= chain.segments[i].turn
    chain.base_x, chain.base_y = chain.former_x, chain.former_y
    _lay(chain)


cdef inline void _gather_forces(Chain* chain, double* total) noexcept nogil:
    """Of the springs and the links, at the true shape. It gives the sum of the outer ones."""
    cdef Segment* first = chain.segments
    cdef Segment* segment = first + chain.count
    cdef double a = chain.spacing, along = chain.along, across = chain.across
    cdef double beyond_x = chain.tip_x, beyond_y = chain.tip_y, holds = not chain.links_slide
    cdef double moment, tension, moment_after = 0
    while segment > first:
        segment -= 1
        segment.swing_x, segment.swing_y = -a * segment.sin, a * segment.cos
        moment = segment.spring * (segment.angle - (segment - 1).angle)
        segment.torque = (moment_after - moment + segment.pull.torque) + (
            segment.swing_x * beyond_x + segment.swing_y * beyond_y
        )
        # A pull straightens at once, and would overshoot if the step did not know.
        tension = segment.swing_y * beyond_x - segment.swing_x * beyond_y
        segment.isotropic = along + holds * segment.pull.stiffness
        segment.sideways = across + segment.pull.stiffness - segment.isotropic
        segment.lever = 0.5 * across + segment.pull.first_moment
        segment.inertia = (across * (1.0 / 3) + segment.pull.second_moment) * (a * a) + (
            tension + fabs(tension)
        ) * 0.5
        moment_after = moment
        beyond_x += segment.pull.x
        beyond_y += segment.pull.y
    total[0], total[1] = beyond_x, beyond_y


cdef inline void _add_heat(Chain* chain, Stream* stream) noexcept nogil:
    """Jitter each normal, and draw the kicks. Their sizes are Cholesky's factor of 2Z/dt + S."""
    cdef Stream copy = stream[0]  # it can stay in registers
    cdef Segment* first = chain.segments
    cdef Segment* segment = first + chain.count
    cdef const float* slices = chain.slices
    cdef double a = chain.spacing, along = chain.along, across = chain.across
    cdef double own, jitter = 0, square, cosine, sine, size, shared, kick_along, kick_across
    cdef double before = gaussian(slices, bits(&copy), 0), per_a = 1 / a
    cdef uint64_t drawn
    while segment > first:
        segment -= 1
        drawn = bits(&copy)
        own, before = before, gaussian(slices, drawn, 0)
        jitter = (own - segment.coupling * jitter) * segment.per_root
        segment.turn = jitter  # until the next loop, as are the kicks across and along in x and y
        size = sqrt(across + segment.isotropic + segment.sideways)
        shared = a * (0.5 * across + segment.lever) / size
        kick_across = gaussian(slices, drawn, 1)
        segment.kick_torque = (
            shared * kick_across + segment.root * own + (segment - 1).coupling * before
            + sqrt(fabs(segment.inertia + across * (a * a / 3) - shared * shared))
            * gaussian(slices, drawn, 3)
        )
        segment.kick_x = size * kick_across
        segment.kick_y = sqrt(along + segment.isotropic) * gaussian(slices, drawn, 2)
    stream[0] = copy
    for segment in first[:chain.count]:
        kick_across, kick_along = segment.kick_x * per_a, segment.kick_y * per_a
        jitter = segment.turn
        square = jitter * jitter
        cosine = 1 - square * (0.5 - square * (1.0 / 24 - square * (1.0 / 720)))
        sine = jitter * (1 - square * (1.0 / 6 - square * (1.0 / 120)))
        segment.swing_x, segment.swing_y = (
            segment.swing_x * cosine - segment.swing_y * sine,
            segment.swing_y * cosine + segment.swing_x * sine,
        )
        segment.kick_x = kick_across * segment.swing_x + kick_along * segment.swing_y
        segment.kick_y = kick_across * segment.swing_y - kick_along * segment.swing_x


cdef inline void _sweep_to_base(Chain* chain, Stream* stream, double* base) noexcept nogil:
    """Riccati's recursion. `base` comes with the sum of the outer forces, and gets its shift.

    What lies beyond a joint costs ½ u·P u + ψ p·u + ½ s ψ² − G·u − h ψ, if the joint shifts by u
    and the segment before it turns by ψ.
    """
    cdef Segment* first = chain.segments
    cdef Segment* segment = first + chain.count
    cdef double p_xx = 0, p_xy = 0, p_yy = 0, p_x = 0, p_y = 0, s = 0, g_x = 0, g_y = 0, h = 0
    cdef double w_x, w_y, v_x, v_y, pivot, per_pivot, torque, sideways, size
    cdef double half_tether = 0.5 * chain.tether, per_square = 1 / chain.spacing ** 2
    cdef uint64_t drawn
    while segment > first:
        segment -= 1
        w_x, w_y = segment.swing_x, segment.swing_y
        v_x, v_y = (p_xx * w_x + p_x) + p_xy * w_y, (p_yy * w_y + p_y) + p_xy * w_x
        pivot = (w_x * v_x + w_y * v_y) + (
            w_x * p_x + w_y * p_y + (s + (segment.inertia + half_tether))
        )
        per_pivot = 1 / (pivot + segment.spring)
        v_x, v_y = v_x + segment.lever * w_x, v_y + segment.lever * w_y
        torque = (segment.torque + segment.kick_torque + h) + (w_x * g_x + w_y * g_y)
        sideways = segment.sideways * per_square
        p_xx = (p_xx + (segment.isotropic + sideways * w_x * w_x)) - (v_x * v_x) * per_pivot
        p_xy = (p_xy + sideways * w_x * w_y) - (v_x * v_y) * per_pivot
        p_yy = (p_yy + (segment.isotropic + sideways * w_y * w_y)) - (v_y * v_y) * per_pivot
        segment.turn, segment.by_turn = torque * per_pivot, segment.spring * per_pivot
        segment.by_x, segment.by_y = v_x * per_pivot, v_y * per_pivot
        p_x, p_y = v_x * segment.by_turn, v_y * segment.by_turn
        s, h = pivot * segment.by_turn, torque * segment.by_turn
        g_x += segment.kick_x - v_x * segment.turn
        g_y += segment.kick_y - v_y * segment.turn

    g_x, g_y, chain.heat_work = g_x + base[0], g_y + base[1], 0
    base[0] = base[1] = 0
    if chain.pin < INFINITY:
        drawn, size = bits(stream), sqrt(chain.pin)
        w_x, w_y = size * gaussian(chain.slices, drawn, 0), size * gaussian(chain.slices, drawn, 1)
        g_x, g_y = g_x + w_x - chain.pin * chain.base_x, g_y + w_y - chain.pin * chain.base_y
        p_xx, p_yy = p_xx + chain.pin, p_yy + chain.pin
        per_pivot = 1 / (p_xx * p_yy - p_xy * p_xy)
        base[0] = (p_yy * g_x - p_xy * g_y) * per_pivot
        base[1] = (p_xx * g_y - p_xy * g_x) * per_pivot
        chain.heat_work = w_x * base[0] + w_y * base[1]


cdef inline void _sweep_to_tip(Chain* chain, double u_x, double u_y) noexcept nogil:
    cdef Segment* segment
    cdef double turn = 0, work = 0, largest = 0, sharpest = 0, before = 0
    for segment in chain.segments[:chain.count]:
        turn = (segment.turn + segment.by_turn * turn) - (segment.by_x * u_x + segment.by_y * u_y)
        work += segment.kick_x * u_x + segment.kick_y * u_y + segment.kick_torque * turn
        u_x += segment.swing_x * turn
        u_y += segment.swing_y * turn
        segment.aim_x, segment.aim_y = segment[1].x + u_x, segment[1].y + u_y
        segment.turn = turn
        segment.angle += turn
        largest = max(largest, fabs(turn))
        sharpest = max(sharpest, segment.spring * fabs(segment.angle - before))
        before = segment.angle
    chain.heat_work += work
    chain.largest_turn, chain.sharpest_bend = largest, sharpest / chain.segments[1].spring


cdef inline void _lay(Chain* chain) noexcept nogil:
    """Each segment's direction and place, from the angles.

    The series are those of a quarter of the angle. Unlike a library's they vectorise, and are the
    same on every machine.
    """
    cdef Segment* segments = chain.segments
    cdef int i, count = chain.count
    cdef double* cosines = chain.directions
    cdef double* sines = cosines + count
    cdef double q, q2, q4, sine, cosine, a = chain.spacing, x = 0, y = 0, rounder = ROUNDER
    for i in range(count):
        sines[i] = segments[i].angle
    for i in range(count):
        q = sines[i] * 0.25 - ((sines[i] * 0.15915494309189535 + rounder) - rounder) * M_PI_2
        q2 = q * q
        q4 = q2 * q2
        sine = q * (
            (1 - q2 * (1.0 / 6)) + q4 * (
                (1.0 / 120 - q2 * (1.0 / 5040))
                + q4 * ((1.0 / 362880 - q2 * (1.0 / 39916800)) + q4 * (1.0 / 6227020800.0))
            )
        )
        cosine = (1 - q2 * 0.5) + q4 * (
            (1.0 / 24 - q2 * (1.0 / 720))
            + q4 * ((1.0 / 40320 - q2 * (1.0 / 3628800)) + q4 * (1.0 / 479001600))
        )
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
        sines[i], cosines[i] = 2 * sine * cosine, 1 - 2 * sine * sine
    for i in range(count):
        segments[i].cos, segments[i].sin = cosines[i], sines[i]
        x, y = x + a * cosines[i], y + a * sines[i]
        segments[i + 1].x, segments[i + 1].y = x, y


cdef inline void _move_base(Chain* chain, double shift_x, double shift_y) noexcept nogil:
    """The step is linear, and the new shape is not. A held chain leaves the difference to its tip.

    A free one shares it out by the drag and the links, so that one link alone is not stretched.
    """
    cdef Segment* segment
    cdef double weight, moment, weights = 0, missed_x = 0, missed_y = 0, across = chain.across
    cdef double start_x, start_y, end_x = 0, end_y = 0, misfit = 0
    cdef double stiffness = 0, linked_x = 0, linked_y = 0
    cdef bint is_free = chain.is_free
    for segment in chain.segments[:chain.count]:
        start_x, start_y = end_x, end_y
        end_x = segment.aim_x - shift_x - segment[1].x
        end_y = segment.aim_y - shift_y - segment[1].y
        misfit += segment.pull.stiffness * (end_x * end_x + end_y * end_y)
        if is_free:
            stiffness += segment.pull.stiffness
            linked_x += segment.pull.stiffness * end_x
            linked_y += segment.pull.stiffness * end_y
            weight = across + segment.pull.stiffness
            moment = 0.5 * across + segment.pull.first_moment
            missed_x += (weight - moment) * start_x + moment * end_x
            missed_y += (weight - moment) * start_y + moment * end_y
            weights += weight
        segment.pull = Pull(0, 0, 0, 0, 0, 0)
    chain.former_x, chain.former_y = chain.base_x, chain.base_y
    chain.base_x += shift_x + (missed_x / weights if is_free else 0)
    chain.base_y += shift_y + (missed_y / weights if is_free else 0)
    chain.misfit = misfit - ((linked_x ** 2 + linked_y ** 2) / stiffness if stiffness else 0)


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
