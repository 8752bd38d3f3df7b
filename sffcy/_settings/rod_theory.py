"""What the rod's settings imply: its drag, its times, the step that it takes, and its limits."""

import math
from collections.abc import Callable

from sffcy._base.wording import brief, roughly
from sffcy._settings.ends import ENDS
from sffcy._settings.sections import Sections
from sffcy._settings.species import (
    active_species,
    fastest_free_stepping,
    free_stepping_rate,
    free_unbinding_rate,
)
from sffcy._settings.theory import Theory

FEWEST_SEGMENTS, MOST_SEGMENTS, MOST_LINKS, MOST_STEPS = 4, 200_000, 1_000_000, 1e13
RESOLVED_STEPS = 50  # a relaxation time of so many is right to 3%
FAULTS = (
    "The rod bent too sharply for its segments. Use a shorter filament.segment.",
    "The rod turned too far in one step. Use a shorter run.time_step.",
    "More motors bound than a frame can hold, since they stay bound far from the rod. Raise "
    "linkers.stiffness or linkers.unbinding_rate.",
)

_THIRD_WAVES = (7.855, 10.210, 10.996)  # qL, by `freedoms`
_ROUND = (1, 2, 2.5, 4, 5)  # the steps that divide round frame intervals
_SOFTEST = 1 / 20  # a segment over L_p
_WILDEST = 0.6  # rad, by which heat may turn a segment in a step
_JITTER_AMONG_LINKS = 0.045  # rad, r.m.s.
_TOO_LONG, _LONG = 10, 2.6  # times the chosen step
_MOST_IN_RANGE = 100  # motors in a square of that side
_LARGEST_FORCE = 10.0  # pN, that a motor is expected to pull with


def spacing(config: Sections) -> float:
    """The length a of a segment."""
    return config.filament.length / config.points


def drag(config: Sections) -> float:
    """ζ⊥ in pN s/µm², which is that of a slender cylinder unless it was given."""
    slenderness = math.log(config.filament.length / config.filament.diameter)
    return config.fluid.drag or 4 * math.pi * config.fluid.viscosity / (slenderness + 0.84)


def density(config: Sections) -> float:
    assert config.surface.density
    return config.surface.density


def time_step(config: Sections) -> float:
    assert config.run.time_step
    return config.run.time_step


def relaxation_time(config: Sections, third: bool = False) -> float:
    """ζ⊥/κq⁴ of a stiff rod's first mode, or of its third."""
    ends = ENDS[config.filament.ends]
    wave = (_THIRD_WAVES[ends.freedoms] if third else ends.slowest_wave) / config.filament.length
    return drag(config) / (config.kappa * wave**4)


def tether(config: Sections) -> float:
    """g, the stiffness that holds the jittered shape to the true one. See docs/methods.md."""
    if not config.thermal_energy:
        return 0.0
    least = 0.25 * spacing(config) * math.sqrt(drag(config) * config.kappa / time_step(config))
    return max(least, _tether_among_links(config)) if active_species(config) else least


def _tether_among_links(config: Sections) -> float:
    """Links are exact only for a small jitter. A large one makes them compress a soft rod."""
    loose = config.thermal_energy / _JITTER_AMONG_LINKS**2
    return max((loose / 2) ** 2 * spacing(config) / config.kappa, loose / config.points)


def thermal_turn(config: Sections) -> float:
    """A bound on the r.m.s. angle by which heat turns or jitters a segment in one step."""
    if not (stiffness := tether(config)):
        return 0.0
    local = 1 / (2 * math.sqrt(stiffness * config.kappa / spacing(config)))
    whole = 1 / (stiffness * config.points)
    rigid = 24 * time_step(config) / (drag(config) * config.filament.length**3)
    can_tilt = ENDS[config.filament.ends].can_tilt
    return math.sqrt(config.thermal_energy * (2 * local + can_tilt * (whole + rigid)))


def most_links(config: Sections) -> int:
    """On a surface, more than would lie within the reach of motors that pull their hardest."""
    if config.linkers.kind != "surface":
        return config.sites
    reach = config.surface.binding_range + usual_force(config, max) / config.linkers.stiffness
    expected = 2 * reach * config.filament.length * density(config)
    return math.ceil(expected + 6 * math.sqrt(expected)) + 8


def chosen_step(config: Sections) -> float:
    """`python -m tools.calibration.rod halving` shows how far the results depend on it."""
    zeta, kappa = drag(config), config.kappa
    steps = _steps_for_linkers(config) or [relaxation_time(config, True) / (2 * RESOLVED_STEPS)]
    if force := math.hypot(*config.filament.tip_force or (0,)):
        steps.append(kappa * zeta * (0.05 / force) ** 2)  # the tip turns by 0.05 rad at first
    if heat := config.thermal_energy:
        steps.append(0.01 * zeta * config.filament.length**3 / (24 * heat))  # the whole by 0.1
    return _rounded_down(min(steps))


def _steps_for_linkers(config: Sections) -> list[float]:
    species, linkers = active_species(config).values(), config.linkers
    if not species:
        return []
    rates, force = [], usual_force(config, min)
    for each in species:
        speed = free_stepping_rate(each) * each.step_size
        # A load must change little in a step, and few links may come or go.
        rates += [7 * speed * linkers.stiffness / force, 100 * free_unbinding_rate(each)]
        rates.append(each.binding_rate * (4 if linkers.kind == "surface" else 40))
    gap = config.filament.length / config.sites
    if linkers.kind == "surface":
        gap = min(1 / (2 * config.surface.binding_range * density(config)), config.filament.length)
    zeta, kappa, heat = drag(config), config.kappa, config.thermal_energy
    if linkers.slides:  # bends push the rod along, against the drag alone
        rates.append(10 * force**2 / (kappa * zeta * config.fluid.drag_ratio))
    if heat:  # the step does not know that new bends shorten the rod between two links
        length = (math.sqrt(kappa**2 / (heat * linkers.stiffness * gap))) ** (2 / 3)
        rates.append(kappa / (10 * zeta * length**4) * (length < gap))
        # The tether adds a friction of g dt/2, and so this many steps to a span's relaxation.
        delay = _tether_among_links(config) * gap**2 / (2 * kappa * spacing(config))
        turnover = max(max(x.binding_rate, free_unbinding_rate(x), 1e-9) for x in species)
        rates.append(delay / (0.008 / turnover + 0.002 * zeta * gap**4 / kappa))
    return [1 / max(*rates, 1e-9)]


def usual_force(config: Sections, pick: Callable[..., float]) -> float:
    species = active_species(config).values()
    return pick(min(pick(x.stall_force, x.detachment_force), _LARGEST_FORCE) for x in species)


def _rounded_down(value: float, digits: tuple[float, ...] = _ROUND) -> float:
    exponent = math.floor(math.log10(value * (1 + 1e-9)))
    steps = (float(f"{each}e{exponent}") for each in digits)
    return max(each for each in steps if each <= value * (1 + 1e-8))


class _Rod(Theory):
    MODEL = "an inextensible rod with local drag and thermal noise, in implicit steps"
    FAULTS = FAULTS
    has_small_slopes = False
    is_in_a_fluid = True

    def derived(self, config: Sections) -> dict[str, float]:
        """The usual frames and length of a run follow its motors' steps, or else its relaxation."""
        step, species = chosen_step(config), active_species(config).values()
        pace = fastest_free_stepping(species) if species else 0
        interval = _rounded_down(100 / pace if pace else relaxation_time(config) / 4, (1, 2, 5))
        return {
            "time_step": step,
            "frame_interval": min(max(interval, step, 1e-9), 1e9),
            "time": min(max(interval, step, 1e-9), 1e9) * 20_000,
        }

    def event_rate(self, config: Sections) -> float:
        return 10 / time_step(config)  # so that limits.MOST_EVENTS are MOST_STEPS

    def beyond_limits(self, config: Sections) -> tuple[str, str] | None:
        step, chosen = time_step(config), chosen_step(config)
        if spacing(config) > _SOFTEST * config.thermal_persistence_length:
            most = brief(_rounded_down(_SOFTEST * config.thermal_persistence_length))
            return "filament.segment", f"heat would bend the joints too far. Use {most} µm or less."
        if most_links(config) > MOST_LINKS:
            return "surface.density", f"over {MOST_LINKS:,} motors could bind. Use fewer."
        if (config.surface.density or 0) * config.surface.binding_range**2 > _MOST_IN_RANGE:
            return "surface.binding_range", "it takes in too many motors. Write its unit: 20 nm."
        is_pulled = active_species(config) or config.filament.tip_force
        if step > chosen and (
            thermal_turn(config) > _WILDEST
            or (step > _TOO_LONG * chosen and active_species(config))
        ):
            return "run.time_step", (
                f"{brief(step)} s is too long for {'these forces' if is_pulled else 'this heat'}, "
                f"and would give wrong numbers. Leave it out, to get {brief(chosen)} s."
            )
        if config.run.frame_interval < step * (1 - 1e-9):
            return "run.frame_interval", (
                f"it is shorter than the time step of {brief(step)} s, so frames would repeat. "
                "Lengthen it, or give a shorter run.time_step."
            )
        if config.run.time / step > MOST_STEPS:
            return "run.time", (
                f"it takes {roughly(config.run.time / step)} steps of {brief(step)} s, and the "
                f"limit is {brief(MOST_STEPS)}. Shorten the run, or lengthen run.time_step."
            )
        return None

    def caution(self, config: Sections) -> str | None:
        step, chosen = time_step(config), chosen_step(config)
        if step > _LONG * chosen and active_species(config):
            return (
                f"A run.time_step of {brief(step)} s may move the results by several per cent. "
                f"Left out, it would be {brief(chosen)} s."
            )
        steps = config.run.frame_interval / step
        if steps < RESOLVED_STEPS and abs(steps - round(steps)) > 1e-6:
            return (
                f"run.frame_interval is no multiple of the time step of {brief(step)} s, so the "
                "shapes lie unevenly in time. Give a run.time_step that divides it."
            )
        return self.stays_flat(config)

    def stays_flat(self, config: Sections) -> str | None:
        if config.thermal_energy or any(x.binding_rate for x in active_species(config).values()):
            return None
        return "With neither heat nor motors, the rod comes to rest."

    def resolved_time(self, config: Sections) -> float:
        return RESOLVED_STEPS * time_step(config)

    def exact_length(self, config: Sections) -> float | None:
        is_pulled = active_species(config) or config.filament.tip_force
        return None if is_pulled or not config.thermal_energy else config.thermal_persistence_length

    def validity_warning(self, config: Sections, angle: float, length: float) -> str | None:
        return None


BY_LINKERS: dict[str, Theory] = dict.fromkeys(("active", "surface", "none"), _Rod())
