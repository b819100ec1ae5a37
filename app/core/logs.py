"""Writes the log as lines of JSON. The log holds no keys, no query strings and nothing from a request's body."""

import logging
import sys
import traceback
from datetime import UTC, datetime

import orjson

log = logging.getLogger("jointlot")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[0]:
            # An exception's own text can quote a caller's figures, so only its type and place are kept.
            frames = traceback.extract_tb(record.exc_info[2])
            line["exception"] = record.exc_info[0].__name__
            line["trace"] = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
        return orjson.dumps(line, str).decode()


def configure_logging(level: str) -> None:
    # Our lines show no source file, thread or process. These switches, from the logging HOWTO, skip looking them up.
    logging._srcfile, logging.logThreads, logging.logProcesses, logging.logMultiprocessing = None, False, False, False
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("jointlot", "uvicorn.error"):
        logging.getLogger(name).setLevel(level.upper())


def fields(**values: object) -> dict[str, object]:
    """Return the `extra` argument of a log call that adds these fields to the line."""
    return {"fields": values}
