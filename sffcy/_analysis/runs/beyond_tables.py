"""How far a run rests on unbinding rates that its tables do not hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from sffcy._analysis.runs.species import species_events
from sffcy._analysis.runs.trajectory import Trajectory
from sffcy._base.arrays import Floats
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import Sample
from sffcy._frames.records import table_events
from sffcy._settings.config import Config

_NOTABLE = 0.05  # of the detachments


def share_beyond_tables(
    sample: Sample, config: Config, events: dict[str, Floats]
) -> Estimate | None:
    """Of the unbindings and ruptures of species with a table, those at a load beyond it."""
    if not (tabled := table_events(config)):
        return None
    beyond = sum(events[event] for event in tabled.values())
    detachments = events["unbindings"] + events["ruptures"]
    if own := species_events(sample, config):
        has_table = [name in tabled for name in config.species]
        detachments = (own["unbindings"] + own["ruptures"])[:, has_table].sum(1, keepdims=True)
    return sample.estimate(np.asarray(beyond), detachments)


def table_warnings(runs: Sequence[Trajectory], share: Estimate | None) -> Iterator[str]:
    counted = set(table_events(runs[0].config).values())
    if not all(counted <= set(run.axes["event"]) for run in runs):
        yield (
            "This run has the law of sffcy 1.1: the unbinding rate is constant beyond its table, "
            "and by default linkers rupture at the table's end, which can make L_p far too large. "
            "A new run carries the table's last slope on."
        )
    elif share and (share.value or 0) > _NOTABLE:
        yield (
            f"{share.value:.0%} of the detachments were at loads beyond the unbinding_table, so "
            "the results rest on how it is continued. `sffcy info --plots` draws that."
        )
