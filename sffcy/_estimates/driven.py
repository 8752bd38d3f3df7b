"""One verdict from all the tests of whether something other than heat moves a filament."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from sffcy._base.wording import Word
from sffcy._documents.records import Record, Shown

FALSE_ALARMS = 0.01


class Evidence(Word):
    EXCESS = "excess"
    BEAT = "beat"
    ARROW = "arrow of time"
    HEAT = "fit of heat alone"
    GLIDING = "gliding"
    SETTINGS = "settings"  # of a run


class Drive(Word):
    DRIVEN = "driven"
    NOT_THERMAL = "not thermal"  # heat does not explain it, and the cause may be the tracer
    NO_SIGN = "no sign"
    THERMAL = "thermal"  # which only a run's settings can show
    UNTESTED = "untested"


# Each test's share of the false alarms. The excess is the one that sees random pushes.
_SHARES = {Evidence.EXCESS: 0.4, Evidence.BEAT: 0.2, Evidence.ARROW: 0.2, Evidence.HEAT: 0.2}


@dataclass(frozen=True)
class Driven(Record):
    verdict: Annotated[str, Shown()] = Drive.UNTESTED  # a Drive
    p_value: Annotated[float | None, Shown()] = None  # of heat alone, by all the tests together
    evidence: tuple[str, ...] = ()  # what speaks against heat
    tested: tuple[str, ...] = ()


def driven_by(p_values: Mapping[Evidence, float | None], glides: bool = False) -> Driven:
    """The least p over its share: Bonferroni's rule, which holds however the tests are related."""
    made = {test: p for test, p in p_values.items() if p is not None}
    whole = sum(_SHARES[test] for test in made)
    adjusted = {test: min(p * whole / _SHARES[test], 1.0) for test, p in made.items()}
    found = [Evidence.GLIDING] * glides + [x for x, p in adjusted.items() if p < FALSE_ALARMS]
    if found:
        verdict = Drive.NOT_THERMAL if found == [Evidence.HEAT] else Drive.DRIVEN
    else:
        verdict = Drive.NO_SIGN if made else Drive.UNTESTED
    return Driven(verdict, min(adjusted.values(), default=None), tuple(found), tuple(made))
