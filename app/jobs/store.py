"""The job store: submits, reads, cancels and removes jobs. leases.py has the operations that workers use."""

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
from ..core.errors import Refusal
from ..core.logs import fields, log
from ..core.messages import phrase, refusal
from ..core.settings import Settings
from ..execution.chunked_work import Plan, Work
from ..formats.reading.pieces import LONG, PiecewiseDecoder
from ..models.registry import MODELS
from ..planning.work import Planning
from .database import blobs, chunks, database_for, jobs, migrate
from .outages import StoreUnusable, describe_store_error, is_disk_full
from .sqlite_file import SqliteFile

OPEN_STATES = ("queued", "running")
_STATES_WITHOUT_DATA = ("failed", "cancelled")  # Such a job keeps its row, but not its chunks or blobs.
_BLOBS_PER_DELETE = 200  # This keeps each statement quick, however large the job is.
_KEPT_FOR_OTHERS = 0.25  # This last part of each limit is only for keys that hold little.
_FULL_SECONDS = 60  # After a write has found the disk full, the store counts as full for this long.
KINDS: dict[str, type[Batch | Sensitivity]] = {kind.kind: kind for kind in (Batch, Planning, Sensitivity)}

Job = sql.Row[Any]


class Submission(NamedTuple):
    """Who submits a job, in which format they want its result, and how to recognise a retry."""

    owner: str
    format: str
    idempotency_key: str | None = None
    fingerprint: str = ""  # This is a hash of the request. It is set only with an idempotency key.


def compress(data: bytes) -> bytes:
    return zlib.compress(data, 1)


def _gone() -> Refusal:
    return refusal("job_gone_while_read", field="id")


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
        """The database, which is opened on first use so that the service can start and solve without it."""
        with self._creating:
            if self._engine is None:
                self._engine, self._file = database_for(self.settings, self._connections)
                sql.event.listen(self._engine, "handle_error", self._note_if_full)
        # This is outside the lock. Inside it, threads would wait for a silent database one after another.
        if not self._is_migrated:
            migrate(self._engine)
            self._is_migrated = True
        return self._engine

    def _note_if_full(self, context: sql.engine.ExceptionContext) -> None:
        if is_disk_full(context.original_exception):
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
            raise refusal("job_not_found", field="id")
        return job

    def find_earlier_try(self, submission: Submission) -> Job | None:
        """Return the job that an earlier try of this request made, if there is one."""
        if submission.idempotency_key is None:
            return None
        job = self.first(
            jobs.select().where(jobs.c.owner == submission.owner, jobs.c.idempotency_key == submission.idempotency_key)
        )
        if job and job.expires and job.expires <= time.time():
            self._remove(job.id)
            return None
        if job and job.fingerprint != submission.fingerprint:
            raise refusal("idempotency_key_reused", field="Idempotency-Key")
        return job

    def _is_kept_for_others(self, limit: int, held: int, wanted_total: int) -> bool:
        """Return whether a key that already holds `held` must leave the rest of a limit to the other keys.

        When only the last part is left, some key already holds more than enough. So that part is divided equally among
        the other keys, and a key may use it only while it holds less than one such portion.
        """
        kept, other_keys = limit * _KEPT_FOR_OTHERS, self.settings.key_count - 1
        return other_keys > 0 and held >= max(kept // other_keys, 1) and wanted_total > limit - kept

    def require_room(self, owner: str, size: int = 0) -> None:
        """Raise unless the limits and the disk allow this owner another job of this many bytes."""
        most_jobs, most_bytes = self.settings.max_open_jobs, self.settings.max_stored_bytes
        if size > most_bytes:
            raise refusal("job_larger_than_store", limit=most_bytes)
        with self.engine.connect() as connection:
            totals = sql.select(
                sql.func.count().filter(jobs.c.state.in_(OPEN_STATES)), sql.func.coalesce(sql.func.sum(jobs.c.bytes), 0)
            )
            waiting, stored = connection.execute(totals).one()
            own_waiting, own_stored = connection.execute(totals.where(jobs.c.owner == owner)).one()
        if waiting >= most_jobs:
            raise refusal("too_many_open_jobs", field="async", count=waiting)
        if stored + size > most_bytes:
            raise refusal("store_at_its_limit", field="async")
        if self._is_kept_for_others(most_jobs, own_waiting, waiting + 1):
            raise refusal("key_has_its_share_of_jobs", field="async", count=own_waiting)
        if self._is_kept_for_others(most_bytes, own_stored, stored + size):
            raise refusal("key_has_its_share_of_store", field="async", size=int(own_stored))
        if self._file:
            self._file.require_room(size)

    def require_writable(self) -> None:
        """Raise if storing a job would fail, as far as that can be known without storing one."""
        engine = self.engine
        if self._file:
            self._file.require_room(0)
        else:
            with engine.connect() as connection:  # Even this empty update fails on a standby, or without rights.
                connection.execute(jobs.update().where(sql.false()).values(served=0))
        if time.monotonic() - self._found_full < _FULL_SECONDS:
            raise StoreUnusable(phrase("store_disk_full"))

    def submit(self, plan: Plan, submission: Submission) -> Job:
        """Store a job in one transaction, and return it."""
        work, job_id = plan.work, secrets.token_hex(16)
        context = compress(orjson.dumps(work.context))
        self.require_room(submission.owner, plan.bytes + len(context))
        described = {"kind": work.kind, "model": work.model.name, "total": plan.total, "chunks": plan.count}
        try:
            with self.engine.begin() as connection:
                row = {"id": job_id, "state": "queued", "created": time.time(), "bytes": plan.bytes + len(context)}
                connection.execute(jobs.insert(), row | described | submission._asdict())
                connection.execute(blobs.insert(), {"job": job_id, "series": "context", "number": 0, "data": context})
                sizes = []
                for number, (size, payload) in enumerate(plan):
                    sizes.append(size)
                    connection.execute(
                        blobs.insert(),
                        {"job": job_id, "series": "payload", "number": number, "data": compress(payload)},
                    )
                connection.execute(
                    chunks.insert(), [{"job": job_id, "number": n, "size": size} for n, size in enumerate([*sizes, 0])]
                )
        except sql.exc.IntegrityError:  # A retry with the same idempotency key was stored first.
            if job := self.find_earlier_try(submission):
                return job
            raise
        self._found_full = -math.inf
        return self.find(job_id, submission.owner)

    def _blob(self, job_id: str, series: str, number: int, if_missing: Refusal | None = None) -> bytes:
        found = self.first(
            sql.select(blobs.c.data).where(blobs.c.job == job_id, blobs.c.series == series, blobs.c.number == number)
        )
        if found is None:
            raise if_missing or _gone()
        return zlib.decompress(found.data)

    def work(self, job: Job) -> Work:
        text = self._blob(job.id, "context", 0).decode()
        # A long context is decoded in pieces, so that other threads can run in between.
        context = orjson.loads(text) if len(text) < LONG else PiecewiseDecoder(json.JSONDecoder()).decode(text)
        return KINDS[job.kind](MODELS[job.model], context)

    def payload(self, job: Job, number: int) -> bytes:
        dropped = refusal("job_kept_no_input", field="id")
        return self._blob(job.id, "payload", number, dropped if job.state == "done" else None)

    def result(self, job: Job, number: int) -> bytes:
        return self._blob(job.id, "result", number)

    def results(self, job: Job) -> Iterator[bytes]:
        return (self.result(job, number) for number in range(job.chunks))

    def chunks_holding(self, job: Job, items: range) -> Iterator[tuple[int, int]]:
        """Yield the number and the first item of each chunk that holds any of these items. Items count from 1."""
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

    def _change_to_free_space(self, change: sql.Update | sql.Delete) -> int:
        """Make a change that is needed to free space, even on a full disk. Return the number of rows changed."""
        engine = self.engine

        def commit() -> int:
            with engine.begin() as connection:
                return connection.execute(change).rowcount

        return self._file.with_reserve(commit) if self._file else commit()

    def end(
        self, job_id: str, state: str, *, from_states: tuple[str, ...] = OPEN_STATES, error: str | None = None
    ) -> None:
        """Mark a job as failed or cancelled, and delete its chunks and blobs."""
        expires = time.time() + self.settings.job_expiry_seconds
        ending = jobs.update().where(jobs.c.id == job_id, jobs.c.state.in_(from_states))
        if not self._change_to_free_space(ending.values(state=state, error=error, expires=expires, bytes=0)):
            return
        try:
            self._discard(job_id)
            if self._file:
                self._file.shrink()
            self._found_full = -math.inf
        except sql.exc.SQLAlchemyError as store_error:  # The job has still ended, and its owner must learn that.
            cause = describe_store_error(store_error)["message"]
            log.exception(f"An ended job's data will be removed later. {cause}", extra=fields(job=job_id))

    def _discard(self, job_id: str) -> None:
        # Workers lock a chunk first and its job second. To avoid a deadlock, no transaction here also locks the job.
        self._change_to_free_space(chunks.delete().where(chunks.c.job == job_id))
        own, key = blobs.c.job == job_id, (blobs.c.series, blobs.c.number)
        some = sql.select(*key).where(own).limit(_BLOBS_PER_DELETE)
        while self._change_to_free_space(blobs.delete().where(own, sql.tuple_(*key).in_(some))):
            pass

    def _remove(self, job_id: str) -> None:
        self._discard(job_id)
        self._change_to_free_space(jobs.delete().where(jobs.c.id == job_id))

    def _ids(self, *conditions: sql.ColumnElement[bool]) -> list[str]:
        with self.engine.connect() as connection:
            return list(connection.execute(sql.select(jobs.c.id).where(*conditions)).scalars())

    def remove_expired(self) -> None:
        """Remove expired jobs, and any data that an outage or a crash left behind when a job was being ended."""
        for job_id in self._ids(jobs.c.expires <= time.time()):
            self._remove(job_id)
        for job_id in self._ids(jobs.c.state.in_(_STATES_WITHOUT_DATA), sql.exists().where(blobs.c.job == jobs.c.id)):
            self._discard(job_id)
        if self._file:
            self._file.make_shrinkable()
            self._file.shrink()

    def count_by_state(self) -> dict[str, int]:
        with self.engine.connect() as connection:
            counts = connection.execute(sql.select(jobs.c.state, sql.func.count()).group_by(jobs.c.state))
            return {row[0]: row[1] for row in counts}
