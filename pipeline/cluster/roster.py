"""Keeps watch on a cluster's workers, which come and go."""

import time
from typing import Any

from distributed import Client

from ...common.errors import SvmcError
from ...media.base import Warn
from . import tasks
from .connection import CONNECT_SECONDS, check_dask

LOOK_SECONDS = 1.0
GRACE_SECONDS = 20.0  # with no worker left; Dask restarts a dead one in a few


class Roster:
    def __init__(self, client: Client, warn: Warn) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._looked = self._last_seen = time.monotonic()
        self.threads = 0
        if not self._look():
            warn("the scheduler has no workers yet; waiting for one")
            while not self._look():
                time.sleep(LOOK_SECONDS)

    def watch(self) -> None:
        """Call often. Raises if a newcomer is unfit, or if all workers stay away."""
        if self._client.status != "running":
            raise SvmcError("the connection to the scheduler was lost")
        if time.monotonic() > self._looked + LOOK_SECONDS:
            self._look()
            self._require_hope()

    def wait_for_any(self) -> None:
        while not self._look():
            time.sleep(LOOK_SECONDS)
            self._require_hope()

    def _require_hope(self) -> None:
        if self._looked > self._last_seen + GRACE_SECONDS:
            raise SvmcError(
                f"the cluster has lost all its workers, and none came back in {GRACE_SECONDS:g} s"
            )

    def _look(self) -> bool:
        """Whether there is any worker."""
        threads: Any = self._client.nthreads()
        if newcomers := sorted(threads.keys() - self._checked):
            self._check(newcomers)
        self.threads = sum(threads.values())
        self._looked = time.monotonic()
        if threads:
            self._last_seen = self._looked
        return bool(threads)

    def _check(self, workers: list[str]) -> None:
        """A worker that has just died gives no answer, and is no stranger."""
        client: Any = self._client
        try:
            versions = client.sync(
                client.scheduler.broadcast,
                msg={"op": "versions"},
                workers=workers,
                on_error="ignore",
                callback_timeout=3 * CONNECT_SECONDS,
            )
        except (TimeoutError, KeyError):
            return
        for worker, found in versions.items():
            check_dask(f"worker {worker}", found)
        codecs = client.run(tasks.codec_version, workers=list(versions), on_error="return")
        for worker, codec in codecs.items():
            if not isinstance(codec, OSError):
                tasks.check_version(worker, codec, tasks.codec_version())
                self._checked.add(worker)
