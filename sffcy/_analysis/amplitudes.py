"""Each frame's mode amplitudes, a_n = √(2/L) ∫ θ(s) cos(nπs/L) ds, of runs and traces alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import naming, quoted, shortened
from sffcy._documents.columns import Columns, Series
from sffcy._documents.document import Topic
from sffcy._settings.values import Count

USUAL_MODES = range(1, 17)  # in tables and datasets, where nobody chose
UNIT = "µm^0.5"

_WHOLE = Count(1, 10**9)


@dataclass(frozen=True)
class Amplitudes:
    """A row for each frame of each filament."""

    names: Sequence[str]
    filament: Integers  # an index into `names`
    time: Floats
    length: Floats
    n: Integers
    values: NDArray[Any]  # by row and mode; complex in space, with a part for each normal
    time_unit: str = "s"
    every: int = 1  # of so many frames, one is here
    are_stills: bool = False

    @property
    def normals(self) -> list[NDArray[np.float32]]:
        parts = [self.values.real, self.values.imag][: 1 + np.iscomplexobj(self.values)]
        return [each.astype(np.float32) for each in parts]


class AmplitudeTable(Columns):
    """In a file each mode is a column. A dataset takes the `amplitudes` themselves."""

    def __init__(self, amplitudes: Amplitudes) -> None:
        self.amplitudes = found = amplitudes
        self["filament"] = Series(np.array(found.names)[found.filament])
        self["time"] = Series(found.time, found.time_unit)
        self["one_frame_in"] = Series(np.full(len(found.time), found.every))
        self["length"] = Series(found.length.astype(np.float32), "µm")
        for letter, values in zip("ab", found.normals, strict=False):
            for n, column in zip(found.n, values.T, strict=True):
                self[f"{letter}_{n}"] = Series(column, UNIT)


class FramesTopic(Topic):
    """What runs and traces show frame by frame."""

    def amplitudes(
        self, n: int | Iterable[int], every: int, filament: str | int | None
    ) -> Amplitudes:
        with naming("n"):
            modes = [_WHOLE.read(each) for each in (n if isinstance(n, Iterable) else [n])]
            if not modes:
                raise InputError("give at least one mode.")
        with naming("every"):
            every = _WHOLE.read(every)
        chosen = range(len(self._names())) if filament is None else [self._place_of(filament)]
        return self._amplitudes(np.unique(modes), every, chosen)

    def _table(self, every: int) -> dict[str, Columns]:
        found = self._amplitudes(np.array(USUAL_MODES), every, range(len(self._names())))
        return {"mode_amplitudes": AmplitudeTable(found)}

    def _place_of(self, filament: str | int) -> int:
        if str(filament) not in (names := self._names()):
            some = shortened(", ".join(names), 80) or "none"
            with naming("filament"):
                raise InputError(f"there is no {quoted(filament)}. The names are: {some}.")
        return names.index(str(filament))

    def _names(self) -> list[str]:
        raise NotImplementedError

    def _amplitudes(self, n: Integers, every: int, chosen: Sequence[int]) -> Amplitudes:
        """Of the filaments at these places among the names."""
        raise NotImplementedError
