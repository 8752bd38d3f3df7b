"""Mending the spline locally, after one knot has moved, come or gone.

Such a change upsets the moment equations of three neighbouring knots at most. The correction
spreads from them as two waves, which shrink by a factor of about -0.27 at each knot and are
dropped once they are too small to matter. The ring is treated as an endless periodic chain, so
on a small ring a wave simply goes round more than once. It ends at a knot that cannot bend.
"""

from libc.math cimport INFINITY, fabs

from sffcy._engine.spline cimport spline
from sffcy._engine.spline.spline cimport FREE, RING, Beam, Site, chord

cdef enum:
    FEWEST_KNOTS = 3
    # Every wave goes this far. To go on a little costs less than to find out where it may stop.
    USUAL_WAVE = 12
    NEAR = 3
    # A wave at least halves at every knot, so this spans 38 orders of magnitude.
    LONGEST_WAVE = 128
    MOST_FLAGGED = 2 * LONGEST_WAVE + 5
    # A change of one gap alters the decay factors at least 13 times less at each further knot.
    DECAY_REACH = 8

ctypedef struct Fraction:
    double above
    double below


cdef inline void set_decays(Site* middle, int knots, bint has_ends) noexcept nogil:
    """Renew the decay factors of so many knots on each side, starting beside `middle`."""
    cdef Site* left = middle.next
    cdef Site* right = middle.previous
    cdef Fraction rightward, leftward
    while knots > 0:
        rightward = Fraction(left.next.decay_right, 1)
        leftward = Fraction(right.previous.decay_left, 1)
        for _ in range(DECAY_REACH):
            left.decay_right = _decay(
                &rightward, left.previous.gap, left.gap, left.bends if has_ends else 1
            )
            right.decay_left = _decay(
                &leftward, right.gap, right.previous.gap, right.bends if has_ends else 1
            )
            left, right = left.previous, right.next
        knots -= DECAY_REACH


cdef inline double _decay(
    Fraction* decay, double gap_behind, double gap_ahead, double bends
) noexcept nogil:
    # From the decay at the knot ahead. It is a fraction, so that no division waits for another.
    decay[0] = Fraction(
        -gap_behind * bends * decay.below,
        2 * (gap_behind + gap_ahead) * decay.below + gap_ahead * decay.above,
    )
    return decay.above / decay.below


cdef inline void set_all_decays(Beam* beam) noexcept nogil:
    cdef Site* middle = beam.sites.knot
    # The recurrence forgets where it started.
    middle.next.next.decay_right = middle.previous.previous.decay_left = 0
    set_decays(middle, spline.links(beam) + DECAY_REACH + 1, beam.ends != RING)


cdef inline void set_nearby_decays(Beam* beam, Site* middle) noexcept nogil:
    """After the gaps beside `middle` have changed."""
    if beam.ends != RING:
        set_decays(middle, DECAY_REACH, True)
    else:
        set_decays(middle, DECAY_REACH + beam.knots * (beam.knots <= DECAY_REACH), False)


cdef inline double _residual(Site* before, Site* knot, Site* after) noexcept nogil:
    return (
        6 * (
            (after.height - knot.height) * knot.inverse_gap
            - (knot.height - before.height) * before.inverse_gap
        )
        - (
            before.gap * (before.moment + 2 * knot.moment)
            + knot.gap * (after.moment + 2 * knot.moment)
        )
    )


cdef inline Site** mend(Beam* beam, Site* middle, double cutoff, Site** flagged) noexcept nogil:
    """Satisfy the equations of `middle` and its neighbours again, and send out the waves.

    Knots whose margin is used up, and always these three, are appended to `flagged`. Returns
    the new end of that list. Working from the residuals also wipes out what earlier dropped
    waves left here, so errors do not pile up.
    """
    cdef Site* left = middle.previous
    cdef Site* right = middle.next
    cdef double on_left = _residual(left.previous, left, middle)
    cdef double on_right = _residual(middle, right, right.next)
    cdef double change = (
        _residual(left, middle, right) + left.decay_left * on_left + right.decay_right * on_right
    ) * (1 / (left.gap * (2 + left.decay_left) + middle.gap * (2 + right.decay_right)))
    if beam.ends != RING:
        change *= middle.bends
    cdef double leftward = left.decay_left * (change - on_left * left.inverse_gap)
    cdef double rightward = right.decay_right * (change - on_right * middle.inverse_gap)

    middle.moment += change
    left.moment += leftward
    right.moment += rightward
    flagged = _flag(right, _flag(left, _flag(middle, flagged)))
    for _ in range(NEAR):
        flagged = _pass_on(&left, &right, &leftward, &rightward, flagged, True)
    for _ in range(USUAL_WAVE - NEAR):
        flagged = _pass_on(&left, &right, &leftward, &rightward, flagged, False)
    for _ in range(LONGEST_WAVE - USUAL_WAVE):
        if fabs(leftward) + fabs(rightward) <= cutoff:
            break
        flagged = _pass_on(&left, &right, &leftward, &rightward, flagged, False)
    if beam.ends != RING:
        right = spline.right_tip(beam)
        flagged = _swing_tail(right.previous, right, spline.right_tail_height(beam), flagged)
    if beam.ends == FREE:
        left = spline.left_tip(beam)
        flagged = _swing_tail(left, left, spline.left_tail_height(beam), flagged)
    return flagged


cdef inline Site** _pass_on(
    Site** left, Site** right, double* leftward, double* rightward, Site** flagged, bint is_near
) noexcept nogil:
    """Take both waves one knot further."""
    left[0], right[0] = left[0].previous, right[0].next
    flagged = _spend(left[0], fabs(leftward[0]), flagged, is_near)
    flagged = _spend(right[0], fabs(rightward[0]), flagged, is_near)
    leftward[0] *= left[0].decay_left
    rightward[0] *= right[0].decay_right
    left[0].moment += leftward[0]
    right[0].moment += rightward[0]
    return flagged


cdef inline double wave_that_moves(Site* knot, double distance) noexcept nogil:
    # A wave of size w moves no point of the span after a knot by more than w gap² / (9 √3).
    return distance * (15.5 * knot.inverse_gap * knot.inverse_gap)


cdef inline Site** _swing_tail(Site* knot, Site* tip, double height, Site** flagged) noexcept nogil:
    """The tail is the span after `knot`, and none of it moves further than its tip."""
    cdef double moved = fabs(height - tip.height)
    tip.height = height
    return _spend(knot, wave_that_moves(knot, moved), flagged, True)


# A flagged knot gets a vast margin, so that it is not flagged again before its inspection.

cdef inline Site** _spend(Site* knot, double wave, Site** flagged, bint is_near) noexcept nogil:
    cdef double margin = knot.margin - wave
    if is_near:  # margins often run out here, so that a branch could not be predicted
        knot.margin, flagged[0] = max(margin, -1e300 * margin), knot
        return flagged + (margin < 0)
    knot.margin = margin
    return _flag(knot, flagged) if margin < 0 else flagged


cdef inline Site** _flag(Site* knot, Site** flagged) noexcept nogil:
    flagged[0] = knot
    flagged += knot.margin < 1e200
    knot.margin = INFINITY
    return flagged
