"""A Dask client, for a cluster of our own on loopback or for one that the user started."""

import asyncio
import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from typing import Any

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
    # A status port always opens, and asks for no credentials, so it is given nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.dashboard.tls": {"cert": None, "key": None, "ca-file": None},
    # The user's settings are for their own certificates, and may not suit the temporary ones.
    "distributed.comm.tls.ciphers": None,
    "distributed.comm.tls.min-version": 1.2,
    "distributed.comm.tls.max-version": None,
}


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    with ExitStack() as stack:
        stack.enter_context(_quiet_logs())
        address = scheduler
        security = None
        if address is None:
            address, security = stack.enter_context(_local_cluster(workers or 1))
        try:
            if scheduler:
                check_dask(f"the scheduler at {scheduler}", asyncio.run(_ask_versions(scheduler)))
            with warnings.catch_warnings(action="ignore"):  # we compare the versions that matter
                client = Client(
                    address, timeout=CONNECT_SECONDS, set_as_default=False, security=security
                )
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            cause = "nothing answers" if isinstance(error, OSError) else str(error)
            raise SvmcError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


async def _ask_versions(address: str) -> Any:
    """By hand, since a Client that trips over its address, TLS or the other's Dask hangs."""
    comm = await core.connect(address, CONNECT_SECONDS, **Security().get_connection_args("client"))
    try:
        await comm.write({"op": "versions", "reply": True})
        return await asyncio.wait_for(comm.read(), CONNECT_SECONDS)
    finally:
        comm.abort()


def check_dask(who: str, versions: Any) -> None:
    """Dask's messages change from release to release, so all its processes need the same one."""
    packages = versions.get("packages", {}) if isinstance(versions, dict) else {}
    theirs = packages.get("distributed") or "of an unknown version"
    if theirs != (ours := version("distributed")):
        raise SvmcError(
            f"{who} has Dask {theirs}, and this machine {ours}; install the same on both"
        )


@contextmanager
def _local_cluster(workers: int) -> Iterator[tuple[str, Security]]:
    """Any user of this machine can reach loopback, so only holders of a new key are let in."""
    with dask.config.set(_LOCAL_CONFIG):
        try:
            security = Security.temporary()
        except ImportError:
            raise SvmcError(
                "--workers needs the cryptography package: in SVMC's folder, "
                "pip install '.[cluster]'"
            ) from None
        with _children_ignore_interrupts():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                protocol="tls://",
                security=security,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # an even share of the machine would say nothing of what we need
                silence_logs=logging.CRITICAL,
            )
        try:
            yield cluster.scheduler_address, security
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
