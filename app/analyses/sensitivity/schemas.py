"""The fields that a sensitivity request adds to a solve request, and the schema of its reply."""

from functools import cache
from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field

from ...core.errors import Failure, Fault
from ...core.fields import (
    NEWER,
    Label,
    Number,
    Quantiles,
    Record,
    about,
    all_optional,
    list_of,
    optional,
    record,
    required,
)
from ...core.messages import WarningRecord
from ...formats.reading.schema import Schema
from ...models.base import Model

_PARAMETERS_UNIT = "as the parameter"
_PATH = about("A symbol or a path: `D`, `buyers[0].beta`, `retailers[*].b`, `constraints.n.fixed`, `current.Q[*]`.")
_Steps = Annotated[list[Number], Field(min_length=1, fail_fast=True)]


class Variation(Record):
    """One input to move. With neither `values` nor `changes`, it moves by 20% each way."""

    parameter: Annotated[Label, _PATH]
    values: NotRequired[
        Annotated[_Steps, about("Values to set. A value makes a fuzzy number crisp.", _PARAMETERS_UNIT)]
    ]
    changes: NotRequired[Annotated[_Steps, about("Relative changes: -0.2 is 20% less, at every corner.", "fraction")]]
    group: NotRequired[Annotated[Label, about("Entries of one group move in step, as one axis.")]]


class Uncertain(Record):
    """An input that may lie anywhere in a range, with equal chance."""

    parameter: Annotated[Label, _PATH]
    min: Annotated[Number, about("Its least value.", _PARAMETERS_UNIT)]
    max: Annotated[Number, about("Its greatest value.", _PARAMETERS_UNIT)]
    relative: NotRequired[Annotated[bool, about("Read `min` and `max` as relative changes, such as -0.3 and 0.3.")]]


class Study(Record, total=False):
    vary: Annotated[
        list[Variation],
        Field(max_length=20_000),
        about("Inputs to move. With neither this nor `uncertain`, every parameter moves by 20% each way."),
    ]
    combine: Annotated[Literal["each", "grid"], about("One axis at a time (the default), or every combination.")]
    include: Annotated[
        list[Literal["elasticities", "stable_ranges"]],
        Field(max_length=10),
        about("Further analyses. By default both, unless there is `vary` or `uncertain`."),
    ]
    uncertain: Annotated[list[Uncertain], Field(max_length=100), about("Inputs to draw at random, independently.")]
    samples: Annotated[
        int,
        Field(ge=16, le=2**30),
        about(
            "Base draws, rounded up to a power of 2; 1,024 by default. Each takes 2 solves, and 1 more for each "
            "uncertain input.",
            "count",
        ),
    ]
    seed: Annotated[int, Field(ge=0, le=2**31 - 1), about("Picks another set of draws; 0 by default.", "count")]


class Varied(Record):
    """One input at one point."""

    parameter: Annotated[str, about("Its path.")]
    value: NotRequired[
        Annotated[float, about("Its value, or graded mean. Left out where members differ.", _PARAMETERS_UNIT)]
    ]
    change: NotRequired[Annotated[float, about("Its relative change. Left out if the base is 0 or unset.", "fraction")]]


class Elasticity(Record):
    parameter: Annotated[str, about("Its path.")]
    elasticity: Annotated[float, about("Percent change of the optimal objective for 1% more of it.", "ratio")]


class StableRange(Record):
    """The range in which the counts of deliveries stay the same. An end is left out if they never change there."""

    parameter: Annotated[str, about("Its path.")]
    value: Annotated[
        float, about("Its base value. Members or corners all scale together, and this is their mean.", _PARAMETERS_UNIT)
    ]
    min: NotRequired[Annotated[float, about("The least value that keeps the counts.", _PARAMETERS_UNIT)]]
    max: NotRequired[Annotated[float, about("The greatest value that keeps the counts.", _PARAMETERS_UNIT)]]


class SobolIndex(Record):
    parameter: Annotated[str, about("Its path.")]
    first_order: Annotated[float, about("Share of the objective's variance that it explains alone.", "fraction")]
    total_order: Annotated[float, about("The share that it explains together with its interactions.", "fraction")]


class CountShare(Record):
    count: Annotated[list[int], about("A number of deliveries, or one for each buyer.", "count")]
    share: Annotated[float, about("Share of the feasible draws in which it is best.", "fraction")]


class Uncertainty(Record):
    """The optimum over random draws of the uncertain inputs."""

    samples: Annotated[int, about("Base draws used.", "count")]
    draws: Annotated[int, about("Input sets solved in all.", "count")]
    infeasible: Annotated[int, about("Draws with no solution. A warning says what they affect.", "count")]
    indices: Annotated[list[SobolIndex], about("Sobol indices, in the request's order.")]
    objective: NotRequired[Annotated[Quantiles, about("The optimal objective.")]]
    regret: NotRequired[Annotated[Quantiles, about("The loss from keeping the base policy, where it is feasible.")]]
    base_policy_infeasible: Annotated[
        float, about("Share of the feasible draws in which the base policy is infeasible.", "fraction")
    ]
    counts: Annotated[list[CountShare], about("How often each count is best, commonest first; at most 50.")]


@cache
def request_schema(model: Model) -> Schema[dict[str, object]]:
    fields = model.named_request.kind.__annotations__ | Study.__annotations__
    wrapped = all_optional(fields) | {"parameters": fields["parameters"]}
    return Schema(record(f"{model.reply_spec.prefix}SensitivityRequest", "A solve request, and what to move.", wrapped))


@cache
def point_schema(model: Model) -> Schema[object]:
    solve_fields, unit = model.reply_fields, model.reply_spec.unit
    kept_fields = {
        "objective": NotRequired[solve_fields["objective"]],
        "metrics": NotRequired[solve_fields["metrics"]],
        "followed": solve_fields["followed"],
        "violations": required(list[Fault], "The constraints that it then breaks, such as a service target."),
    }
    about_kept = "The base plan under other inputs, with its sizes and stock levels. If it cannot be run, no figures."
    kept = record(f"{model.reply_spec.prefix}Kept", about_kept, kept_fields)
    fields: dict[str, Any] = {
        "varied": required(list[Varied], "The inputs that differ from the base."),
        "status": required(Literal["optimal", "best_found", "error"], "As in solve, or `error`."),
        "objective": NotRequired[solve_fields["objective"]],
        "objective_change": optional(float, "Its change from the base, as a share of the base's size.", "fraction"),
        "regret": optional(
            float, "The loss from keeping the base policy's decisions here, if that is feasible. See also `kept`.", unit
        ),
        "kept": optional(
            kept, "The base plan here, followed unchanged. Left out if the inputs are not valid.", since=NEWER
        ),
        **{
            name: NotRequired[solve_fields[name]]
            for name in ("policy", "breakdown", "metrics", "warnings", "bound", "gap")
        },
        **{name: solve_fields[name] for name in ("current", "comparisons", "continuous") if name in solve_fields},
        "error": optional(Failure, "Why this point has no solution."),
    }
    return Schema(record(f"{model.reply_spec.prefix}Point", "The optimum at other inputs.", fields))


@cache
def reply_schema(model: Model) -> Schema[object]:
    fields = {
        "base": required(model.reply.kind, "The solve reply."),
        "points": required(
            list_of(point_schema(model).kind), "In the request's order. A grid's last axis runs fastest."
        ),
        "elasticities": optional(list[Elasticity], "Largest in size first."),
        "stable_ranges": optional(list[StableRange], "Empty where there is no count of deliveries to choose."),
        "uncertainty": optional(Uncertainty, "If the request has `uncertain`."),
        "warnings": required(list[WarningRecord], "What to know before trusting the analysis."),
    }
    return Schema(record(f"{model.reply_spec.prefix}SensitivityReply", "How the optimum moves.", fields))
