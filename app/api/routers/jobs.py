"""The routes that show a job's state, fetch its result and cancel it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Literal, NotRequired

from fastapi import APIRouter, Path, Request, Response

from ...analyses.batch.views import format_for
from ...core.errors import Code
from ...core.fields import Label, Record, about
from ...core.messages import WarningRecord, phrase, refusal
from ...core.settings import get_settings
from ...jobs.store import OPEN_STATES, Job, Store
from ...planning.views import PLAN_VIEWS
from ...planning.work import Planning
from ..serving.access import Owner
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from ..serving.service import Service
from .contents import other_formats
from .options import NO_OPTIONS, query_options, view_option
from .replies import json_reply, rendered_reply, streamed_reply
from .routing import RETRY_AFTER, DocumentedAs, Responses, new_router, problems

router = new_router("Jobs", "/v1/jobs")

_RESULT_DEADLINE = DeadlinePolicy("format", phrase("deadline_advice_job_result"))


class Progress(Record):
    done: Annotated[int, about("Items, points and draws finished.", "count")]
    total: Annotated[int, about("Items, points and draws in all.", "count")]


class JobError(Record):
    code: Annotated[str, about("Always `job_failed`.")]
    message: Annotated[str, about("The cause and the remedy.")]


class JobStatus(Record):
    """Work sent with ?async=true."""

    id: Annotated[str, about("The job's id.")]
    state: Annotated[Literal["queued", "running", "done", "failed", "cancelled"], about("The job's state.")]
    progress: Annotated[Progress, about("How much of it is done.")]
    model: Annotated[str, about("The model that it solves.")]
    operation: Annotated[str, about("`batch`, `plan` or `sensitivity`.")]
    result: Annotated[str, about("The URL of its result, as in the Location header.")]
    created: Annotated[str, about("When it was accepted (ISO 8601).")]
    expires: NotRequired[Annotated[str, about("Once it has ended: when it will be deleted (ISO 8601).")]]
    error: NotRequired[Annotated[JobError, about("Why it failed.")]]
    warnings: NotRequired[Annotated[list[WarningRecord], about("Only when it is accepted: on how it was sent.")]]


class _ResultFormat(Record, total=False):
    format: Annotated[
        Literal["json", "csv", "xlsx", "svg"], about("By default, the format that the job was sent with.")
    ]


class _OneSupplier(Record, total=False):
    supplier: Annotated[Label, about("With the view `orders`: only this supplier's order, fit to be sent to it.")]


class ResultOptions(_ResultFormat, _OneSupplier, total=False):
    view: str


JobId = Annotated[str, Path(description="The job's id.")]
_LOCATION = {"Location": {"description": "Where the result will be.", "schema": {"type": "string"}}}
PENDING: Responses = {
    202: {"description": "The job is not done yet.", "model": JobStatus, "headers": _LOCATION | RETRY_AFTER}
}


def _iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def _status(request: Request, job: Job) -> JobStatus:
    base = get_settings().public_url or str(request.base_url)
    status: JobStatus = {
        "id": job.id,
        "state": job.state,
        "progress": {"done": job.done, "total": job.total},
        "model": job.model,
        "operation": job.kind,
        "result": f"{base.rstrip('/')}/v1/jobs/{job.id}/result",
        "created": _iso_time(job.created),
    }
    if job.expires:
        status["expires"] = _iso_time(job.expires)
    if job.error:
        status["error"] = {"code": Code.JOB_FAILED.value, "message": job.error}
    return status


def accepted(request: Request, job: Job, warnings: Sequence[WarningRecord] = ()) -> Response:
    """Return the 202 reply for a job that is not done yet."""
    status = _status(request, job)
    if warnings:
        status["warnings"] = [*warnings]
    return json_reply(status, 202, {"Location": status["result"], "Retry-After": "1" if job.total < 50_000 else "5"})


@router.get("/{id}", summary="A job's state and progress", dependencies=[NO_OPTIONS], responses=problems(404))
async def job(id: JobId, request: Request, owner: Owner, service: CurrentService) -> JobStatus:
    return _status(request, await service.find_job(request, id, owner))


@router.delete(
    "/{id}", summary="Cancel a job, or discard its result", dependencies=[NO_OPTIONS], responses=problems(403, 404)
)
async def cancel_job(id: JobId, request: Request, owner: Owner, service: CurrentService) -> JobStatus:
    def cancel(store: Store) -> Job:
        store.end(store.find(id, owner).id, "cancelled", from_states=(*OPEN_STATES, "done"))
        return store.find(id, owner)

    return _status(request, await service.look_up(request, cancel))


def require_result(job: Job) -> Job:
    """Return the job if it has a result or may still get one, and otherwise raise."""
    if job.state == "failed":
        raise refusal("job_has_failed", field="id", stored_error=job.error)
    if job.state == "cancelled":
        raise refusal("job_with_key_was_cancelled" if job.idempotency_key else "job_was_cancelled", field="id")
    return job


def require_kind(job: Job, model: str, kind: str) -> Job:
    if (job.model, job.kind) != (model, kind):
        raise refusal("job_under_other_route", field="id", kind=job.kind, model=job.model, job=job.id)
    return job


RESULT_REPLIES = PENDING | problems(404, 410, 422)


@router.get(
    "/{id}/result",
    summary="A job's result",
    description="Answers 202 until the job is done, and then what the direct call would have. A generated client gets "
    "bytes here, in any format, and typed JSON from the model's own `batch/{id}` or `sensitivity/{id}`.",
    responses=other_formats("csv", "xlsx", "svg", has_erp_views=True) | RESULT_REPLIES,
)
async def job_result(
    id: JobId,
    options: Annotated[ResultOptions, query_options(_ResultFormat, view_option(*PLAN_VIEWS), _OneSupplier)],
    request: Request,
    owner: Owner,
    service: CurrentService,
) -> Response:
    return await _result_reply(await service.find_job(request, id, owner), options, request, service)


def add_typed_result(router: APIRouter, model: str, kind: str, reply: type) -> None:
    """Add a route that gives a job's result with this model's schema, so that a generated client gets a typed reply.

    /v1/jobs/{id}/result serves every model, so its schema would have to be a union of them all.
    """

    async def result(
        id: JobId, request: Request, owner: Owner, service: CurrentService
    ) -> Annotated[Response, DocumentedAs(reply)]:
        job = require_kind(await service.find_job(request, id, owner), model, kind)
        return await _result_reply(job, {"format": "json"}, request, service)

    router.add_api_route(
        f"/{kind}/{{id}}",
        result,
        name=f"{kind}_result",  # The public operationId is made from this name.
        summary=f"A {kind} job's result, as JSON",
        description="For work sent with ?async=true. Answers 202 until the job is done.",
        dependencies=[NO_OPTIONS],
        responses=RESULT_REPLIES,
    )


async def _result_reply(job: Job, options: ResultOptions, request: Request, service: Service) -> Response:
    """Return the job's stored output, or render its results again if another format or view is wanted."""
    if require_result(job).state in OPEN_STATES:
        return accepted(request, job)
    view = options.get("view")
    format = format_for(view, options.get("format"), job.format)
    work = await service.look_up(request, lambda store: store.work(job))
    if format not in work.formats:
        formats = ", ".join(work.formats)
        raise refusal("job_format_unavailable", field="format", kind=job.kind, format=format, formats=formats)
    needs_rendering = work.show_as(view, format)
    if "supplier" in options:
        if not (isinstance(work, Planning) and work.context.get("view") == "orders"):
            raise refusal("supplier_needs_orders", field="supplier")
        work.context["supplier"], needs_rendering = options["supplier"], True
    if not needs_rendering and format == job.format:
        return streamed_reply(service.store.output(job), job.output_bytes, work.name, format)

    def render(store: Store) -> Response:
        parts = work.render(store.results(job), format, service.pool.for_chunks(job.chunks))
        return rendered_reply(work, parts, format)

    return await service.run_on_store(request, render, _RESULT_DEADLINE)
