"""A Dask client, for a cluster of our own on loopback or for one that the user started."""

import asyncio
import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dask.config
from distributed import Client, LocalCluster, Security
from distributed.comm import core

from ...common.errors import SvmcError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,  # its sampling takes time from the encoder
    # Dask's default makes the allocator hand every picture buffer back to the system.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    with ExitStack() as stack:
        stack.enter_context(_quiet_logs())
        address = scheduler or stack.enter_context(_local_cluster(workers or 1))
        try:
            if scheduler:
                asyncio.run(_knock(scheduler))
            with warnings.catch_warnings(action="ignore"):  # we compare the versions that matter
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            cause = "nothing answers" if isinstance(error, OSError) else str(error)
            raise SvmcError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


async def _knock(address: str) -> None:
    """A Client that trips over its address or TLS settings hangs as it is thrown away."""
    options = Security().get_connection_args("client")
    (await core.connect(address, CONNECT_SECONDS, **options)).abort()


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    with dask.config.set(_LOCAL_CONFIG):
        with _children_ignore_interrupts():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",  # a status port opens even with no dashboard
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # an even share of the machine would say nothing of what we need
                silence_logs=logging.CRITICAL,
            )
        try:
            yield cluster.scheduler_address
        finally:
            with suppress(OSError):
                cluster.close()


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches the whole process group, but it is for the command to answer."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs tracebacks for troubles that it then mends, or that we report in a line."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
