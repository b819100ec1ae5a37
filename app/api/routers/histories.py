"""profile and estimate, which take a demand history."""

from contextlib import closing
from typing import Annotated, Literal

from fastapi import Response

from ...analyses.history.estimate import estimate_from
from ...analyses.history.profile import profile_bytes, profile_of
from ...analyses.history.schemas import (
    EstimateOptions,
    EstimateReply,
    EstimateRequest,
    HistoryOptions,
    ProfileReply,
    ProfileRequest,
)
from ...core.fields import Record
from ...formats.encoding import encode
from ...models.retailer_allocation.model import RetailerAllocation as Allocation
from ...tables.files.source import Source
from ..serving.bodies import Unread
from ..serving.runs import Deadline
from ..serving.service import Running
from ..serving.uploads import Uploads
from .contents import also_as, file_instead
from .options import first_by_default, in_query
from .replies import finished_reply, whole_reply
from .route import WITH_BODY, Holding, new_router, with_examples

estimates = new_router(Allocation.title, f"/v1/{Allocation.name}", Allocation.name)
profiles = new_router("Demand", "/v1/demand")

_NO_PROFILE = Deadline("body", "send fewer items at a time, or use `jointlot profile`, which has no deadline")
_NO_ESTIMATE = Deadline("body", "send fewer retailers or periods")


class _ProfileFormat(Record, total=False):
    format: Annotated[Literal["json", "csv", "xlsx"], first_by_default("json")]


class ProfileOptions(_ProfileFormat, HistoryOptions):
    pass


@profiles.post(
    "/profile",
    summary="Each item's demand and its deviation, from sales",
    description="Takes sales lines with the columns `id`, `period` and `demand`, or their usual ERP names; or periods "
    "in rows or in columns. To upload a file, choose multipart/form-data. A batch takes the same file as `history`.",
    responses=also_as("csv", "xlsx") | WITH_BODY,
    openapi_extra=file_instead(),
)
async def demand_profile(
    body: Annotated[Unread, Holding(ProfileRequest), with_examples("demand", "profile")],
    options: Annotated[ProfileOptions, in_query(ProfileOptions)],
    service: Running,
) -> Annotated[Response, Holding(ProfileReply)]:
    def work(uploads: Uploads) -> Response:
        format = options.get("format", "json")
        with closing(Source.of(uploads["file"], options)) as source:
            return finished_reply(profile_bytes(profile_of(source, options), format), "demand-profile", format)

    return await body.with_uploads(service, work, deadline=_NO_PROFILE, streams=True)


@estimates.post(
    "/estimate",
    summary="Growth rates and covariance from a demand history",
    description="Takes JSON, or a table: a column `period` and one for each retailer, or the columns `retailer`, "
    "`period` and `demand`.",
    responses=WITH_BODY,
    openapi_extra=file_instead(),
)
async def estimate(
    body: Annotated[Unread, Holding(EstimateRequest), with_examples(Allocation.name, "estimate")],
    options: Annotated[EstimateOptions, in_query(EstimateOptions)],
    service: Running,
) -> Annotated[Response, Holding(EstimateReply)]:
    def work(uploads: Uploads) -> Response:
        with closing(Source.of(uploads["file"], options, streams=False)) as source:
            return whole_reply(encode(estimate_from(source, options)), "estimate", "json")

    return await body.with_uploads(service, work, deadline=_NO_ESTIMATE, streams=False)
