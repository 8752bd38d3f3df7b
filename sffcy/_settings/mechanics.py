"""The list of mechanics: what moves the filament, whichever linkers pull on it.

`_frames.mechanics` lists what each records, and `_engine.mechanics` its loops.
"""

from collections.abc import Mapping

from sffcy._settings import rod_theory, spline_theory
from sffcy._settings.sections import Sections
from sffcy._settings.theory import Theory

_MECHANICS: dict[str, Mapping[str, Theory]] = {
    "spline": spline_theory.BY_LINKERS,
    "rod": rod_theory.BY_LINKERS,
}


def mechanics_of(config: Sections) -> str:
    return config.filament.mechanics


def theory_of(config: Sections) -> Theory:
    return _MECHANICS[mechanics_of(config)][config.linkers.kind]
