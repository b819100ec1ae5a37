"""Jobs as their owners see them: submitted, read, cancelled and expired."""

import json
import math
import secrets
import threading
import time
import zlib
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sql

from ..analyses.batch.work import Batch
from ..analyses.sensitivity.analysis import Sensitivity
from ..core.errors import Code, Refusal, refusal
from ..core.logs import fields, log
from ..core.settings import Settings
from ..execution.chunked_work import Plan, Work
from ..formats.reading.pieces import LONG, PiecewiseDecoder
from ..models.registry import MODELS
from .database import blobs, chunks, database_for, jobs, migrate
from .outages import FULL, Unusable, lacks_room, store_fault
from .sqlite_file import SqliteFile

OPEN = ("queued", "running")
_EMPTIED = ("failed", "cancelled")  # of such a job only its own row is kept
_BLOBS_A_DELETE = 200  # so that no statement is long, however large the job
_FULL_SECONDS = 60  # for which a write that found no room is held against the store
_KINDS: dict[str, type[Batch | Sensitivity]] = {kind.kind: kind for kind in (Batch, Sensitivity)}

Job = sql.Row[Any]


class Ticket(NamedTuple):
    """Who asks for a job, and for what."""

    owner: str
    format: str
    idempotency_key: str | None = None
    fingerprint: str = ""  # of the request, if it has such a key


def packed(data: bytes) -> bytes:
    return zlib.compress(data, 1)


def _gone() -> Refusal:
    return refusal("id", "The job was cancelled or expired while it was being read", Code.JOB_CANCELLED)


class Store:
    def __init__(self, settings: Settings, connections: int | None = None) -> None:
        self.settings, self._connections = settings, connections
        self._engine: sql.Engine | None = None
        self._file: SqliteFile | None = None
        self._creating = threading.Lock()
        self._is_migrated = False
        self._found_full = -math.inf

    @property
    def engine(self) -> sql.Engine:
        """Opened on first use, so that the service starts and solves while its database is away."""
        with self._creating:
            if self._engine is None:
                self._engine, self._file = database_for(self.settings, self._connections)
                sql.event.listen(self._engine, "handle_error", self._note_if_full)
        if not self._is_migrated:  # outside the lock, where threads would wait for a silent database one after another
            migrate(self._engine)
            self._is_migrated = True
        return self._engine

    def _note_if_full(self, context: sql.engine.ExceptionContext) -> None:
        if lacks_room(context.original_exception):
            self._found_full = time.monotonic()

    def close(self) -> None:
        if self._engine is not None:
            self._engine.dispose()

    def first(self, query: sql.Select[*tuple[Any, ...]]) -> Job | None:
        with self.engine.connect() as connection:
            return connection.execute(query).first()

    def find(self, job_id: str, owner: str) -> Job:
        alive = jobs.c.expires.is_(None) | (jobs.c.expires > time.time())
        plausible = job_id.isascii() and job_id.isalnum()
        job = self.first(jobs.select().where(jobs.c.id == job_id, jobs.c.owner == owner, alive)) if plausible else None
        if job is None:
            raise refusal(
                "id", "There is no such job for this API key, or it has expired: send it again", Code.NOT_FOUND
            )
        return job

    def earlier(self, ticket: Ticket) -> Job | None:
        """The job that this very request has already made."""
        if ticket.idempotency_key is None:
            return None
        job = self.first(
            jobs.select().where(jobs.c.owner == ticket.owner, jobs.c.idempotency_key == ticket.idempotency_key)
        )
        if job and job.expires and job.expires <= time.time():
            self._remove(job.id)
            return None
        if job and job.fingerprint != ticket.fingerprint:
            message = "This idempotency key was used for a different request: use a new key for new work"
            raise refusal("Idempotency-Key", message, Code.IDEMPOTENCY_CONFLICT)
        return job

    def require_room(self, size: int = 0) -> None:
        most_jobs, most_bytes = self.settings.max_open_jobs, self.settings.max_stored_bytes
        if size > most_bytes:
            message = (
                f"This job needs more than the {most_bytes:,} bytes kept for all (JOINTLOT_MAX_STORED_BYTES): split it"
            )
            raise refusal("body", message, Code.TOO_LARGE)
        with self.engine.connect() as connection:
            totals = sql.select(sql.func.count().filter(jobs.c.state.in_(OPEN)), sql.func.sum(jobs.c.bytes))
            waiting, stored = connection.execute(totals).one()
        if waiting >= most_jobs:
            message = f"{waiting:,} jobs are unfinished, which is the limit (JOINTLOT_MAX_OPEN_JOBS): try again later"
            raise refusal("async", message, Code.OVERLOADED)
        if (stored or 0) + size > most_bytes:
            message = "The job store is full (JOINTLOT_MAX_STORED_BYTES): delete finished jobs, or try again later"
            raise refusal("async", message, Code.OVERLOADED)
        if self._file:
            self._file.require_room(size)

    def require_writable(self) -> None:
        """Raise as storing a job would, as far as that can be told without storing one."""
        engine = self.engine
        if self._file:
            self._file.require_room(0)
        else:
            with engine.connect() as connection:  # a standby refuses even this, and so does a lack of rights
                connection.execute(jobs.update().where(sql.false()).values(served=0))
        if time.monotonic() - self._found_full < _FULL_SECONDS:
            raise Unusable(FULL)

    def submit(self, plan: Plan, ticket: Ticket) -> Job:
        """Store a job whole or not at all."""
        work, job_id = plan.work, secrets.token_hex(16)
        context = packed(orjson.dumps(work.context))
        self.require_room(plan.bytes + len(context))
        described = {"kind": work.kind, "model": work.model.name, "total": plan.total, "chunks": plan.count}
        try:
            with self.engine.begin() as connection:
                row = {"id": job_id, "state": "queued", "created": time.time(), "bytes": plan.bytes + len(context)}
                connection.execute(jobs.insert(), row | described | ticket._asdict())
                connection.execute(blobs.insert(), {"job": job_id, "series": "context", "number": 0, "data": context})
                sizes = []
                for number, (size, payload) in enumerate(plan):
                    sizes.append(size)
                    connection.execute(
                        blobs.insert(), {"job": job_id, "series": "payload", "number": number, "data": packed(payload)}
                    )
                connection.execute(
                    chunks.insert(), [{"job": job_id, "number": n, "size": size} for n, size in enumerate([*sizes, 0])]
                )
        except sql.exc.IntegrityError:  # a retry got there first
            if job := self.earlier(ticket):
                return job
            raise
        self._found_full = -math.inf
        return self.find(job_id, ticket.owner)

    def _blob(self, job_id: str, series: str, number: int, lacking: Refusal | None = None) -> bytes:
        found = self.first(
            sql.select(blobs.c.data).where(blobs.c.job == job_id, blobs.c.series == series, blobs.c.number == number)
        )
        if found is None:
            raise lacking or _gone()
        return zlib.decompress(found.data)

    def work(self, job: Job) -> Work:
        text = self._blob(job.id, "context", 0).decode()
        context = orjson.loads(text) if len(text) < LONG else PiecewiseDecoder(json.JSONDecoder()).decode(text)
        return _KINDS[job.kind](MODELS[job.model], context)

    def payload(self, job: Job, number: int) -> bytes:
        dropped = refusal("id", "This job was finished by an earlier release, which kept no input: send it again")
        return self._blob(job.id, "payload", number, dropped if job.state == "done" else None)

    def result(self, job: Job, number: int) -> bytes:
        return self._blob(job.id, "result", number)

    def results(self, job: Job) -> Iterator[bytes]:
        return (self.result(job, number) for number in range(job.chunks))

    def chunks_holding(self, job: Job, items: range) -> Iterator[tuple[int, int]]:
        """Each one's number, and that of its first item. Items count from 1."""
        with self.engine.connect() as connection:
            own = sql.select(chunks.c.size).where(chunks.c.job == job.id).order_by(chunks.c.number)
            sizes = connection.execute(own).scalars().all()
        if not sizes:
            raise _gone()
        for number, (first, end) in enumerate(pairwise(accumulate(sizes[: job.chunks], initial=1))):
            if first < items.stop and items.start < end:
                yield number, first

    def output(self, job: Job) -> Iterator[bytes]:
        number, left = 0, job.output_bytes
        while left > 0:
            part = self._blob(job.id, job.output, number)
            number, left = number + 1, left - len(part)
            yield part

    def _free(self, change: sql.Update | sql.Delete) -> int:
        """Make a change that leads to more room, even on a full disk. Returns the number of rows."""
        engine = self.engine

        def commit() -> int:
            with engine.begin() as connection:
                return connection.execute(change).rowcount

        return self._file.with_reserve(commit) if self._file else commit()

    def end(self, job_id: str, state: str, *, from_states: tuple[str, ...] = OPEN, error: str | None = None) -> None:
        """Fail or cancel a job. Only its own row is kept."""
        expires = time.time() + self.settings.job_expiry_seconds
        ending = jobs.update().where(jobs.c.id == job_id, jobs.c.state.in_(from_states))
        if not self._free(ending.values(state=state, error=error, expires=expires, bytes=0)):
            return
        try:
            self._discard(job_id)
            if self._file:
                self._file.shrink()
            self._found_full = -math.inf
        except sql.exc.SQLAlchemyError as fault:  # the job has ended all the same, and its owner must be told so
            log.exception(f"An ended job's data will be removed later. {store_fault(fault)}", extra=fields(job=job_id))

    def _discard(self, job_id: str) -> None:
        # Apart from any change to the job's row, since workers lock a chunk first and its job second.
        self._free(chunks.delete().where(chunks.c.job == job_id))
        own, key = blobs.c.job == job_id, (blobs.c.series, blobs.c.number)
        some = sql.select(*key).where(own).limit(_BLOBS_A_DELETE)
        while self._free(blobs.delete().where(own, sql.tuple_(*key).in_(some))):
            pass

    def _remove(self, job_id: str) -> None:
        self._discard(job_id)
        self._free(jobs.delete().where(jobs.c.id == job_id))

    def _ids(self, *conditions: sql.ColumnElement[bool]) -> list[str]:
        with self.engine.connect() as connection:
            return list(connection.execute(sql.select(jobs.c.id).where(*conditions)).scalars())

    def remove_expired(self) -> None:
        """And whatever an outage or a crash left of jobs that were being ended."""
        for job_id in self._ids(jobs.c.expires <= time.time()):
            self._remove(job_id)
        for job_id in self._ids(jobs.c.state.in_(_EMPTIED), sql.exists().where(blobs.c.job == jobs.c.id)):
            self._discard(job_id)
        if self._file:
            self._file.make_shrinkable()
            self._file.shrink()

    def count_by_state(self) -> dict[str, int]:
        with self.engine.connect() as connection:
            counts = connection.execute(sql.select(jobs.c.state, sql.func.count()).group_by(jobs.c.state))
            return {row[0]: row[1] for row in counts}
