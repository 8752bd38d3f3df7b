"""A simulation in memory, for scripts and notebooks."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.errors import InputError
from sffcy._engine.engine import Engine
from sffcy._frames.mechanics import viewer_of
from sffcy._settings.config import Config, named_species
from sffcy._settings.limits import longest_time
from sffcy._settings.species import UNNAMED

_WORK_BETWEEN_SIGNALS = 500_000


@dataclass(frozen=True, eq=False)
class State:
    """A copy of the bound linkers, as arrays in order of x. Unlike a frame's, it is not scaled.

    Attributes
    ----------
    x, heads, heights
        The position of each linker, the height of its head, and that of the filament, in µm.
    directions
        The way that each head steps: +1 or −1, and 0 for thermal linkers.
    loads
        The force of the filament on each linker in pN, as the engine holds it.
    period
        The extent of the ring along x, in µm. None for a filament with ends, whose x is the
        position on the mesh, and whose heights include all the tilt that it has gathered.
    species
        The name of each linker's species: "default" if the settings name none.
    ids
        A number that names each linker for as long as it is bound, as in frames and in the log.

    Examples
    --------
    >>> import sffcy
    >>> simulation = sffcy.Simulation(seed=1)
    >>> simulation.advance(500.0)
    >>> bool(abs(simulation.state.loads.sum()) < 1e-3)
    True
    """

    x: NDArray[np.float64]
    heads: NDArray[np.float64]
    directions: NDArray[np.int8]
    heights: NDArray[np.float64]
    loads: NDArray[np.float64]
    period: float | None
    species: NDArray[np.str_]
    ids: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class RodState:
    """A copy of a rod's shape, and of its links from base to tip. Points are rows of x and y.

    Attributes
    ----------
    points
        The base, each joint and the tip, in µm.
    theta
        The angle of each segment in the room, in rad. It is not wrapped.
    arc
        The arc length of each link's foot, in µm. It and `force` have a frame's 7 digits.
    foot, head
        Each link's point on the rod, and its other end, in µm.
    force
        That of each link on the rod, as x and y, in pN.
    species, ids
        As in `State`.

    Examples
    --------
    >>> import sffcy
    >>> simulation = sffcy.Simulation(sffcy.examples()["spiral"], seed=1)
    >>> simulation.advance(5.0)
    >>> simulation.state.points.shape
    (61, 2)
    """

    points: NDArray[np.float64]
    theta: NDArray[np.float64]
    arc: NDArray[np.float64]
    foot: NDArray[np.float64]
    head: NDArray[np.float64]
    force: NDArray[np.float64]
    species: NDArray[np.str_]
    ids: NDArray[np.int64]


class Simulation:
    """A filament and its linkers, from time 0, to step through and look at.

    It records nothing: `run` is the way to results. The trajectory is that of `run` with the same
    settings and seed, however it is cut into calls. It can be pickled and copied, and each copy
    goes on as the original does.

    Parameters
    ----------
    config
        The settings: a mapping, the path of a TOML file, or a `Config`. Plain numbers are in µm,
        pN and s.
    seed
        Replaces that of the settings. If neither has one, it is drawn, and kept in
        `config.run.seed`.
    start
        As in `run`: a store whose state takes the place of the flat filament, and whose settings
        hold unless `config` gives others. Of a folder of replicas, the first is taken.
    at
        The simulated seconds in `start` at which to take the state. The default is the latest.

    Examples
    --------
    >>> import sffcy
    >>> simulation = sffcy.Simulation({"filament": {"length": 32}}, seed=1)
    >>> simulation.advance(500.0)
    >>> simulation.time
    500.0
    """

    def __init__(
        self,
        config: Config | Mapping[str, Any] | str | PathLike[str] | None = None,
        seed: int | None = None,
        *,
        start: str | PathLike[str] | None = None,
        at: float | str | None = None,
    ) -> None:
        overrides = {} if seed is None else {"run.seed": seed}
        if start is None and at is None:
            self._config = Config.load(config, overrides).seeded()
        else:
            from sffcy._run.origins import settings_from  # only now, since it loads the store

            self._config = settings_from(start, at, config, overrides).seeded()
        self._engine = Engine(self._config)

    def __getstate__(self) -> dict[str, Any]:
        # It takes no frames, but a checkpoint must count those that were due.
        interval = self._config.run.frame_interval
        frames = math.floor(self.time / interval)
        frames += frames * interval < self.time
        return vars(self) | {"_engine": self._engine.checkpoint() | {"frames": np.array(frames)}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=Engine(state["_config"], state["_engine"]))

    @property
    def config(self) -> Config:
        """The resolved settings."""
        return self._config

    @property
    def time(self) -> float:
        """Simulated seconds since the start."""
        return self._engine.time

    @property
    def state(self) -> State | RodState:
        """The linkers now, and a rod's shape. Looking does not change the trajectory."""
        names = np.array([*named_species(self._config)] or [UNNAMED])
        if self._config.filament.mechanics == "rod":
            return self._rod_state(names)
        rows, period = self._engine.linkers()
        bound = ~np.isnan(rows[1])
        x, heads, directions, heights, loads = rows[:, bound]
        names = names[self._engine.species()]
        ids = self._engine.ids()[np.flatnonzero(bound)]
        return State(
            x, heads, directions.astype(np.int8), heights, loads, period, names[bound], ids
        )

    def advance(self, duration: float) -> None:
        """Go on by `duration` simulated seconds. Ctrl-C stops it at a valid earlier time."""
        if not (isinstance(duration, numbers.Real) and 0 <= duration < math.inf):
            raise InputError(f"`duration` is a finite number of seconds ≥ 0, not {duration!r}.")
        until, longest = self.time + float(duration), longest_time(self._config)
        if until > longest:
            raise InputError(
                f"The clock cannot resolve these rates beyond {longest:.3g} s. Advance by less."
            )
        while self.time < until:
            self._engine.skip(until, _WORK_BETWEEN_SIGNALS)

    def _rod_state(self, names: NDArray[np.str_]) -> RodState:
        frame = {name: values[0] for name, values in self._engine.snapshot().items()}
        points, links, _ = viewer_of(self._config, frame).view(frame)
        return RodState(
            points,
            frame["theta"],
            arc=frame.get("arc", np.zeros(0))[links.site].astype(float),
            foot=links.foot,
            head=links.head,
            force=frame.get("force", np.zeros((0, 2)))[links.site].astype(float),
            species=names[links.species],
            ids=frame.get("ids", links.site)[links.site],
        )
