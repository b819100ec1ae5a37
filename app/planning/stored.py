"""The form in which a plan is stored, and passed between processes. It adds to that of a batch.

Jobs outlive releases, so only add to it, and keep reading whatever an earlier release wrote. That includes the lessons,
whose arrays are those of `solvers.forecast`.

    The context   A batch's context, with `plan` added
    A chunk       Three parts, with a newline between them:
                  1. JSON: {"facts": [[the fields of ItemFacts], ...], "has_history": [...], "groups": [...],
                     "decisions": [`Decision`, ...]}
                  2. The chunk of the batch, which is JSON too
                  3. The demand by item and period, as little-endian doubles, and then any shares in stock, as floats
    A result      As in a batch. Its tally is a `PlanTally`
"""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple, NotRequired

import numpy as np
import orjson
from numpy.typing import NDArray
from typing_extensions import TypedDict

from solvers.catalogue.pricing import Prices
from solvers.forecast.model import Pattern
from solvers.forecast.seasons import Season
from solvers.forecast.spread import UsualNoise
from solvers.replay.calibration import Lesson

from ..analyses.batch.stored import Context
from ..core.fields import Json
from .catalogue_schemas import CurvePoint, SupplierPlan, Weight
from .decisions import Decision
from .intake import ItemFacts, OpenOrder, StockOnHand


class StoredTarget(TypedDict):
    asked: dict[str, float]  # The options `fill_rate` and `stock_budget`.
    prices: list[float]  # The fields of `Prices`.
    slack: NotRequired[float]  # The most that another plan could save.
    gap: NotRequired[float]
    highest_fill_rate: NotRequired[float]  # This stands in place of the other figures if only service counted.


class StoredPlan(TypedDict):
    periods: list[Any]  # The fields of `Periods`.
    replan_days: float
    lost_sales: bool
    lessons: list[Json]  # One for each plan of the replay, and a last one for today. None if there is no history.
    labels: list[str]  # Those of location, variant and supplier that any item has.
    has_stock: bool
    has_new_suppliers: bool
    weight: Weight
    curve: list[CurvePoint]
    suppliers: list[SupplierPlan]
    target: NotRequired[StoredTarget]
    min_saving: NotRequired[float]


class PlanContext(Context):
    plan: StoredPlan
    supplier: NotRequired[str]  # It is never stored, but set while one supplier's order is written.


def encode_lesson(lesson: Lesson) -> Json:
    pattern = lesson.pattern
    return {
        "origin": lesson.origin,
        "scale": lesson.scale,
        "trim": lesson.trim,
        "prices": [*lesson.prices],
        "closed": np.flatnonzero(~pattern.is_open).tolist(),
        "chance_of_a_sale": pattern.chance_of_a_sale,
        "seasons": [[season.shapes.tolist(), list(season.own_shares)] for season in pattern.seasons],
        "weights": pattern.weights.tolist(),
        "bias": pattern.bias.tolist(),
        "usual_noise": list(pattern.usual_noise),
        "coefficients": pattern.coefficients.tolist(),
    }


def decode_lesson(stored: Json) -> Lesson:
    is_open = np.ones(stored["origin"], bool)
    is_open[stored["closed"]] = False
    pattern = Pattern(
        is_open,
        float(stored["chance_of_a_sale"]),
        tuple(
            Season(np.array(shapes, float), (float(smooth), float(peaks)))
            for shapes, (smooth, peaks) in stored["seasons"]
        ),
        np.array(stored["weights"], float),
        np.array(stored["bias"], float),
        UsualNoise(*stored["usual_noise"]),
        np.array(stored["coefficients"], float),
    )
    return Lesson(stored["origin"], pattern, stored["scale"], stored["trim"], Prices(*stored["prices"]))


def _encode_facts(facts: ItemFacts) -> list[Any]:
    stock = facts.stock and [facts.stock.on_hand, facts.stock.reserved, [*map(list, facts.stock.open_orders)]]
    return [facts.id, facts.location, facts.variant, facts.supplier, facts.group, stock, list(facts.warnings)]


def _decode_facts(stored: list[Any]) -> ItemFacts:
    facts = ItemFacts(*stored)
    if facts.stock is None:
        return facts
    on_hand, reserved, orders = stored[5]
    open_orders = [OpenOrder(quantity, due and datetime.date.fromisoformat(due)) for quantity, due in orders]
    return facts._replace(stock=StockOnHand(on_hand, reserved, open_orders))


class PlanChunk(NamedTuple):
    """Some items. Every sequence and array has an entry or a row for each."""

    batch: bytes
    facts: Sequence[ItemFacts]
    decisions: Sequence[Decision]
    has_history: NDArray[np.bool_]
    groups: NDArray[np.int64]
    demand: NDArray[np.float64]
    in_stock: NDArray[np.float32] | None

    def encode(self) -> bytes:
        head = {
            "facts": [*map(_encode_facts, self.facts)],
            "has_history": self.has_history.tolist(),
            "groups": self.groups.tolist(),
            "decisions": self.decisions,
        }
        shares = b"" if self.in_stock is None else self.in_stock.astype("<f4").tobytes()
        return b"\n".join((orjson.dumps(head), self.batch, self.demand.astype("<f8").tobytes() + shares))

    @classmethod
    def decode(cls, payload: bytes, periods: int) -> "PlanChunk":
        text, batch, figures = payload.split(b"\n", 2)
        head = orjson.loads(text)
        shape = len(head["facts"]), periods
        demand, shares = figures[: 8 * shape[0] * periods], figures[8 * shape[0] * periods :]
        return cls(
            batch,
            [*map(_decode_facts, head["facts"])],
            head["decisions"],
            np.array(head["has_history"], bool),
            np.array(head["groups"], np.int64),
            np.frombuffer(demand, "<f8").astype(np.float64).reshape(shape),
            np.frombuffer(shares, "<f4").astype(np.float32).reshape(shape) if shares else None,
        )
