"""The routes that list the items of a batch or a plan, and that show one item as a solve request or as a chart."""

from typing import Annotated

from fastapi import Path, Request, Response
from pydantic import Field

from ...analyses.batch.briefs import ItemBriefs, briefs
from ...analyses.batch.work import Batch
from ...core.fields import Record, about
from ...core.messages import phrase, refusal
from ...jobs.store import KINDS, OPEN_STATES, Job, Store
from ...planning.work import Planning
from ..serving.access import Owner
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from .contents import other_formats
from .jobs import PENDING, JobId, accepted, require_result
from .options import NO_OPTIONS, query_options
from .replies import bytes_reply, json_reply
from .routing import DocumentedAs, new_router, problems

router = new_router("Jobs", "/v1/jobs")

_DEFAULT_COUNT, _MOST_ITEMS = 1_000, 10_000
_ITEMS_DEADLINE = DeadlinePolicy("count", phrase("deadline_advice_job_items"))


class ItemsOptions(Record, total=False):
    start: Annotated[int, Field(ge=1, le=2**31 - 1), about("The first item's number; 1 by default.", "count")]
    count: Annotated[int, Field(ge=1, le=_MOST_ITEMS), about(f"How many; {_DEFAULT_COUNT:,} by default.", "count")]


ItemNumber = Annotated[str, Path(description="The item's place in the batch, counted from 1.")]


def _payload_and_place(store: Store, job: Job, number: str) -> tuple[bytes, int]:
    """Return the chunk that holds an item, and the item's number."""
    # No item has the number 0, so anything that is not a plain number gets the same 404.
    place = int(number) if number.isascii() and number.isdecimal() and len(number) < 12 else 0
    for chunk, _ in store.chunks_holding(job, range(place, place + 1)):
        return store.payload(job, chunk), place
    raise refusal("job_item_not_found", field="number", number=number, total=job.total)


def _batch_of(store: Store, job: Job) -> Batch:
    if not isinstance(work := store.work(job), Batch):
        raise refusal("job_has_no_items", field="id", kind=job.kind)
    return work


@router.get(
    "/{id}/items",
    summary="A batch's items in brief",
    description="The plan, the saving and the stock, in the same form for every model. Answers 202 until all are "
    "solved, which may be some time before the job's file is written.",
    responses=PENDING | problems(404, 410, 422),
)
async def job_items(
    id: JobId,
    options: Annotated[ItemsOptions, query_options(ItemsOptions)],
    request: Request,
    owner: Owner,
    service: CurrentService,
) -> Annotated[Response, DocumentedAs(ItemBriefs)]:
    job = require_result(await service.find_job(request, id, owner))
    if job.state in OPEN_STATES and job.done < job.total:
        return accepted(request, job)
    start = options.get("start", 1)
    wanted = range(start, start + options.get("count", _DEFAULT_COUNT))

    def read(store: Store) -> Response:
        results = ((first, store.result(job, chunk)) for chunk, first in store.chunks_holding(job, wanted))
        return json_reply(briefs(_batch_of(store, job), results, wanted, job.total))

    return await service.run_on_store(request, read, _ITEMS_DEADLINE)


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
