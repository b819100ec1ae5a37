"""One solve, from a parsed body to the bytes of its reply."""

from typing import Any

from app.charts.panels import Chart
from app.encoding import encode
from app.models.base import Model
from app.work import draw


def solve_document(model: Model, document: Any, format: str = "json") -> bytes:
    request = model.request.read(document)
    reply = model.solve(request)
    encoded = encode(reply)
    if format == "json":
        return encoded
    title = f"{model.title} ({reply['formulation']}): {model.sense} {reply['objective']:,.2f} {model.parts.unit}"
    return draw(Chart(title, model.panels(request, reply)))
