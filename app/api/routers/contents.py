"""For OpenAPI: the forms beside JSON that a body or a reply may take. A handler's signature can state only one."""

from ...analyses.batch.views.erp import HEADERS
from ...execution.chunked_work import MEDIA_TYPES
from .route import Responses

FILE = {"type": "string", "format": "binary"}


def file_instead(*, with_history: bool = False) -> dict[str, object]:
    files = {"file": FILE | {"description": "CSV, a text list, xlsx, xls, ods or JSON."}}
    if with_history:
        text = "Optional: sales, as for /v1/demand/profile. They give each item's demand."
        files["history"] = FILE | {"description": text}
    form = {"type": "object", "properties": files, "required": ["file"], "additionalProperties": False}
    content = {"multipart/form-data": {"schema": form}, "application/octet-stream": {"schema": FILE}}
    return {"requestBody": {"content": content}}


def also_as(*formats: str, has_erp_views: bool = False) -> Responses:
    content = {
        MEDIA_TYPES[format].partition(";")[0]: {"schema": FILE if format == "xlsx" else {"type": "string"}}
        for format in formats
    }
    headers = {name: {"description": text, "schema": {"type": "string"}} for name, text in HEADERS.items()}
    return {200: {"content": content} | ({"headers": headers} if has_erp_views else {})}
