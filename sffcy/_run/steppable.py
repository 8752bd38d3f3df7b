"""What a single run and a set of replicas have in common, for those who drive either."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

from sffcy._base.errors import SffcyError
from sffcy._run.progress import Progress
from sffcy._run.stopping import StopRequests


class Steppable(ABC):
    @abstractmethod
    def steps(self) -> Iterator[Progress]: ...

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def close(self) -> None: ...

    def steps_until(self, stop: StopRequests) -> Iterator[Progress]:
        first = self.progress()
        for progress in self.steps():
            stop.note_step()
            # However short the walltime, get on, so that submitting again leads to an end.
            if stop.signal or (stop.requested and progress.is_beyond(first)):
                return
            yield progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except SffcyError:
            if kind is None:  # else the first error is the one to report
                raise
