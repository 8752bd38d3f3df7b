"""What the rod records beside the common variables: its place in the room, and its links."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._frames.records import CASCADE_FRAME, LEDGER_FRAME, LINKER_EVENTS, burst_axes
from sffcy._frames.schema import Contents, Variable
from sffcy._settings.config import Config, named_species
from sffcy._settings.rod_theory import most_links
from sffcy._settings.species import active_species

EVENTS = (*LINKER_EVENTS, "back_steps", "end_detachments")
WORK_TERMS = ("steps", "bindings", "heat", "detachments", "drag")  # the first three put energy in

_SHAPE = {
    "theta": Variable(("s",), "f8", "rad", "angle of each segment in the room, not wrapped"),
    "origin": Variable(("xy",), "f8", "um", "position of the base"),
}
# The links fill the first places of `site`, in no order.
_LINKS = {
    "arc": Variable(("site",), "f4", "um", "arc length of the link's foot; NaN if there is none"),
    "load": Variable(("site",), "f4", "pN", "size of the link's force; negative if it assists"),
    "force": Variable(("site", "xy"), "f4", "pN", "force of the link on the rod"),
}
_SPECIES = {
    "species": Variable(("site",), "i1", "1", "the linker's place in species_name; -1 if empty"),
}


def contents(config: Config) -> Contents:
    axes: Arrays = {"xy": np.array(["x", "y"])}
    if not active_species(config):
        return Contents(_SHAPE, axes, EVENTS)
    variables = _SHAPE | _LINKS | CASCADE_FRAME | LEDGER_FRAME
    axes |= {"site": np.arange(most_links(config)), "work_term": np.array(WORK_TERMS)}
    species = _SPECIES if named_species(config) else {}
    return Contents(variables | species, axes | burst_axes(config), EVENTS)
