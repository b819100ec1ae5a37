"""Batch and sensitivity: answered directly, within the deadline, or stored as a job."""

import hashlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated

import orjson
from fastapi import Header, Request, Response

from ...core.deadline import checkpoint
from ...execution.chunked_work import Plan
from ...formats.scratch import blocks_of
from ...jobs.store import Store, Ticket
from ...models.base import Model
from ..serving.access import Owner
from ..serving.bodies import Unread
from ..serving.runs import Deadline
from ..serving.service import Running, Service
from ..serving.uploads import Uploads
from .jobs import accepted
from .options import JobOptions
from .replies import rendered_reply

_AS_A_JOB = Deadline("async", "send it again with ?async=true")
_KEY = Header(
    alias="Idempotency-Key", default_factory=str, description="With async: a retry with the same key gets the same job."
)


@dataclass(frozen=True)
class LongWork:
    request: Request
    service: Service
    owner: str
    idempotency_key: str  # from the header

    def _ticket(self, options: JobOptions, key: str, format: str, uploads: Uploads) -> Ticket:
        """Stored jobs hold the fingerprint, so a retry across an upgrade needs it to stay as it is."""
        if not key:
            return Ticket(self.owner, format)
        asked = {name: value for name, value in options.items() if name not in JobOptions.__annotations__}
        operation = self.request.scope["jointlot.operation"]
        digest = hashlib.sha256(orjson.dumps([operation, asked], option=orjson.OPT_SORT_KEYS))
        for name, upload in sorted(uploads.items()):
            digest.update(b"" if name == "file" else f"\0{name}\0".encode())
            for block in blocks_of(upload.file):
                digest.update(block)
        return Ticket(self.owner, format, hashlib.sha256(key.encode()).hexdigest(), digest.hexdigest())

    async def answer(
        self,
        model: Model,
        body: Unread,
        options: JobOptions,
        format: str,
        plan: Callable[[Uploads], Plan],
        *,
        is_batch: bool,
    ) -> Response:
        service, is_job = self.service, options.get("async", False)
        key = self.idempotency_key or options.get("idempotency_key", "")

        def submit(store: Store, uploads: Uploads) -> Response:
            ticket = self._ticket(options, key, format, uploads)
            job = store.earlier(ticket)
            if job is None:
                store.require_room()
                with closing(plan(uploads)) as planned:
                    checkpoint()  # planning may have solved, and been cut short
                    job = store.submit(planned, ticket)
                service.jobs.take_over(job, planned.work)
                service.announce_job()
            return accepted(self.request, job)

        def work(uploads: Uploads) -> Response:
            if is_job:
                return service.with_store(lambda store: submit(store, uploads), "async")
            with closing(plan(uploads)) as planned:
                return rendered_reply(planned.work, planned.output(format, service.pool), format)

        return await body.with_uploads(
            service, work, ("history",) if is_batch else (),
            deadline=None if is_job else _AS_A_JOB, streams=is_batch, solves=model, is_job=is_job,
            outlives_caller=is_job and bool(key),  # a retry will find the job
        )  # fmt: skip


async def long_work(request: Request, service: Running, owner: Owner, key: Annotated[str, _KEY]) -> LongWork:
    return LongWork(request, service, owner, key)
