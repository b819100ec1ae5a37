"""Connects to PostgreSQL with a timeout on every statement, in case the server stops answering.

A proxy or a frozen host still acknowledges packets, so neither TCP nor the server's own timeouts would end the wait.
"""

import threading
import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

from ..core.messages import phrase
from .outages import StoreUnusable

Result = TypeVar("Result")

_PING_SECONDS = 2.0  # If a ping times out too early, the only cost is a new connection.
_STATEMENT_SECONDS = 15.0  # This limits the time in which no byte moves, so a large transfer may take longer.
_ORPHAN_SECONDS = 30  # The server releases a transaction's locks when its client has been silent this long.
_SLOW_FAILURE_SECONDS = 1.0  # If connecting takes longer than this to fail, the server counts as silent.


class _TimedConnection(psycopg.Connection[Any]):
    def wait(self, gen: PQGen[Result], *args: Any, **options: Any) -> Result:
        return super().wait(self._with_idle_timeout(gen), *args, **options)

    def _with_idle_timeout(self, exchange: PQGen[Result]) -> PQGen[Result]:
        """Wrap psycopg's generator for one exchange with the server. Raise if the socket stays idle for too long.

        psycopg resumes this generator when the socket is ready, and with a false value several times a second.
        """
        # Only the connection pool's ping runs outside a transaction.
        timeout = _PING_SECONDS if self.autocommit else _STATEMENT_SECONDS
        try:
            wanted, last_active = next(exchange), time.monotonic()
            while (ready := (yield wanted)) or time.monotonic() - last_active < timeout:
                wanted = exchange.send(ready)
                last_active = time.monotonic() if ready else last_active
        except StopIteration as end:
            result: Result = end.value
            return result
        self.pgconn.finish()
        raise psycopg.OperationalError("timeout expired")


class Connector:
    """Opens connections. While the server is silent, only one thread waits for it, and the others fail at once."""

    def __init__(self) -> None:
        self._is_silent = False
        self._probe_lock = threading.Lock()

    def connect(self, _dialect: object, _record: object, args: list[Any], options: dict[str, Any]) -> _TimedConnection:
        if not self._is_silent:
            return self._attempt(args, options)
        if not self._probe_lock.acquire(blocking=False):
            raise StoreUnusable(phrase("store_silent"))
        try:
            return self._attempt(args, options)
        finally:
            self._probe_lock.release()

    def _attempt(self, args: list[Any], options: dict[str, Any]) -> _TimedConnection:
        began = time.monotonic()
        try:
            connection = _TimedConnection.connect(*args, **options)
        except psycopg.Error:
            self._is_silent = time.monotonic() - began > _SLOW_FAILURE_SECONDS
            raise
        self._is_silent = False
        try:
            # We use a statement, because PgBouncer would refuse this setting among the connection's options.
            connection.execute(f"SET idle_in_transaction_session_timeout = '{_ORPHAN_SECONDS}s'")
            connection.commit()
        except BaseException:
            connection.close()
            raise
        return connection
