"""A chain of rigid segments, with springs at its joints and drag all along it."""

from sffcy._engine.rod.noise cimport SLICES
from sffcy._engine.stream cimport Stream

ctypedef struct Pull:
    # Of the links on one segment, with w from 0 at its start to 1 at its end.
    double x, y  # Σ force
    double torque  # about the start
    double stiffness, first_moment, second_moment  # Σ K, Σ Kw and Σ Kw²

ctypedef struct Segment:
    double angle
    double x, y  # of its start, from the base
    double cos, sin
    Pull pull
    double spring  # of the joint at its start
    double root, per_root, coupling  # Cholesky's factor of H + gI: its diagonal, and what is below
    # What a step costs it, if its start shifts by u and it turns by φ, with n its jittered normal:
    # ½ isotropic u² + ½ sideways (n·u)² + lever φ swing·u + ½ inertia φ² − kick·u − torque φ.
    double isotropic, sideways, lever, inertia, torque
    double swing_x, swing_y  # a n, the shift of its end for a unit turn
    double kick_x, kick_y, kick_torque  # the heat's
    # It turns by turn − by·u, and by by_turn times the turn of the segment before.
    double turn, by_x, by_y, by_turn
    double aim_x, aim_y  # where the linear step puts its end

ctypedef struct Chain:
    Segment* segments  # one more than `count` holds the tip, and one before the first the clamp
    int count
    double* directions  # room for their cosines and sines
    double spacing
    double base_x, base_y
    double tip_x, tip_y  # the force there
    double pin  # its stiffness; 0 if there is none
    bint is_free, is_warm, links_slide
    double along, across  # a segment's drag over the time step
    double tether  # g
    # Of the last step.
    double heat_work, largest_turn, sharpest_bend
    double misfit  # Σ K d², with d what the step's linearity has added to a link's stretch
    double former_x, former_y  # of the base
    float slices[SLICES]  # times √(k_BT)


cdef int make_chain(Chain* chain, list owner, object config, dict state) except -1
cdef void step(Chain* chain, Stream* stream) noexcept nogil
cdef void undo(Chain* chain) noexcept nogil
cdef double bending_energy(Chain* chain) noexcept nogil
cdef double outer_energy(Chain* chain) noexcept nogil
