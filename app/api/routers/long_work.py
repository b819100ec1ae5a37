"""Answers a batch, a plan or a sensitivity study directly, within the deadline, or stores it as a job."""

import hashlib
from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated

import orjson
from fastapi import Header, Request, Response

from ...core.deadline import checkpoint
from ...core.messages import phrase
from ...core.overrides import overridden
from ...execution.chunked_work import Plan
from ...formats.scratch import blocks_of
from ...jobs.store import Store, Submission
from ..serving.access import Owner
from ..serving.bodies import RequestBody
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from ..serving.service import Service
from ..serving.uploads import ONE_FILE, ExpectedUploads, Uploads
from .jobs import accepted
from .options import JobOptions
from .replies import rendered_reply

_DEADLINE = DeadlinePolicy("async", phrase("deadline_advice_long_work"))
_KEY = Header(
    alias="Idempotency-Key", default_factory=str, description="With async: a retry with the same key gets the same job."
)


@dataclass(frozen=True)
class LongWork:
    """One request for long work, and who sent it."""

    request: Request
    service: Service
    owner: str
    idempotency_key: str  # This comes from the header. The query may give one instead.

    def _submission(self, options: JobOptions, key: str, format: str, uploads: Uploads) -> Submission:
        """Describe the job to the store. With an idempotency key, include a fingerprint of the whole request.

        Never change how the fingerprint is computed: a retry after an upgrade must match the one that was stored.
        """
        if not key:
            return Submission(self.owner, format)
        asked = {name: value for name, value in options.items() if name not in JobOptions.__annotations__}
        operation = self.request.scope["jointlot.operation"]
        digest = hashlib.sha256(orjson.dumps([operation, asked], option=orjson.OPT_SORT_KEYS))
        for name, upload in sorted(uploads.items()):
            digest.update(b"" if name == "file" else f"\0{name}\0".encode())
            for block in blocks_of(upload.file):
                digest.update(block)
        return Submission(self.owner, format, hashlib.sha256(key.encode()).hexdigest(), digest.hexdigest())

    async def answer(
        self,
        solvers: Collection[str],
        body: RequestBody,
        options: JobOptions,
        format: str,
        plan: Callable[[Uploads], Plan],
        tables: ExpectedUploads | None = None,
    ) -> Response:
        """Receive the body and make its plan. Then run the plan, or with ?async=true store it as a job.

        Without `tables`, the body is one JSON document.
        """
        service, is_job = self.service, options.get("async", False)
        key = self.idempotency_key or options.get("idempotency_key", "")

        def submit(store: Store, uploads: Uploads) -> Response:
            submission = self._submission(options, key, format, uploads)
            job = store.find_earlier_try(submission)
            if job is None:
                store.require_room(self.owner)
                with closing(plan(uploads)) as planned:
                    checkpoint()  # Planning a study solves its base case, and a stopped solve must not be stored.
                    job = store.submit(planned, submission)
                service.announce_job()
            keys = [*filter(None, self.request.headers.getlist("Idempotency-Key")), options.get("idempotency_key")]
            return accepted(self.request, job, overridden("idempotency_key", key, keys))

        def work(uploads: Uploads) -> Response:
            if is_job:
                return service.with_store(lambda store: submit(store, uploads), "async")
            with closing(plan(uploads)) as planned:
                return rendered_reply(planned.work, planned.output(format, service.pool), format)

        return await service.run_on_uploads(
            body,
            work,
            tables or ONE_FILE,
            deadline=None if is_job else _DEADLINE,
            streams=bool(tables),
            solvers=solvers,
            uses_store=is_job,
            outlives_caller=is_job and bool(key),  # The caller's retry will find the job by its key.
        )


async def long_work(request: Request, service: CurrentService, owner: Owner, key: Annotated[str, _KEY]) -> LongWork:
    return LongWork(request, service, owner, key)
