"""The routes under /v1/models, which describe the models and find the one that fits a table."""

from collections.abc import Iterator
from contextlib import closing
from functools import cache
from typing import Annotated, NotRequired

import orjson
from fastapi import Request, Response

from ...analyses.batch.match import Match, match
from ...analyses.batch.views import views_of
from ...analyses.batch.views.plan import IN_WORDS
from ...analyses.batch.views.systems import SYSTEMS, System
from ...core.fields import Record, about, added
from ...core.messages import phrase
from ...formats.reading.schema import Schema
from ...formats.reading.shape import Path, Shape, spelled
from ...inputs.items.guide import ColumnGuide, Labelled, column_guides, history_columns, wording
from ...inputs.items.kind import item_kind
from ...inputs.items.terms import decision_words, heading_in_words, terms_of
from ...inputs.join import fields_given
from ...inputs.uploads import kinds_for
from ...models.base import Model
from ...models.captions import capitalised
from ...models.common import Sense
from ...models.examples import examples_of
from ...models.plans import OrderPlan
from ...models.registry import MODELS
from ...planning.intake.guide import PlanningGuide, planning_guide
from ...tables.files.source import Source
from ...tables.options import FileOptions
from ..serving.bodies import RequestBody
from ..serving.lifetime import CurrentService
from ..serving.runs import DeadlinePolicy
from ..serving.uploads import Uploads
from .contents import accepts_upload
from .options import NO_OPTIONS, query_options
from .replies import json_reply
from .routing import BODY_PROBLEMS, DocumentedAs, new_router

router = new_router("Service")

_WITH_EXAMPLES = ("solve", "sensitivity", "batch", "estimate")
_MATCH_DEADLINE = DeadlinePolicy("body", phrase("deadline_advice_match"))


class ParameterEntry(Record):
    name: Annotated[str, about("Its symbol, or its path inside `parameters`.")]
    plain_name: NotRequired[Annotated[str, about("A name in words, which a request may use in place of the symbol.")]]
    unit: NotRequired[Annotated[str, about("Its unit, if it is a number.")]]
    required: Annotated[bool, about("Whether every request needs it.")]
    description: Annotated[str, about("What it means.")]


class ExampleEntry(Record):
    operation: Annotated[str, about("The route that takes it, such as `solve`.")]
    name: Annotated[str, about("Its name.")]
    summary: Annotated[str, about("What it shows.")]
    body: Annotated[str, about("The request, as JSON text that can be posted as it is.")]


class ImportEntry(Labelled):
    """A view that is a file for an ERP system."""

    place: NotRequired[Annotated[str, about("The column for the plant or warehouse, which `keep` can add.")]]


class PlanEntry(Labelled):
    unit: Annotated[str, about("Its unit.")]
    description: Annotated[str, about("What it means.")]


class DecisionEntry(PlanEntry):
    figure: NotRequired[Annotated[str, about("The figure of `plan` that stands for it, if one does.")]]


class ModelEntry(Record):
    name: Annotated[str, about("Its name in the routes.")]
    title: Annotated[str, about("Its name in words.")]
    purpose: Annotated[str, about("When to choose it.")]
    paper: Annotated[str, about("Where it was published. Empty for a model that follows no paper.")]
    sense: Annotated[Sense, about("What it optimises.")]
    unit: Annotated[str, about("The unit of the objective, and of a saving.")]
    members: NotRequired[Annotated[str, about("If an item has several rows: what they are, such as `buyers`.")]]
    parameters: Annotated[list[ParameterEntry], about("Its inputs.")]
    constraints: Annotated[list[str], about("What can be limited.")]
    comparisons: Annotated[list[str], about("What `compare` prices.")]
    examples: Annotated[list[ExampleEntry], about("Requests that run unchanged.")]
    regret_note: Annotated[str, about("What `regret` holds fixed, if that is not the whole policy. Otherwise empty.")]
    columns: Annotated[list[ColumnGuide], about("The columns that a table of its items may have.")]
    history_columns: Annotated[
        list[Labelled], about("The columns that a sales history may have. Empty if it takes none.")
    ]
    imports: Annotated[list[ImportEntry], about("The ERP systems that its plans can be loaded into.")]
    decisions: Annotated[list[DecisionEntry], added("The fields of a reply's `policy`.")]
    terms: Annotated[list[Labelled], added("Words for the other names that a message's `parts` may hold.")]


class Catalogue(Record):
    models: Annotated[list[ModelEntry], about("Every model.")]
    plan: Annotated[list[PlanEntry], about("The figures of `plan`, which are the same in every model.")]
    cost_parts: Annotated[list[Labelled], added("The parts of a reply's `breakdown`.")]
    planning: Annotated[PlanningGuide, added("The plan of a whole catalogue.")]


def parameters_of(shape: Shape, path: Path = (), required: bool = True) -> Iterator[ParameterEntry]:
    """Yield an entry for each parameter in a schema, including those in nested objects and lists."""
    for name, child in shape.fields.items():
        needed, here = required and shape.requires(name), (*path, name)
        if name == "constraints":
            continue
        if child.fields or (child.item and child.item.fields):
            yield from parameters_of(child.item or child, (*here, "*") if child.item else here, needed)
        else:
            entry = ParameterEntry(name=spelled(here), required=needed, description=child.description)
            if child.plain_name:
                entry["plain_name"] = child.plain_name
            if child.unit:
                entry["unit"] = child.unit
            yield entry


def _import_entry(view: str, system: System) -> ImportEntry:
    entry = ImportEntry(name=view, label=system.title)
    return entry | {"place": system.place} if system.needs_place else entry


def _decisions(model: Model) -> Iterator[DecisionEntry]:
    shapes = model.reply.shape.fields["policy"].fields
    for name, words in decision_words(model).items():
        own = shapes[name]
        entry = DecisionEntry(name=name, label=capitalised(words), unit=own.unit, description=own.description)
        figure = IN_WORDS.get(name, name)
        yield entry | {"figure": figure} if figure in OrderPlan.__annotations__ else entry


def _model_entry(model: Model) -> ModelEntry:
    fields, items = model.request.shape.fields, item_kind(model)
    demands = [field for kind in kinds_for(items) for field in fields_given(items, kind.provides)]
    columns = column_guides(model, demands)
    column_names = {one["name"] for one in columns}
    entry: ModelEntry = {
        "name": model.name,
        "title": model.title,
        "purpose": model.purpose,
        "paper": model.paper,
        "sense": model.sense,
        "unit": model.reply_spec.unit,
        "parameters": list(parameters_of(fields["parameters"])),
        "constraints": list(fields["constraints"].fields),
        "comparisons": list(model.reply_spec.comparisons),
        "examples": [
            {
                "operation": operation,
                "name": name,
                "summary": example["summary"],
                "body": orjson.dumps(example["value"]).decode(),
            }
            for operation in _WITH_EXAMPLES
            for name, example in examples_of(model.name, operation).items()
        ],
        "regret_note": model.regret_note,
        "columns": columns,
        "history_columns": history_columns() if demands else [],
        "imports": [_import_entry(view, SYSTEMS[view]) for view in views_of(model) if view in SYSTEMS],
        "decisions": [*_decisions(model)],
        "terms": [
            {"name": name, "label": words} for name, words in terms_of(model).items() if name not in column_names
        ],
    }
    return entry | {"members": model.members} if model.members else entry


@cache
def _catalogue() -> bytes:
    plan = [
        PlanEntry(name=name, label=heading_in_words(name), unit=own.unit, description=own.description)
        for name, own in Schema[OrderPlan](OrderPlan).shape.fields.items()
    ]
    parts = [Labelled(name=name, label=label) for name, label in wording()["cost_parts"].items()]
    entries = [_model_entry(model) for model in MODELS.values()]
    return orjson.dumps(Catalogue(models=entries, plan=plan, cost_parts=parts, planning=planning_guide()))


@router.get("/v1/models", summary="What each model is for, with its parameters", dependencies=[NO_OPTIONS])
async def models() -> Annotated[Response, DocumentedAs(Catalogue)]:
    return Response(_catalogue(), media_type="application/json")


@router.post(
    "/v1/models/match",
    summary="Which model a table fits",
    description="Reads only the headings. To see how the chosen model reads the whole table, use its preview.",
    responses=BODY_PROBLEMS,
    openapi_extra=accepts_upload(),
)
async def match_models(
    request: Request, options: Annotated[FileOptions, query_options(FileOptions)], service: CurrentService
) -> Annotated[Response, DocumentedAs(Match)]:
    def work(uploads: Uploads) -> Response:
        with closing(Source.of(uploads["file"], options)) as source:
            return json_reply(match(source))

    return await service.run_on_uploads(RequestBody(request), work, deadline=_MATCH_DEADLINE, streams=True)
