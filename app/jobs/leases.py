"""Jobs as workers see them. A chunk is leased for a few seconds at a time, so a dead worker's chunk comes free."""

import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from .database import blobs, chunks, jobs
from .store import OPEN, Job, Store, packed

_PART = 2**20


@dataclass(frozen=True)
class Lease:
    store: Store
    job: Job
    number: int
    size: int
    token: str

    @property
    def renders(self) -> bool:
        return bool(self.number == self.job.chunks)

    def _update(self, connection: sql.Connection, **values: Any) -> bool:
        mine = (
            chunks.c.job == self.job.id,
            chunks.c.number == self.number,
            chunks.c.lease == self.token,
            ~chunks.c.finished,
        )
        return connection.execute(chunks.update().where(*mine).values(**values)).rowcount > 0

    def renew(self) -> bool:
        """False once the chunk is another's, or its job has ended."""
        with self.store.engine.begin() as connection:
            return self._update(connection, leased_until=time.time() + self.store.settings.job_lease_seconds)

    def release(self, *, tried: bool) -> None:
        with self.store.engine.begin() as connection:
            self._update(connection, leased_until=0, lease=None, attempts=chunks.c.attempts - int(not tried))

    def _blob(self, series: str, number: int, data: bytes) -> dict[str, Any]:
        return {"job": self.job.id, "series": series, "number": number, "data": data}

    def _advance(self, connection: sql.Connection, **values: Any) -> None:
        connection.execute(jobs.update().where(jobs.c.id == self.job.id, jobs.c.state.in_(OPEN)).values(**values))

    def finish(self, result: bytes) -> None:
        """Only the lease's holder can, and only once, so every chunk counts exactly once."""
        data = packed(result)
        with self.store.engine.begin() as connection:
            if self._update(connection, finished=True):
                connection.execute(blobs.insert(), self._blob("result", self.number, data))
                self._advance(
                    connection,
                    done=jobs.c.done + self.size,
                    chunks_done=jobs.c.chunks_done + 1,
                    bytes=jobs.c.bytes + len(data),
                )

    def _write_part(self, number: int, part: bytes) -> None:
        data = packed(part)
        with self.store.engine.begin() as connection:
            if self._update(connection, lease=self.token):
                connection.execute(blobs.insert(), self._blob(self.token, number, data))

    def finish_job(self, output: Iterable[bytes]) -> bool:
        held, parts, length = bytearray(), 0, 0
        for piece in output:
            held += piece
            length += len(piece)
            if len(held) >= _PART:
                self._write_part(parts, bytes(held))
                held, parts = bytearray(), parts + 1
        self._write_part(parts, bytes(held))
        expires, own = time.time() + self.store.settings.job_expiry_seconds, blobs.c.job == self.job.id
        with self.store.engine.begin() as connection:
            if not self._update(connection, finished=True):
                return False
            # The results stay, so that the job can be fetched in another format, and the input for its items' requests.
            needed = ["context", "payload", "result", self.token]
            connection.execute(blobs.delete().where(own, blobs.c.series.not_in(needed)))
            kept = sql.select(sql.func.sum(sql.func.length(blobs.c.data))).where(own).scalar_subquery()
            self._advance(connection, state="done", output=self.token, output_bytes=length, expires=expires, bytes=kept)
        return True


def _free(job: Any, now: float) -> tuple[sql.ColumnElement[bool], ...]:
    is_due = (chunks.c.number < job.chunks) | (chunks.c.number == job.chunks_done)
    return chunks.c.job == job.id, ~chunks.c.finished, chunks.c.leased_until < now, is_due


def _jobs_with_work() -> sql.Select[*tuple[Any, ...]]:
    has_work = sql.exists().where(*_free(jobs.c, time.time()))
    return jobs.select().where(jobs.c.state.in_(OPEN), has_work).order_by(jobs.c.served, jobs.c.created).limit(1)


def has_work(store: Store) -> bool:
    return store.first(_jobs_with_work()) is not None


def claim(store: Store) -> Lease | None:
    """The next chunk of the job that has waited longest for its turn."""
    while job := store.first(_jobs_with_work()):
        now, token = time.time(), secrets.token_hex(16)
        chunk = store.first(chunks.select().where(*_free(job, now)).order_by(chunks.c.number).limit(1))
        if chunk is None:
            continue
        if chunk.attempts >= store.settings.job_attempts:
            step = "Writing its output" if chunk.number == job.chunks else f"Part {chunk.number + 1} of {job.chunks}"
            error = (
                f"{step} crashed or was killed on each of {chunk.attempts} tries, so the job was given up. Look for "
                f"job {job.id} in the service's log; if memory ran out, send less at a time"
            )
            store.end(job.id, "failed", error=error)
            continue
        taking = chunks.update().where(
            *_free(job, now), chunks.c.number == chunk.number, chunks.c.attempts == chunk.attempts
        )
        until = now + store.settings.job_lease_seconds
        with store.engine.begin() as connection:
            if connection.execute(taking.values(lease=token, leased_until=until, attempts=chunk.attempts + 1)).rowcount:
                connection.execute(
                    jobs.update().where(jobs.c.id == job.id, jobs.c.state.in_(OPEN)).values(state="running", served=now)
                )
                return Lease(store, job, chunk.number, chunk.size, token)
    return None
