"""Running on a Dask cluster, which may be empty, grow, shrink and restart."""

import logging
import math
import time
from contextlib import suppress
from typing import Any

from simopt_rs.execution.backends.executor import ExecutorBackend
from simopt_rs.execution.backends.jobs import GivenUp
from simopt_rs.execution.backends.payload import Payload

_POLL_SECONDS = 0.25
_REMINDER_SECONDS = 60
_THIS_MACHINE = ("inproc://", "tcp://127.", "tcp://localhost:")
_log = logging.getLogger("simopt_rs")


class DaskBackend(ExecutorBackend):
    def __init__(self, payload: Payload, client: Any, timeout: float | None, verify: bool) -> None:
        super().__init__(payload, client.get_executor(pure=False), timeout, verify)
        self._client, self._threads = client, 0
        self.is_local = str(getattr(client.scheduler, "address", "")).startswith(_THIS_MACHINE)
        self._polled = self._warned = -math.inf

    @property
    def slots(self) -> int:
        """At least one, as an adaptive cluster starts workers only for work that is waiting."""
        if self._client.status in ("closing", "closed"):
            raise GivenUp("was waiting or running when the Dask client closed.")
        now = time.monotonic()
        if now >= self._polled + _POLL_SECONDS:
            self._polled = now
            with suppress(OSError):  # The client is trying to reconnect, and closes if it cannot.
                self._threads = sum(self._client.nthreads().values())
            if not self._threads and now >= self._warned + _REMINDER_SECONDS:
                self._warned = now
                _log.warning("The Dask cluster has no workers. The run is waiting for some.")
        return max(1, self._threads)

    def prepare(self, examples: object) -> None:
        _ = self.slots  # Packing can take a while, and an empty cluster is worth saying at once.
        super().prepare(examples)

    def close(self) -> None:
        with suppress(Exception):  # A client that has lost its scheduler cannot cancel anything.
            try:
                super().close()
            finally:
                self._executor.shutdown(wait=False)

    def _explained(self, error: BaseException) -> BaseException:
        if type(error).__name__ != "KilledWorker":
            return super()._explained(error)
        # Dask has tried it on one worker after another, and more tries could empty the cluster.
        deaths = getattr(error, "allowed_failures", 3) + 1
        return GivenUp(
            f"took {deaths} Dask workers down, or was sent along with a replication that did. "
            "Their logs may say why. With timeout, a crash ends only a process of its own."
        )
