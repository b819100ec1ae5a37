"""Logs as lines of JSON. They hold no keys, no query strings and nothing from a request's body."""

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
    # No line shows its caller, thread or process, and the logging HOWTO gives these switches to stop looking them up.
    logging._srcfile, logging.logThreads, logging.logProcesses, logging.logMultiprocessing = None, False, False, False
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("jointlot", "uvicorn.error"):
        logging.getLogger(name).setLevel(level.upper())


def fields(**values: object) -> dict[str, object]:
    """For a log call's `extra`."""
    return {"fields": values}
