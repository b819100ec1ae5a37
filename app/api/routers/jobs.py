"""A job's state, its result, and its cancelling."""

from datetime import UTC, datetime
from typing import Annotated, Literal, NotRequired

from starlette.requests import Request
from starlette.responses import Response

from app.analyses.batch.views import VIEWS, format_for
from app.analyses.work import MEDIA_TYPES
from app.api.routers.operation import Operation, format_option, json_reply, rendered_reply, streamed_reply, view_option
from app.api.serving.runs import Deadline
from app.api.serving.service import service_of
from app.core.errors import Code, Refusal, refusal
from app.core.fields import Json, Record, about
from app.jobs.store import OPEN, Job, Store

_NO_OTHER_FORM = Deadline(
    "format", "send the job again with this format, or for a view use `jointlot batch`, which has no deadline"
)


class Progress(Record):
    done: Annotated[int, about("Items, points and draws finished.", "count")]
    total: Annotated[int, about("All of them.", "count")]


class JobError(Record):
    code: Annotated[str, about("Always `job_failed`.")]
    message: Annotated[str, about("The cause and the remedy.")]


class JobStatus(Record):
    """Work sent with ?async=true."""

    id: Annotated[str, about("The job's id.")]
    state: Annotated[Literal["queued", "running", "done", "failed", "cancelled"], about("Where it stands.")]
    progress: Annotated[Progress, about("How far it is.")]
    model: Annotated[str, about("The model that it solves.")]
    operation: Annotated[str, about("`batch` or `sensitivity`.")]
    result: Annotated[str, about("The URL of its result, as in the Location header.")]
    created: Annotated[str, about("When it was accepted (ISO 8601).")]
    expires: NotRequired[Annotated[str, about("Once it has ended: when it will be deleted (ISO 8601).")]]
    error: NotRequired[Annotated[JobError, about("Why it failed.")]]


def _status(request: Request, job: Job) -> Json:
    base = service_of(request).settings.public_url or str(request.base_url)
    times = {"created": job.created, "expires": job.expires}
    return {
        "id": job.id,
        "state": job.state,
        "progress": {"done": job.done, "total": job.total},
        "model": job.model,
        "operation": job.kind,
        "result": f"{base.rstrip('/')}/v1/jobs/{job.id}/result",
        **{name: datetime.fromtimestamp(at, UTC).isoformat(timespec="seconds") for name, at in times.items() if at},
        **({"error": {"code": Code.JOB_FAILED.value, "message": job.error}} if job.error else {}),
    }


def accepted(request: Request, job: Job) -> Response:
    status = _status(request, job)
    return json_reply(status, 202, {"Location": status["result"], "Retry-After": "1" if job.total < 50_000 else "5"})


def _own_job(request: Request, store: Store) -> Job:
    return store.find(request.path_params["id"], request.scope["jointlot.owner"])


async def _show(request: Request, _: Json) -> Response:
    return json_reply(_status(request, await service_of(request).look_up(lambda store: _own_job(request, store))))


async def _cancel(request: Request, _: Json) -> Response:
    def cancel(store: Store) -> Job:
        store.end(_own_job(request, store).id, "cancelled", from_states=(*OPEN, "done"))
        return _own_job(request, store)

    return json_reply(_status(request, await service_of(request).look_up(cancel)))


def _no_result(job: Job) -> Refusal:
    if job.state == "failed":
        return refusal("id", job.error, Code.JOB_FAILED)
    return refusal("id", "The job was cancelled, so it has no result: send it again", Code.JOB_CANCELLED)


async def _result(request: Request, query: Json) -> Response:
    service = service_of(request)
    job = await service.look_up(lambda store: _own_job(request, store))
    if job.state in OPEN:
        return accepted(request, job)
    if job.state != "done":
        raise _no_result(job)
    view = query.get("view")
    format = format_for(view, query.get("format"), job.format)
    work = await service.look_up(lambda store: store.work(job))
    if format not in work.formats:
        raise refusal("format", f"A {job.kind} has no {format} form: use one of {', '.join(work.formats)}")
    # A view is rendered afresh, since its headers say what it leaves out.
    if not work.show_as(view, format) and format == job.format:
        return streamed_reply(service.store.output(job), job.output_bytes, work.name, format)

    def render(store: Store) -> Response:
        return rendered_reply(work, store.results(job), format)

    with service.bulk as lane:
        return await lane.run(lambda: service.with_store(render), _NO_OTHER_FORM, request)


OPERATIONS = (
    Operation("GET", "/v1/jobs/{id}", "job", "A job's state and progress", _show, tag="Jobs", reply=JobStatus),
    Operation(
        "DELETE", "/v1/jobs/{id}", "cancel_job", "Cancel a job, or discard its result", _cancel,
        tag="Jobs", reply=JobStatus,
    ),
    Operation(
        "GET", "/v1/jobs/{id}/result", "job_result", "A job's result", _result, tag="Jobs",
        description="Answers 202 until the job is done, and then what the direct call would have: see the reply of "
        "that model's batch or sensitivity.",
        options={
            "format": format_option(*MEDIA_TYPES, note="By default, the format that the job was sent with."),
            "view": view_option(*VIEWS),
        },
        formats=tuple(MEDIA_TYPES),
        may_be_pending=True,
    ),
)  # fmt: skip
