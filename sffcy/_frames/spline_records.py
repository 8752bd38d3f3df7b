"""What the spline records beside the common variables: heights at the sites of its mesh."""

import numpy as np

from sffcy._frames.records import CASCADE_FRAME, LEDGER_FRAME, LINKER_EVENTS, TRIGGERS, burst_axes
from sffcy._frames.schema import Contents, Variable
from sffcy._settings.config import Config, ends_of, named_species
from sffcy._settings.species import active_species

# A new event goes last, so that an older store's events are the first of today's.
ACTIVE_EVENTS = (
    *LINKER_EVENTS,
    "site_moves",
    "blocked_moves",  # length checks that found the filament too long and no site to remove
    *(f"avalanches_{trigger}" for trigger in TRIGGERS),
    *(f"cascades_{trigger}" for trigger in TRIGGERS),
)
END_EVENTS = ("end_detachments",)  # linkers that slid off a free end
# Steps put energy in, and the others take it out. Site moves answer for their avalanches too.
WORK_TERMS = ("steps", "detachments", "site_moves")
# `steps` counts the local moves that were accepted, and `tents` the collective ones.
THERMAL_EVENTS = (*LINKER_EVENTS, "site_moves", "step_tries", "tents", "tent_tries")

_SITES = {
    "x": Variable(("site",), "f4", "um", "position of the site, times scale; NaN past the last"),
    "height": Variable(("site",), "f8", "um", "height of the filament, times scale"),
    "load": Variable(("site",), "f4", "pN", "force of the filament on the linker; 0 if none"),
    "sites": Variable((), "i4", "1", "number of sites"),
    "mean_height": Variable((), "f8", "um", "mean height of the filament, not scaled"),
    "scale": Variable((), "f8", "1", "filament.length over the contour length"),
}
_TILT = {"tilt": Variable((), "f8", "1", "slope that was taken out of the heights")}
_HEADS = {
    "head": Variable(("site",), "f8", "um", "height of the head, times scale; NaN if empty"),
    "direction": Variable(("site",), "i1", "1", "stepping direction; 0 if the site is empty"),
    "side": Variable(("site",), "i1", "1", "+1 or -1: taut, with the head above or below; else 0"),
}
_SPECIES = {
    "species": Variable(("site",), "i1", "1", "the linker's place in species_name; -1 if empty"),
}


def contents(config: Config) -> Contents:
    has_ends = not ends_of(config).is_ring
    variables = _SITES | (_TILT if has_ends else {})
    # The contour is at least as long as the period, so only rounding can add a site.
    sites = {"site": np.arange(config.sites + 1)}
    if not active_species(config):
        return Contents(variables, sites, THERMAL_EVENTS)
    variables |= _HEADS | CASCADE_FRAME | LEDGER_FRAME | (_SPECIES if named_species(config) else {})
    events = ACTIVE_EVENTS + (END_EVENTS if has_ends else ())
    axes = sites | burst_axes(config) | {"work_term": np.array(WORK_TERMS)}
    return Contents(variables, axes, events)
