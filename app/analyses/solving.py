"""Runs one solve, from a parsed request to the bytes of its reply."""

from typing import Any

from ..core.messages import refusal
from ..formats.charts.panels import Chart
from ..formats.charts.render import draw
from ..formats.encoding import encode
from ..models import captions
from ..models.agreement import NothingToShare, baseline_of
from ..models.agreement_chart import agreement_chart, agreement_panels
from ..models.base import Model, SolveResult
from ..models.shared_types import Outcome, Request, replaced, without_id


def _chart(model: Model, request: Request, result: SolveResult[Outcome], item: str, chart: str | None) -> Chart:
    reply, best, today = result
    if chart == "agreement":
        try:
            baseline_of(request, reply)
        except NothingToShare as error:
            raise refusal("solve_chart_without_agreement", "chart", reason=error.reason) from None
        return agreement_chart(model, request, reply, item)
    panels = model.panels(request, best, today)
    if "agreement" in reply and not chart:
        panels += agreement_panels(model, reply)
    return Chart(
        captions.title(item, reply["plan"]), panels, captions.today(model, reply), captions.subtitle(model, reply)
    )


def solve_document(model: Model, document: Any, format: str = "json", chart: str | None = None) -> bytes:
    """Return the reply as JSON, or its chart as SVG.

    `chart` is `plan` or `agreement`. Without it, the SVG shows the plan and any agreement.
    """
    if chart and format != "svg":
        raise refusal("solve_chart_needs_svg", "chart")
    if chart == "agreement" and not model.reply_spec.has_agreement:
        raise refusal("solve_chart_model_has_no_agreement", "chart", model=model.name)
    request, item = without_id(model.named_request.read(document))
    if chart == "agreement":
        request = replaced(request, compare=True)
    result = model.solve_with_outcomes(request, accept_best_so_far=format == "json")
    encoded = encode(result.reply)  # This also refuses a result that is not finite, before it could be drawn.
    return encoded if format == "json" else draw(_chart(model, request, result, item, chart))
