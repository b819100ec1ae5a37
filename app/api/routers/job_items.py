"""The routes that list the items of a batch or a plan, and that show one item's result, request or chart."""

from typing import Annotated, cast

from fastapi import Path, Request, Response
from pydantic import Field

from ...analyses.batch.briefs import Briefing, ItemBriefs, brief_of, briefs
from ...analyses.batch.stored import ChunkResult
from ...analyses.batch.work import Batch
from ...core.fields import Json, Record, about
from ...core.messages import phrase, refusal
from ...jobs.store import KINDS, OPEN_STATES, Job, Store
from ...planning.briefs import PlanBriefs, plan_brief
from ...planning.intake.schemas import MODEL
from ...planning.schemas import PlanSummary
from ...planning.work import Planning
from ..serving.access import Owner
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from .contents import other_formats
from .jobs import RESULT_REPLIES, JobId, accepted, require_kind, require_result
from .options import NO_OPTIONS, query_options
from .replies import bytes_reply, json_reply
from .routing import DocumentedAs, new_router, problems

router = new_router("Jobs", "/v1/jobs")
plans = new_router("Plan", "/v1/plan")

_DEFAULT_COUNT, _MOST_ITEMS = 1_000, 10_000
_ITEMS_DEADLINE = DeadlinePolicy("count", phrase("deadline_advice_job_items"))


class ItemsOptions(Record, total=False):
    start: Annotated[int, Field(ge=1, le=2**31 - 1), about("The first item's number; 1 by default.", "count")]
    count: Annotated[int, Field(ge=1, le=_MOST_ITEMS), about(f"How many; {_DEFAULT_COUNT:,} by default.", "count")]


ItemNumber = Annotated[str, Path(description="The item's place in the batch, counted from 1.")]


def _place_of(store: Store, job: Job, number: str) -> tuple[int, int, int]:
    """Return the number of the chunk that holds an item, of that chunk's first item, and of the item itself."""
    # No item has the number 0, so anything that is not a plain number gets the same 404.
    place = int(number) if number.isascii() and number.isdecimal() and len(number) < 12 else 0
    for chunk, first in store.chunks_holding(job, range(place, place + 1)):
        return chunk, first, place
    raise refusal("job_item_not_found", field="number", number=number, total=job.total)


def _payload_and_place(store: Store, job: Job, number: str) -> tuple[bytes, int]:
    chunk, _, place = _place_of(store, job, number)
    return store.payload(job, chunk), place


def _is_unsolved(job: Job) -> bool:
    return require_result(job).state in OPEN_STATES and job.done < job.total


def _briefs(store: Store, job: Job, options: ItemsOptions, brief: Briefing = brief_of) -> ItemBriefs:
    start = options.get("start", 1)
    wanted = range(start, start + options.get("count", _DEFAULT_COUNT))
    results = ((first, store.result(job, chunk)) for chunk, first in store.chunks_holding(job, wanted))
    return briefs(_batch_of(store, job), results, wanted, job.total, brief)


def _batch_of(store: Store, job: Job) -> Batch:
    if not isinstance(work := store.work(job), Batch):
        raise refusal("job_has_no_items", field="id", kind=job.kind)
    return work


@router.get(
    "/{id}/items",
    summary="A batch's items in brief",
    description="The plan, the saving and the stock, in the same form for every model. Answers 202 until all are "
    "solved, which may be some time before the job's file is written.",
    responses=RESULT_REPLIES,
)
async def job_items(
    id: JobId,
    options: Annotated[ItemsOptions, query_options(ItemsOptions)],
    request: Request,
    owner: Owner,
    service: CurrentService,
) -> Annotated[Response, DocumentedAs(ItemBriefs)]:
    job = await service.find_job(request, id, owner)
    if _is_unsolved(job):
        return accepted(request, job)
    return await service.run_on_store(request, lambda store: json_reply(_briefs(store, job, options)), _ITEMS_DEADLINE)


@plans.get(
    "/{id}/items",
    summary="A plan's items in brief",
    description="Each item's policy, saving, service and order. Answers 202 until all are planned.",
    responses=RESULT_REPLIES,
)
async def plan_items(
    id: JobId,
    options: Annotated[ItemsOptions, query_options(ItemsOptions)],
    request: Request,
    owner: Owner,
    service: CurrentService,
) -> Annotated[Response, DocumentedAs(PlanBriefs)]:
    job = require_kind(await service.find_job(request, id, owner), MODEL.name, Planning.kind)
    if _is_unsolved(job):
        return accepted(request, job)

    def read(store: Store) -> Response:
        found = _briefs(store, job, options, plan_brief)
        return json_reply({name: cast(Json, found)[name] for name in PlanBriefs.__annotations__})

    return await service.run_on_store(request, read, _ITEMS_DEADLINE)


@plans.get(
    "/{id}/summary",
    summary="A plan's summary, without its items",
    description="Answers 202 until all the items are planned.",
    dependencies=[NO_OPTIONS],
    responses=RESULT_REPLIES,
)
async def plan_summary(
    id: JobId, request: Request, owner: Owner, service: CurrentService
) -> Annotated[Response, DocumentedAs(PlanSummary)]:
    job = require_kind(await service.find_job(request, id, owner), MODEL.name, Planning.kind)
    if _is_unsolved(job):
        return accepted(request, job)
    await service.readiness.wait_for(Planning.other_solvers)

    def read(store: Store) -> Response:
        return json_reply(_batch_of(store, job).sum_up(store.results(job)))

    return await service.run_on_store(request, read, None)


@router.get(
    "/{id}/items/{number}",
    summary="One item's whole result",
    description="Its entry in `results`. Answers 202 until all the items are solved.",
    dependencies=[NO_OPTIONS],
    responses=RESULT_REPLIES,
)
async def job_item(id: JobId, number: ItemNumber, request: Request, owner: Owner, service: CurrentService) -> Response:
    job = await service.find_job(request, id, owner)
    if _is_unsolved(job):
        return accepted(request, job)

    def read(store: Store) -> Response:
        _batch_of(store, job)
        chunk, first, place = _place_of(store, job, number)
        return json_reply(ChunkResult(store.result(job, chunk)).replies()[place - first])

    return await service.run_on_store(request, read, None)


@router.get(
    "/{id}/items/{number}/request",
    summary="The request that an item was read as",
    description="Its units are converted, and its defaults and history are applied. It can be posted as it is to the "
    "model's solve or sensitivity.",
    dependencies=[NO_OPTIONS],
    responses=problems(404, 410, 422),
)
async def job_item_request(
    id: JobId,
    number: ItemNumber,
    request: Request,
    owner: Owner,
    service: CurrentService,
) -> Response:
    job = require_result(await service.find_job(request, id, owner))
    await service.readiness.wait_for(KINDS[job.kind].other_solvers)

    def read(store: Store) -> Response:
        return json_reply(_batch_of(store, job).request_of(*_payload_and_place(store, job, number)))

    return await service.run_on_store(request, read, None)


@router.get(
    "/{id}/items/{number}/chart",
    summary="The chart of an item of a plan",
    description="Its demand, its forecast, and its stock in the replay.",
    dependencies=[NO_OPTIONS],
    response_class=Response,
    responses=other_formats("svg") | problems(404, 410, 422),
)
async def job_item_chart(
    id: JobId, number: ItemNumber, request: Request, owner: Owner, service: CurrentService
) -> Response:
    job = require_result(await service.find_job(request, id, owner))
    await service.readiness.wait_for([job.model, *KINDS[job.kind].other_solvers])

    def draw(store: Store) -> Response:
        if not isinstance(work := store.work(job), Planning):
            raise refusal("job_has_no_charts", field="id", kind=job.kind)
        return bytes_reply(work.chart_of(*_payload_and_place(store, job, number)), "item", "svg")

    return await service.run_on_store(request, draw, None)
