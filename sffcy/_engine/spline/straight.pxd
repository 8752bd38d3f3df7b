"""A filament with ends that bears no load: the line that fits its chains, nearest to a former one.

A line has two freedoms, its level and its tilt. A pin leaves one, and a clamp none. Distance is
the sum of squares over the sites, so this is a quadratic programme in a plane. The dual
active-set method solves it: make the line touch the chain that it overstretches most, and keep it
within the two at most that it touched before. Each round moves it further from the former line, so
none recurs, and a round that cannot be done shows that no line fits.
"""

from libc.math cimport INFINITY, fabs

from sffcy._engine.spline.spline cimport (
    CLAMPED, FREE, Beam, Line, Site, height_at, height_on, left_tip, right_tip
)

ctypedef struct Freedom:
    # The distance is taken over these sites.
    Site* first
    Site* stop
    double pivot  # about this x, changes of level and tilt do not mix
    double level  # 1/count, or 0 if the level is held
    double tilt  # 1/Σ(x - pivot)², or 0

ctypedef struct Touch:
    double arm  # x - pivot
    double lift  # from the former line to where the chain is at its full length
    double side


cdef inline Freedom freedom_over(Beam* beam, Site* first, Site* stop) noexcept nogil:
    cdef Freedom freedom = Freedom(first, stop, 0, 0, 0)
    cdef double squares = 0
    cdef int i, count = stop - first
    if beam.ends == FREE:
        freedom.level = 1.0 / count
        for i in range(count):
            freedom.pivot += first[i].x
        freedom.pivot /= count
    for i in range(count):
        squares += (first[i].x - freedom.pivot) * (first[i].x - freedom.pivot)
    if beam.ends != CLAMPED and squares > 0:
        freedom.tilt = 1 / squares
    return freedom


cdef inline Line nearest_line(Beam* beam, Freedom* freedom) noexcept nogil:
    """To the present shape, whatever the chains allow."""
    cdef double height, total = 0, moment = 0
    cdef int i
    for i in range(freedom.stop - freedom.first):
        height = height_at(beam, freedom.first + i)
        total += height
        moment += height * (freedom.first[i].x - freedom.pivot)
    return _moved(Line(0, 0), freedom, Line(total * freedom.level, moment * freedom.tilt))


cdef inline Line line_between_tips(Beam* beam) noexcept nogil:
    cdef Site* left = left_tip(beam)
    cdef double slope = (right_tip(beam).height - left.height) / beam.period
    return Line(left.height - slope * left.x, slope)


cdef inline void lay_along(Beam* beam, Line line) noexcept nogil:
    """For a filament without knots."""
    left_tip(beam).height = height_on(line, left_tip(beam).x)
    right_tip(beam).height = height_on(line, right_tip(beam).x)


cdef inline bint fit_chains(
    Beam* beam, Freedom* freedom, double length, double reach, Line* line
) noexcept nogil:
    """Move the line as little as the chains of this length demand. False if none fits them."""
    cdef Line former = line[0], change
    cdef Touch[2] held
    cdef Touch new
    cdef Site* site
    cdef int touched = 0
    # Only rounding could use up the rounds. The caller's descent then finds a line that fits.
    for _ in range(64 + beam.count):
        site = _most_stretched(beam, line[0], reach)
        if not site:
            return True
        new.arm = site.x - freedom.pivot
        new.side = 1 if site.head > height_on(line[0], site.x) else -1
        new.lift = site.head - new.side * length - height_on(former, site.x)
        touched = _touch(freedom, new, held, touched, reach - length, &change)
        if not touched:
            break
        line[0] = _moved(former, freedom, change)
    return False


cdef inline Line _moved(Line line, Freedom* freedom, Line change) noexcept nogil:
    """The height of a change is that at the pivot."""
    return Line(line.height + height_on(change, -freedom.pivot), line.slope + change.slope)


cdef inline Site* _most_stretched(Beam* beam, Line line, double most) noexcept nogil:
    cdef Site* worst = NULL
    cdef double stretch
    cdef int i
    for i in range(beam.count):
        stretch = fabs(beam.sites[i].head - height_on(line, beam.sites[i].x))
        worst = beam.sites + i if stretch > most else worst
        most = stretch if stretch > most else most
    return worst


cdef inline int _touch(
    Freedom* freedom, Touch new, Touch* held, int count, double slop, Line* change
) noexcept nogil:
    """The least change that touches `new` and respects those `held`.

    Leaves in `held` what it touches, and returns how many that is: 0 if there is no such change.
    """
    cdef double give = freedom.level + freedom.tilt * new.arm * new.arm
    cdef double cost, least = INFINITY
    cdef Line through_both
    cdef int i, kept = -1
    if give == 0:
        return 0
    change[0] = Line(new.lift / give * freedom.level, new.lift / give * freedom.tilt * new.arm)
    if _respects(change[0], held, count, slop):
        held[0] = new
        return 1
    for i in range(count if freedom.level else 0):
        if held[i].arm == new.arm:
            continue
        through_both.slope = (held[i].lift - new.lift) / (held[i].arm - new.arm)
        through_both.height = new.lift - through_both.slope * new.arm
        cost = through_both.height**2 / freedom.level + through_both.slope**2 / freedom.tilt
        if cost < least and _respects(through_both, held + 1 - i, count - 1, slop):
            kept, least, change[0] = i, cost, through_both
    if kept < 0:
        return 0
    held[0], held[1] = held[kept], new
    return 2


cdef inline bint _respects(Line change, Touch* held, int count, double slop) noexcept nogil:
    cdef int i
    for i in range(count):
        if held[i].side * (held[i].lift - height_on(change, held[i].arm)) > slop:
            return False
    return True
