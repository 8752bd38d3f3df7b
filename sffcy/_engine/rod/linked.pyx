"""A rod with motors, on a mesh or on a surface.

In each time step motors bind, then each link steps or lets go at the rates that its present load
gives, and then the rod moves. The links lie in an array without gaps, in no order.
"""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, sqrt
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from sffcy._engine cimport cascades, laws
from sffcy._engine.cascades cimport Cascade, Cascades, Mark
from sffcy._engine.draws cimport Draws, exponential, make_draws
from sffcy._engine.ledger cimport (
    BINDING, NONE, RUPTURE, SLIDING_OFF, UNBINDING, Cause, Entry, Ledger
)
from sffcy._engine.loop cimport Table
from sffcy._engine.memory cimport allocate
from sffcy._engine.rod cimport chain, surface
from sffcy._engine.rod.bare cimport TOO_MANY_LINKS, RodLoop
from sffcy._engine.rod.chain cimport Chain
from sffcy._engine.rod.links cimport (
    Link, Motors, Stretch, hindering_of, pull, slide, squared, stretch_of
)
from sffcy._engine.rod.surface cimport Motor, Near, Surface
from sffcy._engine.stream cimport Stream, below, bits, uniform

import numpy as np

from sffcy._engine.rod import constants

cdef enum:  # records.SPECIES_EVENTS, and up to END_DETACHMENTS rod_records.EVENTS too
    STEPS
    BINDINGS
    UNBINDINGS
    RUPTURES
    BACK_STEPS
    END_DETACHMENTS
    CASCADE_MEMBERS
    CASCADE_FOLLOWERS
    OWN_EVENTS

cdef enum:
    CLOSING_STEPS = 32

cdef enum:  # records.TRIGGERS
    BY_STEP
    BY_UNBINDING

cdef enum:  # rod_records.WORK_TERMS
    OF_STEPS
    OF_BINDINGS
    OF_HEAT
    OF_DETACHMENTS
    OF_DRAG

ctypedef struct Strain:  # of a link, within one time step
    Stretch stretch
    double rate  # of stepping
    int next_link  # on the same segment. These lists hold until the links walk.


cdef inline Chain _view_of(Chain* whole) noexcept nogil:
    """What a stretch needs, in a copy, so the compiler knows that no link's sum overwrites it."""
    cdef Chain view
    view.segments, view.count, view.spacing = whole.segments, whole.count, whole.spacing
    view.base_x, view.base_y = whole.base_x, whole.base_y
    return view


@cython.final
cdef class LinkedLoop(RodLoop):
    cdef Link* links
    cdef int bound, capacity
    cdef int* due
    cdef Strain* strains
    cdef int* first_link  # by segment
    cdef Motors* species
    cdef int species_count
    cdef int64_t* own_counts
    cdef double stiffness, until_binding, start_energy
    cdef bint on_a_surface, has_names
    cdef Surface surface
    cdef int64_t surface_seed
    cdef double looks_per_step, per_look
    cdef char* is_busy  # by site of the mesh
    cdef Draws draws
    cdef Cascades cascades
    cdef Ledger ledger
    cdef double* energies  # the ledger's work
    cdef float* out_arc
    cdef float* out_load
    cdef float* out_force
    cdef signed char* out_species
    cdef int64_t* out_own_counts

    def __init__(self, config, schema, dict state):
        super().__init__(config, schema, state)
        cdef const double[:, ::1] links = state["links"]
        cdef Link* link
        cdef int i
        self.bound, self.capacity = state["bound"], links.shape[0]
        self.stiffness, self.has_names = config.linkers.stiffness, bool(config.species)
        self.links = <Link*>allocate(self.owner, links.nbytes)
        memcpy(self.links, &links[0, 0], links.nbytes)
        self._make_species(constants.of_the_species(config), state["species_counts"])
        self.due = <int*>allocate(self.owner, self.capacity * sizeof(int))
        self.strains = <Strain*>allocate(self.owner, self.capacity * sizeof(Strain))
        self.first_link = <int*>allocate(self.owner, self.chain.count * sizeof(int))
        self.is_busy = <char*>allocate(self.owner, self.capacity)
        self.on_a_surface, self.surface_seed = "surface" in state, state.get("surface", 0)
        if self.on_a_surface:
            made = constants.of_the_surface(config)
            surface.make_surface(&self.surface, self.owner, made, self.surface_seed, self.capacity)
            self.looks_per_step, self.per_look = made.looks_per_step, made.per_look
        cascades.make_cascades(
            &self.cascades, self.owner, self.capacity, config.run.cascade_window, schema.axes
        )
        cascades.restore(&self.cascades, state)
        self.ledger = Ledger(config, state, self.capacity, 2 * self.capacity)
        self.energies = self.ledger.work
        make_draws(&self.draws)
        self.until_binding, self.start_energy = state["until_binding"], state["start_energy"]
        for i in range(self.bound):
            link = self.links + i
            self._occupy(link, 1)
            if self.until_binding < 0:
                link.until_step, link.until_unbinding = self._wait(), self._wait()
        if self.until_binding < 0:  # at time 0
            self.until_binding, self.start_energy = self._wait(), self._energy()

    cdef int _make_species(self, list made, counts) except -1:
        cdef Motors* own
        cdef int tables = sum(bool(each.species.unbinding_table) for each in made)
        self.species_count = len(made)
        self.species = <Motors*>allocate(self.owner, len(made) * sizeof(Motors))
        for i, each in enumerate(made):
            own = self.species + <int>i
            laws.make_laws(&own.laws, self.owner, each.species)
            own.stride, own.up_to = each.stride, each.up_to
            own.rupture_force = each.species.rupture_force
            own.safe_square, own.safe_rate = (each.safe_load / self.stiffness) ** 2, each.safe_rate
            if each.species.unbinding_table:
                own.beyond_table, tables = self.kinds_of_event - tables, tables - 1
        self.own_counts = <int64_t*>allocate(self.owner, counts.nbytes)
        for i, count in enumerate(counts.tolist()):
            self.own_counts[i] = count
        return 0

    def state(self):
        counts = [self.own_counts[i] for i in range(self.species_count * OWN_EVENTS)]
        links = np.frombuffer((<char*>self.links)[:self.capacity * sizeof(Link)])
        own = {
            "links": links.reshape(self.capacity, -1),
            "bound": np.array(self.bound, np.int64),
            "species_counts": np.array(counts, np.int64),
            "until_binding": np.array(self.until_binding),
            "start_energy": np.array(self.start_energy),
        }
        if self.on_a_surface:
            own["surface"] = np.array(self.surface_seed, np.int64)
        books = self.ledger.arrays(self.capacity) | self.ledger.progress()
        return RodLoop.state(self) | own | books | cascades.arrays(&self.cascades, self.capacity)

    def take_events(self):
        return self.ledger.take_entries()

    cdef bint must_return(self) noexcept nogil:
        return self.ledger.is_full

    cdef void take_step(self) noexcept nogil:
        cdef Strain* strains = self.strains
        cdef double stiffness = self.stiffness, spacing = self.chain.spacing
        cdef int i
        if self.steps % CLOSING_STEPS == 0:  # or each frame would count them all again
            cascades.close_ended(&self.cascades, self.capacity, self.steps * self.time_step)
        if self.on_a_surface:
            self._look_for_motors()
        else:
            self._fill_sites()
        i = self._run_clocks()
        while i:  # from the last, which takes the place of one that lets go
            i -= 1
            self._attend_to(self.due[i])
        self._walk()
        for i in range(self.bound):
            pull(strains[i].stretch, stiffness, spacing)
        self.heat_work = 0
        self.move(0)
        self.energies[OF_HEAT] += self.heat_work
        self.work -= self.bound // 8
        self._slide()

    cdef void pull_on_the_chain(self) noexcept nogil:
        cdef int i
        self._slide()
        for i in range(self.bound):
            pull(stretch_of(self.links + i, &self.chain), self.stiffness, self.chain.spacing)

    cdef inline void _slide(self) noexcept nogil:
        cdef int i = 0
        while self.chain.links_slide and i < self.bound:
            if slide(self.links + i, &self.chain):
                i += 1
            else:
                self._let_go(self.links + i, SLIDING_OFF)

    cdef inline double _wait(self) noexcept nogil:
        return exponential(&self.draws, &self.stream, <uint32_t>bits(&self.stream))

    # ---- Binding. ----

    cdef inline void _fill_sites(self) noexcept nogil:
        cdef double total, lot, way, left = self.time_step
        cdef int kind, site
        cdef Stretch foot
        cdef Link link = Link(0, 0, 0, 0, 0, 0, 0, 0, 0, -1)
        while True:
            total = 0
            for kind in range(self.species_count):
                total += self._binding_rate(kind)
            if self.until_binding >= total * left:
                self.until_binding -= total * left
                return
            left -= self.until_binding / total
            self.until_binding, lot, kind = self._wait(), total * uniform(&self.stream), 0
            while kind < self.species_count - 1 and lot > self._binding_rate(kind):
                lot, kind = lot - self._binding_rate(kind), kind + 1
            site = below(&self.stream, self.capacity)
            while self.is_busy[site]:
                site = below(&self.stream, self.capacity)
            link.arc, link.key = (site + 0.5) * self.chain.count / self.capacity, site
            link.species, link.head_x, link.head_y = kind, 0, 0
            foot, way = stretch_of(&link, &self.chain), 1 if uniform(&self.stream) < 0.5 else -1
            link.head_x, link.head_y = -foot.x, -foot.y
            link.track_x, link.track_y = -way * foot.segment.sin, way * foot.segment.cos
            self._bind(link)

    cdef inline double _binding_rate(self, int kind) noexcept nogil:
        cdef Motors* own = self.species + kind
        return laws.total_binding_rate(&own.laws, self.capacity - self.bound, own.bound)

    cdef inline void _look_for_motors(self) noexcept nogil:
        """At random times a random piece of the rod looks, and binds each free motor by chance.

        The chances are laid end to end, so that one look seldom binds two.
        """
        cdef int i, kind, found, segment, piece
        cdef double lot, place
        cdef Near* near
        self.until_binding -= self.looks_per_step
        while self.until_binding < 0:
            self.until_binding += self._wait()
            place = uniform(&self.stream) * self.chain.count
            segment = <int>place
            piece = <int>((place - segment) * self.surface.pieces)
            found = surface.free_motors(&self.surface, &self.chain, segment, piece)
            self.work -= 1
            lot = uniform(&self.stream) if found else 0
            for i in range(found):
                near, kind = self.surface.near + i, 0
                while self.species[kind].up_to <= surface.lot_of(near.motor.key):
                    kind += 1
                lot -= self.species[kind].laws.binding * self.per_look
                if lot < 0:
                    lot += 1
                    self._bind(Link(
                        segment + near.along, near.motor.x, near.motor.y, 0, 0, kind,
                        near.motor.key, 0, 0, -1,
                    ))

    cdef void _bind(self, Link made) noexcept nogil:
        cdef Link* link = self.links + self.bound
        cdef double energy
        if self.bound == self.capacity:
            self.fault = TOO_MANY_LINKS
            return
        link[0] = made
        link.until_step, link.until_unbinding = self._wait(), self._wait()
        self.ledger.identify(self.bound)
        self.bound += 1
        self._occupy(link, 1)
        self._count(BINDINGS, link)
        energy = self._energy_of(link)
        self.ledger.add_work(OF_BINDINGS, energy)
        if self.ledger.logs:
            self._log(link, BINDING, -energy, NONE, NONE)

    cdef inline void _occupy(self, Link* link, int change) noexcept nogil:
        self.species[<int>link.species].bound += change
        if not self.on_a_surface:
            self.is_busy[<int>link.key] = change > 0
        elif change > 0:
            surface.take(&self.surface, Motor(link.head_x, link.head_y, link.key))
        else:
            surface.release(&self.surface, Motor(link.head_x, link.head_y, link.key))

    # ---- Stepping and letting go. ----

    cdef inline int _run_clocks(self) noexcept nogil:
        """Let every link's waits run down. Those that may let go are listed in `due`.

        Here and in the next loops, little branches on chance, which a processor cannot foresee.
        """
        cdef Chain view = _view_of(&self.chain)
        cdef double stiffness = self.stiffness, step = self.time_step, rate
        cdef Link* link = self.links
        cdef Motors* species = self.species
        cdef Motors* own
        cdef Stretch stretch
        cdef Strain* strains = self.strains
        cdef int* due = self.due
        cdef int* first_link = self.first_link
        cdef int i, at, count = 0
        cdef bint on_a_surface = self.on_a_surface
        for at in range(view.count):
            first_link[at] = NONE
        for i in range(self.bound):
            own, stretch = species + <int>link.species, stretch_of(link, &view)
            rate = laws.stepping_rate(
                &own.laws, hindering_of(link, stretch, own, stiffness, on_a_surface)
            )
            link.until_step -= fabs(rate) * step
            link.until_unbinding -= own.safe_rate * step
            at = stretch.index
            strains[i], first_link[at], due[count] = Strain(stretch, rate, first_link[at]), i, i
            count += (
                (link.until_unbinding < 0) | (link.rate_before >= 0)
                | (squared(stretch) > own.safe_square)
            )
            link += 1
        return count

    cdef inline void _attend_to(self, int index) noexcept nogil:
        cdef Link* link = self.links + index
        cdef Motors* own = self.species + <int>link.species
        cdef double bound = own.safe_rate
        if link.rate_before >= 0:
            self.ledger.weigh(link.rate_before, self._rate_of_leaving(link))
            link.rate_before = -1
        if squared(self.strains[index].stretch) > own.safe_square:
            bound = self._rate_of_leaving(link)
            link.until_unbinding -= (bound - own.safe_rate) * self.time_step
        if link.until_unbinding < 0:
            self._try_to_let_go(link, bound)

    cdef inline double _hindering(self, Link* link, Stretch stretch) noexcept nogil:
        cdef Motors* own = self.species + <int>link.species
        return hindering_of(link, stretch, own, self.stiffness, self.on_a_surface)

    cdef double _load(self, Link* link) noexcept nogil:
        """Its size, with the sign of its hindering part."""
        cdef Stretch stretch = stretch_of(link, &self.chain)
        return copysign(self.stiffness * sqrt(squared(stretch)), self._hindering(link, stretch))

    cdef double _rate_of_leaving(self, Link* link) noexcept nogil:
        cdef Motors* own = self.species + <int>link.species
        cdef double load = self._load(link)
        return INFINITY if fabs(load) > own.rupture_force else laws.unbinding_rate(&own.laws, load)

    cdef void _try_to_let_go(self, Link* link, double bound) noexcept nogil:
        """A candidate is due at the rate `bound`. If it fails, the rest of the step may not."""
        cdef double rate = self._rate_of_leaving(link)
        if rate == INFINITY:
            self._let_go(link, RUPTURE)
        elif uniform(&self.stream) >= (1 - rate / bound) * exp(link.until_unbinding * rate / bound):
            self._let_go(link, UNBINDING)
        else:
            link.until_unbinding = self._wait()

    cdef inline void _walk(self) noexcept nogil:
        """In rounds of one step for each link that has one due. Some fall off an end."""
        cdef Stream stream = self.stream  # it can stay in registers
        cdef Link* links = self.links
        cdef Link* link
        cdef Strain* strain
        cdef Chain view = _view_of(&self.chain)
        cdef int* due = self.due
        cdef int i, index, count = 0, again, fallen = 0
        cdef double stride, gain = 0
        cdef bint is_backward
        for i in range(self.bound):
            due[count] = i
            count += links[i].until_step < 0
        while count:
            again = 0
            for index in due[:count]:
                link, strain = links + index, self.strains + index
                is_backward = strain.rate < 0
                stride = self.species[<int>link.species].stride * (-1 if is_backward else 1)
                if not self.on_a_surface:
                    link.head_x += stride * link.track_x
                    link.head_y += stride * link.track_y
                elif 0 <= link.arc + stride <= view.count:
                    link.arc += stride
                else:
                    fallen += 1
                    continue
                gain -= squared(strain.stretch)
                strain.stretch = stretch_of(link, &view)
                gain += squared(strain.stretch)
                link.until_step += exponential(&self.draws, &stream, <uint32_t>bits(&stream))
                self._count(STEPS, link)
                if is_backward:
                    self._count(BACK_STEPS, link)
                due[again] = index
                again += link.until_step < 0
            count = again
        self.energies[OF_STEPS] += self.stiffness * gain / 2
        self.stream, i = stream, self.bound
        while fallen:  # their step is still due
            i -= 1
            if links[i].until_step < 0:
                self._let_go(links + i, SLIDING_OFF)
                fallen -= 1

    cdef void _let_go(self, Link* link, Cause cause) noexcept nogil:
        cdef int index = link - self.links, last = self.bound - 1
        cdef int neighbours[2]
        cdef Motors* own = self.species + <int>link.species
        cdef double energy = self._energy_of(link)
        neighbours[0] = neighbours[1] = NONE
        if cause == SLIDING_OFF:
            self._count(END_DETACHMENTS, link)
        else:
            self._count(RUPTURES if cause == RUPTURE else UNBINDINGS, link)
            if own.beyond_table:
                self.counts[own.beyond_table] += not laws.is_measured(&own.laws, self._load(link))
            neighbours[0], neighbours[1] = self._neighbour(index, -1), self._neighbour(index, 1)
            self._entry_of(index)[0] = self.strains[index].next_link
            if index != last:
                self._entry_of(last)[0] = index
            self._join_cascade(link, cause, neighbours).energy += energy
        self.ledger.add_work(OF_DETACHMENTS, energy)
        if self.ledger.logs:
            self._log(link, cause, energy, neighbours[0], neighbours[1])
        self._occupy(link, -1)
        link[0], self.strains[index], self.bound = self.links[last], self.strains[last], last
        self.links[last] = Link(0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        self.ledger.ids[index], self.ledger.ids[last] = self.ledger.ids[last], NONE
        self.cascades.marks[index] = self.cascades.marks[last]
        self.cascades.marks[last] = Mark(-INFINITY, 0, 0)

    cdef inline int* _entry_of(self, int index) noexcept nogil:
        """What points to a link, in the list of those on its segment."""
        cdef int* entry = self.first_link + self.strains[index].stretch.index
        while entry[0] != index:
            entry = &self.strains[entry[0]].next_link
        return entry

    cdef inline int _neighbour(self, int index, int way) noexcept nogil:
        """The link with the nearest foot towards the tip (+1) or the base (−1), if there is one."""
        cdef int other, found = NONE, at = self.strains[index].stretch.index
        cdef double gap, least = INFINITY
        while found == NONE and 0 <= at < self.chain.count:
            other, at = self.first_link[at], at + way
            while other != NONE:
                gap = way * (self.links[other].arc - self.links[index].arc)
                if 0 < gap < least:
                    least, found = gap, other
                other = self.strains[other].next_link
        return found

    cdef Cascade* _join_cascade(self, Link* link, Cause cause, int* neighbours) noexcept nogil:
        cdef int side, index = link - self.links
        cdef double now = self._now(), a = self.chain.spacing
        cdef Link* other
        if cascades.followed_by(&self.cascades, index, now):
            self.ledger.count_follower()
        cdef Mark mark = cascades.join(
            &self.cascades, index, self.capacity, self.chain.count * a, now,
            BY_STEP if cause == RUPTURE else BY_UNBINDING,
        )
        cdef Cascade* cascade = self.cascades.open + <int>mark.cascade
        self.own_counts[<int>link.species * OWN_EVENTS + CASCADE_MEMBERS] += 1
        self.own_counts[<int>link.species * OWN_EVENTS + CASCADE_FOLLOWERS] += cascade.size > 1
        for side in range(2):
            if neighbours[side] != NONE:
                other = self.links + neighbours[side]
                cascades.pass_on(&self.cascades, mark, neighbours[side], (other.arc - link.arc) * a)
                other.rate_before = min(self._rate_of_leaving(other), 1e300)
        return cascade

    # ---- The books. ----

    cdef inline double _now(self) noexcept nogil:
        """Events count as at the end of their step, which is when a frame first shows them."""
        return (self.steps + 1) * self.time_step

    cdef inline void _count(self, int event, Link* link) noexcept nogil:
        self.counts[event] += 1
        self.own_counts[<int>link.species * OWN_EVENTS + event] += 1

    cdef inline double _energy_of(self, Link* link) noexcept nogil:
        return self.stiffness * squared(stretch_of(link, &self.chain)) / 2

    cdef double _energy(self) noexcept nogil:
        cdef double total = chain.bending_energy(&self.chain) + chain.outer_energy(&self.chain)
        cdef int i
        for i in range(self.bound):
            total += self._energy_of(self.links + i)
        return total

    cdef void _log(
        self, Link* link, Cause cause, double energy, int left, int right
    ) noexcept nogil:
        cdef int64_t* ids = self.ledger.ids
        cdef Stretch foot = stretch_of(link, &self.chain)
        cdef double way = self.species[<int>link.species].stride
        if not self.on_a_surface:  # +1 for a head that walks to the left
            way = foot.segment.cos * link.track_y - foot.segment.sin * link.track_x
        cdef Entry entry = Entry(
            self._now(), ids[link - self.links], <int>cause, BY_STEP if cause == RUPTURE else NONE,
            link.species, copysign(1, way), link.arc * self.chain.spacing, self._load(link), energy,
            cause == UNBINDING or cause == RUPTURE,
            NONE if left == NONE else ids[left], NONE if right == NONE else ids[right],
        )
        self.ledger.log(&entry)

    cdef int write_to(self, Table table) except -1:
        RodLoop.write_to(self, table)
        self.out_arc = <float*>table.column("arc", "f4", self.capacity)
        self.out_load = <float*>table.column("load", "f4", self.capacity)
        self.out_force = <float*>table.column("force", "f4", 2 * self.capacity)
        if self.has_names:
            self.out_species = <signed char*>table.column("species", "i1", self.capacity)
            self.out_own_counts = <int64_t*>table.column(
                "species_counts", "i8", self.species_count * OWN_EVENTS
            )
        cascades.write_to(&self.cascades, table)
        return self.ledger.write_to(table)

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t i, at, width = self.species_count * OWN_EVENTS
        cdef double* work = self.ledger.work
        cdef Stretch stretch
        RodLoop.write_frame(self, row)
        self.out_bound[row] = self.out_taut[row] = self.bound
        for i in range(self.capacity):
            at = row * self.capacity + i
            self.out_arc[at], self.out_load[at] = NAN, 0
            self.out_force[2 * at] = self.out_force[2 * at + 1] = 0
            if i < self.bound:
                stretch = stretch_of(self.links + i, &self.chain)
                self.out_arc[at] = self.links[i].arc * self.chain.spacing
                self.out_load[at] = self._load(self.links + i)
                self.out_force[2 * at] = self.stiffness * stretch.x
                self.out_force[2 * at + 1] = self.stiffness * stretch.y
                self.out_total_load[row] += fabs(self.out_load[at])
            if self.has_names:
                self.out_species[at] = <int>self.links[i].species if i < self.bound else -1
        if self.has_names:
            memcpy(self.out_own_counts + row * width, self.own_counts, width * sizeof(int64_t))
        cascades.write_frame(&self.cascades, row, self.time)
        self.ledger.write_frame(row)
        # Only the drag is left to take what the other terms have put in and the rod does not hold.
        self.ledger.out_work[row * self.ledger.terms + OF_DRAG] = (
            work[OF_STEPS] + work[OF_BINDINGS] + work[OF_HEAT] - work[OF_DETACHMENTS]
            - (self._energy() - self.start_energy)
        )
        self.work -= self.capacity // 16
