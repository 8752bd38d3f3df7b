"""Opening a run's rows, in whichever form they lie on the disk."""

from sffcy._frames.recording import Recording
from sffcy._store.opening import PathLike, is_saved_dataset, local_path
from sffcy._store.reader import StoreReader


def open_recording(path: PathLike) -> Recording:
    """A store, or a dataset that was saved from one."""
    if is_saved_dataset(path := local_path(path)):
        from sffcy._store.from_dataset import saved_recording  # xarray is slow to load

        return saved_recording(path)
    return StoreReader(path)
