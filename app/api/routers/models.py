"""solve, sensitivity, batch, preview and template, for any model."""

import math
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from ...analyses.batch import schemas as batch_schemas
from ...analyses.batch.intake import plan_batch
from ...analyses.batch.join import history_options, opened
from ...analyses.batch.preview import Preview
from ...analyses.batch.preview import preview as previewed
from ...analyses.batch.template import template as template_of
from ...analyses.batch.views import format_for, views_of
from ...analyses.sensitivity import schemas as sensitivity_schemas
from ...analyses.sensitivity.analysis import plan_sensitivity
from ...analyses.solving import solve_document
from ...core.errors import refusal
from ...core.fields import Record, about
from ...execution.chunked_work import Plan
from ...models.base import Model
from ...tables.options import TableOptions
from ..serving.bodies import Unread
from ..serving.runs import Deadline
from ..serving.service import Running
from ..serving.solves import with_document
from ..serving.uploads import Uploads, document_in
from .contents import also_as, file_instead
from .jobs import PENDING, add_typed_result
from .long_work import LongWork, long_work
from .options import JobOptions, first_by_default, in_query, view_option
from .quick_route import QuickRoute
from .replies import json_reply, whole_reply
from .route import WITH_BODY, Holding, new_router, problems, with_examples

_MAYBE_A_JOB = PENDING | WITH_BODY | problems(409)
_NO_PREVIEW = Deadline("body", "preview the file's first rows, or use `jointlot preview`, which has no deadline")


class _SolveFormat(Record, total=False):
    format: Annotated[Literal["json", "svg"], first_by_default("json")]


class SolveOptions(_SolveFormat, total=False):
    chart: Annotated[
        Literal["plan", "agreement"], about("With svg: only the plan, or only the agreement, to lay before a supplier.")
    ]


class _SensitivityFormat(Record, total=False):
    format: Annotated[Literal["json", "csv", "xlsx", "svg"], first_by_default("json")]
    chart: Annotated[
        Literal["tornado", "curves", "sobol"], about("With svg: the chart. By default, the one that fits.")
    ]


class SensitivityOptions(_SensitivityFormat, JobOptions):
    pass


class _BatchFormat(Record, total=False):
    format: Annotated[
        Literal["json", "csv", "xlsx"], about("The form of the reply; json by default, or csv with a view.")
    ]


class BatchOptions(_BatchFormat, TableOptions, JobOptions, total=False):
    view: str


class PreviewOptions(TableOptions, total=False):
    items_checked: Annotated[
        int,
        Field(ge=1),
        about("Look for faults only in so many items, the first, which is quicker. All rows are still read.", "count"),
    ]


class TemplateOptions(Record, total=False):
    format: Annotated[Literal["csv", "xlsx"], first_by_default("csv")]


def model_router(model: Model) -> APIRouter:
    router = new_router(model.title, f"/v1/{model.name}", model.name)
    views, history = views_of(model), history_options(model)
    items, upload = Holding(batch_schemas.request_kind(model)), file_instead(with_history=bool(history))

    def examples(operation: str) -> object:
        return with_examples(model.name, operation)

    async def solve(
        body: Annotated[Unread, Holding(model.named_request.kind), examples("solve")],
        options: Annotated[SolveOptions, in_query(SolveOptions if model.reply_spec.has_agreement else _SolveFormat)],
        service: Running,
    ) -> Annotated[Response, Holding(model.reply.kind)]:
        format, chart = options.get("format", "json"), options.get("chart")
        reply = await with_document(
            body, service, model, lambda given: solve_document(model, given, format, chart), is_chart=format == "svg"
        )
        return whole_reply(reply, model.name, format)

    router.add_api_route(
        "/solve",
        solve,
        methods=["POST"],
        route_class_override=QuickRoute,
        summary="The best policy",
        description="The first example is the paper's own under `published`, errors included. To order stock, use "
        "`exact`, the default."
        if model.paper
        else "For a whole item master, see batch.",
        responses=also_as("svg") | WITH_BODY,
    )

    @router.post(
        "/sensitivity",
        summary="How the best policy moves with the inputs",
        description="Sweeps, elasticities, stable ranges and Sobol indices. Choose the format svg to see a chart.",
        responses=also_as("csv", "xlsx", "svg") | _MAYBE_A_JOB,
    )
    async def sensitivity(
        body: Annotated[Unread, Holding(sensitivity_schemas.request_schema(model).kind), examples("sensitivity")],
        options: Annotated[SensitivityOptions, in_query(SensitivityOptions)],
        work: Annotated[LongWork, Depends(long_work)],
    ) -> Annotated[Response, Holding(sensitivity_schemas.reply_schema(model).kind)]:
        format = options.get("format", "json")
        if "chart" in options and format != "svg":
            raise refusal("chart", "A chart is drawn only as SVG: add ?format=svg")

        def plan(uploads: Uploads) -> Plan:
            return plan_sensitivity(model, document_in(uploads["file"].file, body.content_type), options.get("chart"))

        return await work.answer(model, body, options, format, plan, is_batch=False)

    @router.post(
        "/batch",
        summary="Many items, as JSON or a table",
        description="To upload CSV, xlsx, xls or ods, choose multipart/form-data. For a plan to read, choose the view "
        "`plan`. One bad item costs no other.",
        responses=also_as("csv", "xlsx", has_erp_views=len(views) > 1) | _MAYBE_A_JOB,
        openapi_extra=upload,
    )
    async def batch(
        body: Annotated[Unread, items, examples("batch")],
        options: Annotated[
            BatchOptions, in_query(_BatchFormat, view_option(*views), TableOptions, history, JobOptions)
        ],
        work: Annotated[LongWork, Depends(long_work)],
    ) -> Annotated[Response, Holding(batch_schemas.reply_schema(model).kind)]:
        def plan(uploads: Uploads) -> Plan:
            with opened(uploads["file"], uploads.get("history"), options) as files:
                return plan_batch(model, *files, options.get("view", ""))

        format = format_for(options.get("view"), options.get("format"))
        return await work.answer(model, body, options, format, plan, is_batch=True)

    @router.post(
        "/preview",
        summary="How batch would read a table",
        description="Takes what batch takes, and solves nothing. To upload a file, choose multipart/form-data.",
        responses=WITH_BODY,
        openapi_extra=upload,
    )
    async def preview(
        body: Annotated[Unread, items, examples("batch")],
        options: Annotated[PreviewOptions, in_query(PreviewOptions, history, ignored=BatchOptions.__annotations__)],
        service: Running,
    ) -> Annotated[Response, Holding(Preview)]:
        def work(uploads: Uploads) -> Response:
            with opened(uploads["file"], uploads.get("history"), options) as files:
                return json_reply(previewed(model, *files, options.get("items_checked", math.inf)))

        return await body.with_uploads(service, work, ("history",), deadline=_NO_PREVIEW, streams=True)

    @router.get(
        "/template",
        summary="A table to fill in for batch",
        description="It can be posted back as it is. The workbook also lists every column that a table may have.",
        response_class=Response,
        responses=also_as("csv", "xlsx"),
    )
    async def template(options: Annotated[TemplateOptions, in_query(TemplateOptions)], service: Running) -> Response:
        format = options.get("format", "csv")
        with service.quick as lane:
            return whole_reply(await lane.run(lambda: template_of(model, format)), f"{model.name}-template", format)

    add_typed_result(router, model.name, "sensitivity", sensitivity_schemas.reply_schema(model).kind)
    add_typed_result(router, model.name, "batch", batch_schemas.reply_schema(model).kind)
    return router
