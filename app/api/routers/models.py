"""The routes that every model has: solve, sensitivity, batch, preview and template."""

import math
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Request, Response

from ...analyses.batch import schemas as batch_schemas
from ...analyses.batch.intake import plan_batch
from ...analyses.batch.preview import Preview
from ...analyses.batch.preview import preview as make_preview
from ...analyses.batch.template import template as make_template
from ...analyses.batch.views import format_for, views_of
from ...analyses.sensitivity import schemas as sensitivity_schemas
from ...analyses.sensitivity.analysis import plan_sensitivity
from ...analyses.solving import solve_document
from ...core.fields import Label, Record, about
from ...core.messages import phrase, refusal
from ...execution.chunked_work import Plan
from ...inputs.history.shop_kind import SHOP_HISTORY
from ...inputs.items.kind import item_kind
from ...inputs.uploads import INPUT_KINDS, kinds_for, opened, options_of
from ...models.base import Model
from ...tables.options import TableOptions
from ..serving.bodies import RequestBody
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from ..serving.uploads import ExpectedUploads, Uploads, document_in
from .contents import accepts_upload, other_formats
from .jobs import PENDING, add_typed_result
from .long_work import LongWork, long_work
from .options import ItemsChecked, JobOptions, about_format, query_options, view_option
from .quick_route import QuickRoute
from .replies import bytes_reply, json_reply
from .routing import BODY_PROBLEMS, DocumentedAs, body_examples, new_router, problems

_LONG_WORK_REPLIES = PENDING | BODY_PROBLEMS | problems(409)
_SOLVE_DEADLINE = DeadlinePolicy("parameters", phrase("deadline_advice_solve"), outlasts_shutdown=False)
_CHART_DEADLINE = DeadlinePolicy("format", phrase("deadline_advice_chart"), outlasts_shutdown=False)
_PREVIEW_DEADLINE = DeadlinePolicy("body", phrase("deadline_advice_preview"))
_ABOUT_PAPER_EXAMPLE = (
    "The first example is the paper's own under `published`, errors included. To order stock, use `exact`, the default."
)


class _SolveFormat(Record, total=False):
    format: Annotated[Literal["json", "svg"], about_format("json")]


class SolveOptions(_SolveFormat, total=False):
    chart: Annotated[
        Literal["plan", "agreement"], about("With svg: draw only the plan, or only the agreement to show a supplier.")
    ]


class BuyersSolveOptions(SolveOptions, total=False):
    buyer: Annotated[
        Label, about("With the chart `agreement`: draw only this buyer's terms, and nothing of the others.")
    ]


class _SensitivityFormat(Record, total=False):
    format: Annotated[Literal["json", "csv", "xlsx", "svg"], about_format("json")]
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


class PreviewOptions(TableOptions, ItemsChecked):
    pass


class TemplateOptions(Record, total=False):
    format: Annotated[Literal["csv", "xlsx"], about_format("csv")]


def _solve_options(model: Model) -> type:
    if not model.reply_spec.has_agreement:
        return _SolveFormat
    return BuyersSolveOptions if model.members else SolveOptions


def model_router(model: Model) -> APIRouter:
    router = new_router(model.title, f"/v1/{model.name}", model.name)
    views, inputs = views_of(model), kinds_for(item_kind(model))
    items, upload = DocumentedAs(batch_schemas.request_kind(model)), accepts_upload(inputs)

    def forecasts(body: RequestBody) -> list[str]:
        """Return the solver that reading a body may need. Only a body with several parts can have a history."""
        return ["forecast"] if SHOP_HISTORY in inputs and "multipart" in body.content_type.lower() else []

    def examples(operation: str) -> object:
        return body_examples(model.name, operation)

    async def solve(
        body: Annotated[RequestBody, DocumentedAs(model.named_request.kind), examples("solve")],
        options: Annotated[BuyersSolveOptions, query_options(_solve_options(model))],
        service: CurrentService,
    ) -> Annotated[Response, DocumentedAs(model.reply.kind)]:
        format, chart, buyer = options.get("format", "json"), options.get("chart"), options.get("buyer")
        is_chart = format == "svg"
        deadline = _CHART_DEADLINE if is_chart else _SOLVE_DEADLINE
        reply = await service.run_solve(
            body,
            model,
            lambda request: solve_document(model, request, format, chart, buyer),
            deadline,
            is_heavy=is_chart,
        )
        return bytes_reply(reply, model.name, format)

    router.add_api_route(
        "/solve",
        solve,
        methods=["POST"],
        route_class_override=QuickRoute,
        summary="The best policy",
        description=_ABOUT_PAPER_EXAMPLE if model.paper else "For a whole item master, see batch.",
        responses=other_formats("svg") | BODY_PROBLEMS,
    )

    @router.post(
        "/sensitivity",
        summary="How the best policy moves with the inputs",
        description="Sweeps, elasticities, stable ranges and Sobol indices. Choose the format svg to see a chart.",
        responses=other_formats("csv", "xlsx", "svg") | _LONG_WORK_REPLIES,
    )
    async def sensitivity(
        body: Annotated[
            RequestBody, DocumentedAs(sensitivity_schemas.request_schema(model).kind), examples("sensitivity")
        ],
        options: Annotated[SensitivityOptions, query_options(SensitivityOptions)],
        work: Annotated[LongWork, Depends(long_work)],
    ) -> Annotated[Response, DocumentedAs(sensitivity_schemas.reply_schema(model).kind)]:
        format = options.get("format", "json")
        if "chart" in options and format != "svg":
            raise refusal("chart_needs_svg", field="chart")

        def plan(uploads: Uploads) -> Plan:
            return plan_sensitivity(model, document_in(uploads["file"].file, body.content_type), options.get("chart"))

        return await work.answer([model.name], body, options, format, plan)

    @router.post(
        "/batch",
        summary="Many items, as JSON or a table",
        description="To upload CSV, xlsx, xls or ods, choose multipart/form-data. For a plan to read, choose the view "
        "`plan`. A bad item fails alone, and the others are still solved.",
        responses=other_formats("csv", "xlsx", has_erp_views=len(views) > 1) | _LONG_WORK_REPLIES,
        openapi_extra=upload,
    )
    async def batch(
        body: Annotated[RequestBody, items, examples("batch")],
        options: Annotated[
            BatchOptions, query_options(_BatchFormat, view_option(*views), TableOptions, options_of(inputs), JobOptions)
        ],
        work: Annotated[LongWork, Depends(long_work)],
    ) -> Annotated[Response, DocumentedAs(batch_schemas.reply_schema(model).kind)]:
        def plan(uploads: Uploads) -> Plan:
            with opened(item_kind(model), uploads, options) as files:
                return plan_batch(model, *files, options.get("view", ""))

        format = format_for(options.get("view"), options.get("format"))
        return await work.answer(
            [model.name, *forecasts(body)], body, options, format, plan, ExpectedUploads(INPUT_KINDS)
        )

    @router.post(
        "/preview",
        summary="How batch would read a table",
        description="Takes what batch takes, and solves nothing. To upload a file, choose multipart/form-data.",
        responses=BODY_PROBLEMS,
        openapi_extra=upload,
    )
    async def preview(
        body: Annotated[RequestBody, items, examples("batch")],
        options: Annotated[
            PreviewOptions, query_options(PreviewOptions, options_of(inputs), ignored=BatchOptions.__annotations__)
        ],
        service: CurrentService,
    ) -> Annotated[Response, DocumentedAs(Preview)]:
        def work(uploads: Uploads) -> Response:
            with opened(item_kind(model), uploads, options) as files:
                return json_reply(make_preview(model, *files, options.get("items_checked", math.inf)))

        return await service.run_on_uploads(
            body, work, ExpectedUploads(INPUT_KINDS), deadline=_PREVIEW_DEADLINE, streams=True, solvers=forecasts(body)
        )

    @router.get(
        "/template",
        summary="A table to fill in for batch",
        description="It can be posted back as it is. The workbook also lists every column that a table may have.",
        response_class=Response,
        responses=other_formats("csv", "xlsx"),
    )
    async def template(
        options: Annotated[TemplateOptions, query_options(TemplateOptions)], request: Request, service: CurrentService
    ) -> Response:
        format = options.get("format", "csv")
        file = await service.run_quickly(request, lambda: make_template(model, format))
        return bytes_reply(file, f"{model.name}-template", format)

    add_typed_result(router, model.name, "sensitivity", sensitivity_schemas.reply_schema(model).kind)
    add_typed_result(router, model.name, "batch", batch_schemas.reply_schema(model).kind)
    return router
