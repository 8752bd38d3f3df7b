"""Keeping recurring work to a share of the processor, so that the run keeps its speed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Budget:
    """Work is due again once it has cost only `share` of the time, and `gap` seconds are over."""

    def __init__(self, share: float, gap: float) -> None:
        self._share, self._gap = share, gap
        self._started = -float("inf")
        self._cost = 0.0

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._started + max(self._gap, self._cost / self._share)

    @contextmanager
    def spending(self) -> Iterator[None]:
        # The thread's own time: waiting for a busy machine takes nothing from the run.
        self._started, before = time.monotonic(), time.thread_time()
        yield
        self._cost = time.thread_time() - before
