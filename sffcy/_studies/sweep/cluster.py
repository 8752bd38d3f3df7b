"""Getting a Dask client: of a cluster on this machine, or of one that exists."""

import asyncio
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sffcy._base.errors import InputError, SffcyError
from sffcy._base.extras import require_extra
from sffcy._base.system import stop_signals_blocked
from sffcy._base.wording import is_in_a_command
from sffcy._settings.values import Count

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 1
_MOST_WORKERS_PER_CORE = 8
_STARTS = 4
_RECONNECTING = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")

_LOCAL_SETTINGS: dict[str, Any] = {
    # A laptop may sleep. A worker that dies is noticed by its nanny in any case.
    "distributed.scheduler.worker-ttl": None,
    # No web pages, and none of the sampling that feeds them: it takes time from the runs.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1000h",
    # glibc's own value. Dask's makes every large array a round trip to the kernel.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def check_choice(workers: object, scheduler: object) -> None:
    """Refuse what cannot work, before anything is written."""
    require_extra("sweep", "A sweep")
    is_named = isinstance(scheduler, str | Path)
    if is_named and not (Path(str(scheduler)).is_file() or _has_port(str(scheduler))):
        raise InputError(
            f"The scheduler {str(scheduler)!r} is neither an address like tcp://HOST:8786 nor a "
            "scheduler file."
        )
    if workers is None:
        return
    if scheduler is not None:
        raise InputError("Give a number of workers or a scheduler, not both.")
    try:
        Count(1, _MOST_WORKERS_PER_CORE * _cores()).read(workers)
    except InputError as error:
        raise InputError(f"workers: {error} This machine has {_cores()} cores.") from None


@contextmanager
def connected(workers: int | None, scheduler: Any, runs: int) -> Iterator["Client"]:
    """`scheduler` is an address, a scheduler file, a cluster or a client, which all stay up.

    Without one, a local cluster has a worker for each core, but no more than there are runs.
    """
    from distributed import Client

    with ExitStack() as stack:
        if isinstance(scheduler, Client):
            yield scheduler
        elif scheduler is not None:
            stack.enter_context(_without_tracebacks())
            yield stack.enter_context(_client_of(scheduler))
        else:
            # Ctrl-C and a batch queue signal every process. Only the driver then reacts, and asks
            # the workers for their checkpoints.
            with stop_signals_blocked():
                cluster = stack.enter_context(_local_cluster(min(local_workers(workers), runs)))
                client = stack.enter_context(Client(cluster, set_as_default=False))
            yield client


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs them as it tries to reach a lost scheduler. The driver says what has happened."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    loggers = [logging.getLogger(name) for name in _RECONNECTING]
    for logger in loggers:
        logger.addFilter(is_plain)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_plain)


def local_workers(workers: int | None) -> int:
    return int(workers or _cores())


def _cores() -> int:
    from dask.system import CPU_COUNT  # which heeds affinity and cgroups

    return int(CPU_COUNT)


def _has_port(address: str) -> bool:
    return re.fullmatch(r".+:\d+", address) is not None


def _client_of(scheduler: Any) -> "Client":
    from distributed import Client

    options: dict[str, Any] = {"address": scheduler}
    if isinstance(scheduler, str | Path) and Path(scheduler).is_file():
        options = {"scheduler_file": str(scheduler)}
    try:
        return Client(**options, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError):
        raise SffcyError(
            f"No Dask scheduler answers at {scheduler}. Check the address, and that it is running."
        ) from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The scheduler {str(scheduler)!r} cannot be used: {error}.") from None


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """Its workers end at once when this process does, however that ends."""
    import dask
    import distributed  # noqa: F401 (its defaults must be there first, or they leave with ours)

    with dask.config.set(_LOCAL_SETTINGS):
        cluster = _start_workers(workers)
        with cluster:
            try:
                yield cluster
            finally:
                if cluster.status.name == "running":
                    cluster.sync(_close_workers, cluster)


def _start_workers(workers: int) -> Any:
    """One that is killed as it starts takes the whole start with it, so a command tries again.

    A script does not, since the likelier cause there is that each worker runs it once more.
    """
    from distributed import LocalCluster

    for _ in range(_STARTS if is_in_a_command() else 1):
        try:
            return LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=None,
                # Even with no dashboard there is a web server, which would ask for port 8787.
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        except (OSError, RuntimeError) as error:
            cause = error
    remedy = (
        "Something kills them, such as a limit on memory. Try fewer with --workers."
        if is_in_a_command()
        else 'A script must start its sweep under `if __name__ == "__main__":`, because each '
        "worker imports it."
    )
    raise SffcyError(f"The workers did not start ({cause}). {remedy}")


async def _close_workers(cluster: Any) -> None:
    """The driver has waited for them as long as it may, and Dask would wait 5 s more."""
    closing = (nanny.close(timeout=_CLOSE_SECONDS) for nanny in cluster.workers.values())
    await asyncio.gather(*closing, return_exceptions=True)
