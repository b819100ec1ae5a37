"""The routes that take a demand history: profile and estimate."""

from contextlib import closing
from typing import Annotated, Literal

from fastapi import Response

from ...analyses.demand.estimate import estimate_from
from ...analyses.demand.profile import profile_bytes, read_profile
from ...analyses.demand.schemas import (
    EstimateOptions,
    EstimateReply,
    EstimateRequest,
    ProfileReply,
    ProfileRequest,
)
from ...core.fields import Record
from ...core.messages import phrase
from ...formats.encoding import encode
from ...inputs.history.schemas import HistoryOptions
from ...models.retailer_allocation.model import RetailerAllocation as Allocation
from ...tables.files.source import Source
from ..serving.bodies import RequestBody
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from ..serving.uploads import Uploads
from .contents import accepts_upload, other_formats
from .options import about_format, query_options
from .replies import buffered_reply, bytes_reply
from .routing import BODY_PROBLEMS, DocumentedAs, body_examples, new_router

estimates = new_router(Allocation.title, f"/v1/{Allocation.name}", Allocation.name)
profiles = new_router("Demand", "/v1/demand")

_PROFILE_DEADLINE = DeadlinePolicy("body", phrase("deadline_advice_profile"))
_ESTIMATE_DEADLINE = DeadlinePolicy("body", phrase("deadline_advice_estimate"))


class _ProfileFormat(Record, total=False):
    format: Annotated[Literal["json", "csv", "xlsx"], about_format("json")]


class ProfileOptions(_ProfileFormat, HistoryOptions):
    pass


@profiles.post(
    "/profile",
    summary="Each item's demand and its deviation, from sales",
    description="Takes sales lines with the columns `id`, `period` and `demand`, or their usual ERP names; or periods "
    "in rows or in columns. To upload a file, choose multipart/form-data. A batch takes the same file as `history`.",
    responses=other_formats("csv", "xlsx") | BODY_PROBLEMS,
    openapi_extra=accepts_upload(),
)
async def demand_profile(
    body: Annotated[RequestBody, DocumentedAs(ProfileRequest), body_examples("demand", "profile")],
    options: Annotated[ProfileOptions, query_options(ProfileOptions)],
    service: CurrentService,
) -> Annotated[Response, DocumentedAs(ProfileReply)]:
    def work(uploads: Uploads) -> Response:
        format = options.get("format", "json")
        with closing(Source.of(uploads["file"], options)) as source:
            return buffered_reply(profile_bytes(read_profile(source, options), format), "demand-profile", format)

    return await service.run_on_uploads(body, work, deadline=_PROFILE_DEADLINE, streams=True)


@estimates.post(
    "/estimate",
    summary="Growth rates and covariance from a demand history",
    description="Takes JSON, or a table: a column `period` and one for each retailer, or the columns `retailer`, "
    "`period` and `demand`.",
    responses=BODY_PROBLEMS,
    openapi_extra=accepts_upload(),
)
async def estimate(
    body: Annotated[RequestBody, DocumentedAs(EstimateRequest), body_examples(Allocation.name, "estimate")],
    options: Annotated[EstimateOptions, query_options(EstimateOptions)],
    service: CurrentService,
) -> Annotated[Response, DocumentedAs(EstimateReply)]:
    def work(uploads: Uploads) -> Response:
        with closing(Source.of(uploads["file"], options, streams=False)) as source:
            return bytes_reply(encode(estimate_from(source, options)), "estimate", "json")

    return await service.run_on_uploads(body, work, deadline=_ESTIMATE_DEADLINE, streams=False)
