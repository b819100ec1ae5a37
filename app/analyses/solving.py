"""One solve, from a parsed body to the bytes of its reply."""

from typing import Any

from app.analyses.work import draw
from app.formats.charts.panels import Chart
from app.formats.encoding import encode
from app.models import captions
from app.models.base import Model


def solve_document(model: Model, document: Any, format: str = "json") -> bytes:
    request = model.named_request.read(document)
    item = request.pop("id", "")
    reply = model.solve(request, settles=format == "json")
    encoded = encode(reply)
    if format == "json":
        return encoded
    title, subtitle = captions.title(item, reply), captions.subtitle(model, reply)
    return draw(Chart(title, model.panels(request, reply), captions.today(model, reply), subtitle))
