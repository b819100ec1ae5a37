"""One solve, from a parsed body to the bytes of its reply."""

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


def _chart(model: Model, request: Request, solved: SolveResult[Outcome], item: str, chart: str | None) -> Chart:
    reply, best, today = solved
    if chart == "agreement":
        try:
            baseline_of(request, reply)
        except NothingToShare as error:
            raise refusal("solve_chart_without_agreement", "chart", reason=error.reason) from None
        return agreement_chart(model, request, reply, item)
    panels = model.panels(request, best, today)
    panels += agreement_panels(model, reply) if "agreement" in reply and not chart else []
    return Chart(
        captions.title(item, reply["plan"]), panels, captions.today(model, reply), captions.subtitle(model, reply)
    )


def solve_document(model: Model, document: Any, format: str = "json", chart: str | None = None) -> bytes:
    """`chart` is `plan` or `agreement`. Without it, a chart has both."""
    if chart and format != "svg":
        raise refusal("solve_chart_needs_svg", "chart")
    if chart == "agreement" and not model.reply_spec.has_agreement:
        raise refusal("solve_chart_model_has_no_agreement", "chart", model=model.name)
    request, item = without_id(model.named_request.read(document))
    request = replaced(request, compare=True) if chart == "agreement" else request
    solved = model.solve_with_outcomes(request, accept_best_so_far=format == "json")
    encoded = encode(solved.reply)
    return encoded if format == "json" else draw(_chart(model, request, solved, item, chart))
