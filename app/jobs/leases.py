"""Hands chunks to workers.

A worker leases a chunk for a few seconds, and keeps renewing that lease. If the worker dies, the lease runs out and
another worker takes the chunk.
"""

import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from ..core.messages import phrase
from .database import blobs, chunks, jobs
from .store import OPEN_STATES, Job, Store, compress

_OUTPUT_PART_BYTES = 2**20


@dataclass(frozen=True)
class Lease:
    """One worker's right to run one chunk. Every write checks the token, so a lost lease changes nothing."""

    store: Store
    job: Job
    number: int
    size: int
    token: str

    @property
    def is_for_rendering(self) -> bool:
        return bool(self.number == self.job.chunks)

    def _update(self, connection: sql.Connection, **values: Any) -> bool:
        """Update the chunk's row if this lease still holds it, and return whether it does."""
        mine = (
            chunks.c.job == self.job.id,
            chunks.c.number == self.number,
            chunks.c.lease == self.token,
            ~chunks.c.finished,
        )
        return connection.execute(chunks.update().where(*mine).values(**values)).rowcount > 0

    def renew(self) -> bool:
        """Extend the lease. Return False if another worker has taken the chunk, or if the job has ended."""
        with self.store.engine.begin() as connection:
            return self._update(connection, leased_until=time.time() + self.store.settings.job_lease_seconds)

    def release(self, *, tried: bool) -> None:
        """Free the chunk for another worker. `tried` says whether this run counts as one of its attempts."""
        with self.store.engine.begin() as connection:
            self._update(connection, leased_until=0, lease=None, attempts=chunks.c.attempts - int(not tried))

    def _blob(self, series: str, number: int, data: bytes) -> dict[str, Any]:
        return {"job": self.job.id, "series": series, "number": number, "data": data}

    def _update_job(self, connection: sql.Connection, **values: Any) -> None:
        connection.execute(
            jobs.update().where(jobs.c.id == self.job.id, jobs.c.state.in_(OPEN_STATES)).values(**values)
        )

    def finish(self, result: bytes) -> None:
        """Store the chunk's result. This does nothing if the lease is lost, so each chunk counts exactly once."""
        data = compress(result)
        with self.store.engine.begin() as connection:
            if self._update(connection, finished=True):
                connection.execute(blobs.insert(), self._blob("result", self.number, data))
                self._update_job(
                    connection,
                    done=jobs.c.done + self.size,
                    chunks_done=jobs.c.chunks_done + 1,
                    bytes=jobs.c.bytes + len(data),
                )

    def _write_part(self, number: int, part: bytes) -> None:
        data = compress(part)
        with self.store.engine.begin() as connection:
            if self._update(connection, lease=self.token):
                connection.execute(blobs.insert(), self._blob(self.token, number, data))

    def finish_job(self, output: Iterable[bytes]) -> bool:
        """Store the rendered output and mark the job as done. Return False if the lease is lost."""
        buffer, parts, length = bytearray(), 0, 0
        for piece in output:
            buffer += piece
            length += len(piece)
            if len(buffer) >= _OUTPUT_PART_BYTES:
                self._write_part(parts, bytes(buffer))
                buffer, parts = bytearray(), parts + 1
        self._write_part(parts, bytes(buffer))
        expires, own = time.time() + self.store.settings.job_expiry_seconds, blobs.c.job == self.job.id
        with self.store.engine.begin() as connection:
            if not self._update(connection, finished=True):
                return False
            # Delete the output of earlier attempts. The results stay so that the job can be fetched in another format,
            # and the payloads stay so that each item's request can be shown.
            needed = ["context", "payload", "result", self.token]
            connection.execute(blobs.delete().where(own, blobs.c.series.not_in(needed)))
            kept = sql.select(sql.func.sum(sql.func.length(blobs.c.data))).where(own).scalar_subquery()
            self._update_job(
                connection, state="done", output=self.token, output_bytes=length, expires=expires, bytes=kept
            )
        return True


def _free_chunk_conditions(job: Any, now: float) -> tuple[sql.ColumnElement[bool], ...]:
    """Return the conditions under which a chunk of this job may be taken. Rendering is always the last."""
    is_due = (chunks.c.number < job.chunks) | (chunks.c.number == job.chunks_done)
    return chunks.c.job == job.id, ~chunks.c.finished, chunks.c.leased_until < now, is_due


def _next_job_query() -> sql.Select[*tuple[Any, ...]]:
    """The keys take turns, however many jobs each has. So do the jobs of one key."""
    is_open = jobs.c.state.in_(OPEN_STATES)
    turns = sql.select(jobs.c.owner, sql.func.max(jobs.c.served).label("served")).where(is_open).group_by(jobs.c.owner)
    owners, has_work = turns.subquery(), sql.exists().where(*_free_chunk_conditions(jobs.c, time.time()))
    ready = jobs.select().join(owners, owners.c.owner == jobs.c.owner).where(is_open, has_work)
    return ready.order_by(owners.c.served, jobs.c.served, jobs.c.created).limit(1)


def has_work(store: Store) -> bool:
    return store.first(_next_job_query()) is not None


def _give_up(store: Store, job: Job, number: int, tries: int) -> None:
    """Mark a job as failed, because this chunk has used all its attempts."""
    if number == job.chunks:
        step = phrase("job_step_rendering")
    else:
        step = phrase("job_step_chunk", number=number + 1, count=job.chunks)
    store.end(job.id, "failed", error=phrase("job_given_up", step=step, tries=tries, job=job.id)["message"])


def claim(store: Store) -> Lease | None:
    """Lease the next chunk of the job that has waited longest for its turn. Return None if there is no work."""
    while job := store.first(_next_job_query()):
        now, token = time.time(), secrets.token_hex(16)
        chunk = store.first(chunks.select().where(*_free_chunk_conditions(job, now)).order_by(chunks.c.number).limit(1))
        if chunk is None:
            continue
        if chunk.attempts >= store.settings.job_attempts:
            _give_up(store, job, chunk.number, chunk.attempts)
            continue
        # If another worker has taken the chunk in the meantime, this update matches no row.
        taking = chunks.update().where(
            *_free_chunk_conditions(job, now), chunks.c.number == chunk.number, chunks.c.attempts == chunk.attempts
        )
        until = now + store.settings.job_lease_seconds
        with store.engine.begin() as connection:
            if connection.execute(taking.values(lease=token, leased_until=until, attempts=chunk.attempts + 1)).rowcount:
                connection.execute(
                    jobs.update()
                    .where(jobs.c.id == job.id, jobs.c.state.in_(OPEN_STATES))
                    .values(state="running", served=now)
                )
                return Lease(store, job, chunk.number, chunk.size, token)
    return None
