"""Runs one solve, from a parsed request to the bytes of its reply."""

from typing import Any

from ..core.messages import refusal
from ..formats.charts.panels import Chart
from ..formats.charts.render import draw
from ..formats.encoding import encode
from ..models import captions
from ..models.agreement import NothingToShare, baseline_of
from ..models.agreement_chart import agreement_chart, agreement_panels, buyers_chart
from ..models.base import Model, SolveResult
from ..models.lot_size_chart import towards_continuous
from ..models.shared_types import Outcome, Request, replaced, without_id


def _chart(
    model: Model, request: Request, result: SolveResult[Outcome], item: str, chart: str | None, buyer: str | None
) -> Chart:
    reply, best, today = result
    if chart == "agreement":
        try:
            baseline_of(request, reply)
        except NothingToShare as error:
            raise refusal("solve_chart_without_agreement", "chart", reason=error.reason) from None
        if "agreement" not in reply:
            reason = next(one for one in reply["warnings"] if one["code"] == "no_agreement")
            raise refusal("solve_chart_without_agreement", "chart", reason=reason)
        return (
            buyers_chart(model, reply, today, buyer, item)
            if buyer and today
            else agreement_chart(model, request, reply, item)
        )
    panels = model.panels(request, best, today)
    if "continuous" in reply:
        panels = towards_continuous(panels, reply["continuous"]["objective"])
    if "agreement" in reply and not chart:
        panels += agreement_panels(model, reply)
    return Chart(
        captions.title_of(model, item, reply), panels, captions.today(model, reply), captions.subtitle(model, reply)
    )


def solve_document(
    model: Model, document: Any, format: str = "json", chart: str | None = None, buyer: str | None = None
) -> bytes:
    """Return the reply as JSON, or its chart as SVG.

    `chart` is `plan` or `agreement`. Without it, the SVG shows the plan and any agreement. With `buyer`,
    the agreement is drawn for that buyer alone.
    """
    if chart and format != "svg":
        raise refusal("solve_chart_needs_svg", "chart")
    if chart == "agreement" and not model.reply_spec.has_agreement:
        raise refusal("solve_chart_model_has_no_agreement", "chart", model=model.name)
    if buyer and not (chart == "agreement" and model.members):
        raise refusal("solve_chart_buyer_needs_agreement", "buyer")
    request, item = without_id(model.named_request.read(document))
    if chart == "agreement":
        request = replaced(request, compare=True)
    result = model.solve_with_outcomes(request, accept_best_so_far=format == "json")
    encoded = encode(result.reply)  # This also refuses a result that is not finite, before it could be drawn.
    return encoded if format == "json" else draw(_chart(model, request, result, item, chart, buyer))
