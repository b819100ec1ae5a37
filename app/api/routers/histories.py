"""profile and estimate, which take a demand history."""

from collections.abc import Mapping
from contextlib import closing

from starlette.requests import Request
from starlette.responses import Response

from app.analyses.history.estimate import estimate_from
from app.analyses.history.profile import profile_bytes, profile_of
from app.analyses.history.schemas import (
    EstimateReply,
    EstimateRequest,
    HistoryOptions,
    Horizon,
    ProfileReply,
    ProfileRequest,
)
from app.api.routers.operation import Operation, finished_reply, format_option, whole_reply
from app.api.serving.bodies import with_uploads
from app.api.serving.runs import Deadline
from app.core.fields import Json
from app.formats.encoding import encode
from app.formats.tables.source import Source, Upload
from app.models.examples import examples_of
from app.models.retailer_allocation.model import RetailerAllocation

_FORMATS = ("json", "csv", "xlsx")
_NO_PROFILE = Deadline("body", "send fewer items at a time, or use `jointlot profile`, which has no deadline")
_NO_ESTIMATE = Deadline("body", "send fewer retailers or periods")


async def _profile(request: Request, query: Json) -> Response:
    def work(uploads: Mapping[str, Upload]) -> Response:
        format = query.get("format", "json")
        with closing(Source.of(uploads["file"], query)) as source:
            return finished_reply(profile_bytes(profile_of(source, query), format), "demand-profile", format)

    return await with_uploads(request, work, deadline=_NO_PROFILE, streams=True)


async def _estimate(request: Request, query: Json) -> Response:
    def work(uploads: Mapping[str, Upload]) -> Response:
        with closing(Source.of(uploads["file"], query, streams=False)) as source:
            return whole_reply(encode(estimate_from(source, query)), "estimate", "json")

    return await with_uploads(request, work, deadline=_NO_ESTIMATE, streams=False)


PROFILE = Operation(
    "POST", "/v1/demand/profile", "demand_profile", "Each item's demand and its deviation, from sales", _profile,
    tag="Demand",
    description="Takes sales lines with the columns `id`, `period` and `demand`, or their usual ERP names; or periods "
    "in rows or in columns. To upload a file, choose multipart/form-data. A batch takes the same file as `history`.",
    options={"format": format_option(*_FORMATS), **HistoryOptions.__annotations__},
    body=ProfileRequest,
    takes_file=True,
    examples=examples_of("demand", "profile"),
    reply=ProfileReply,
    formats=_FORMATS,
)  # fmt: skip

ESTIMATE = Operation(
    "POST", f"/v1/{RetailerAllocation.name}/estimate", "estimate", "Growth rates and covariance from a demand history",
    _estimate, RetailerAllocation.name, RetailerAllocation.title,
    description="Takes JSON, or a table: a column `period` and one for each retailer, or the columns `retailer`, "
    "`period` and `demand`.",
    options=Horizon.__annotations__ | HistoryOptions.__annotations__,
    body=EstimateRequest,
    takes_file=True,
    examples=examples_of(RetailerAllocation.name, "estimate"),
    reply=EstimateReply,
)  # fmt: skip
