"""Keeping recurring work to a share of the processor, so that the run keeps its speed."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Throttle:
    """Work is due again once it has cost only `share` of the time on `clock`.

    Beside a run, that is processor time: the share then holds on a busy machine too. Whatever the
    cost, the wait is between `least` and `most` wall-clock seconds.
    """

    def __init__(
        self,
        least: float,
        most: float = math.inf,
        share: float = 1.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._share, self._clock, self._least, self._most = share, clock, least, most
        self._charged = self._paid = -math.inf

    @property
    def is_due(self) -> bool:
        waited = time.monotonic() - self._charged
        return waited >= self._most or (waited >= self._least and self._clock() >= self._paid)

    def charge(self, cost: float = 0.0) -> None:
        self._charged, self._paid = time.monotonic(), self._clock() + cost / self._share

    @contextmanager
    def spending(self) -> Iterator[None]:
        """Charges what this thread computes meanwhile."""
        before = time.thread_time()
        yield
        self.charge(time.thread_time() - before)
