"""Reads the settings from environment variables that begin with JOINTLOT_. docs/operations.md describes each one."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

import platformdirs
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from .cores import affordable_processes
from .errors import Code, Refusal
from .messages import fault, phrase

MIB = 2**20

_DATABASE_URL = re.compile(
    r"""[\w+]+://
    (?:[^:/]*(?::[^@]*)?@)?+  # user and password
    (?:\[[^/?@]+\]|[^/:?@]*)(?::\d*)?  # host and port
    (?:/(?P<name>[^?]*))?
    (?:\?(?:[^=&@]*+(?:=[^&]*+)?&?)*+)?  # options""",
    re.VERBOSE,
)


def _split_at_commas(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    parts = [part.strip() for part in value.split(",") if part.strip()]
    if not parts:
        raise ValueError(phrase("setting_lists_nothing")["message"])
    return parts


def _malformed_url(example: str) -> ValueError:
    """Return an error that does not quote the URL, since any part of a malformed URL may belong to its password."""
    return ValueError(phrase("setting_url_malformed", example=example)["message"])


def _check_database_url(url: str) -> str:
    """Refuse a URL that SQLAlchemy would misread. SQLAlchemy ends a password at the first @, and may log the rest."""
    parts = _DATABASE_URL.fullmatch(url)
    if url and not url.startswith("sqlite") and (not parts or re.search("@.*[/:]", parts["name"] or "")):
        raise _malformed_url("postgresql://user:password@host:5432/name")
    return url


def _is_unambiguous(broker_url: str) -> bool:
    """Return whether kombu, Celery's messaging library, would read the URL correctly.

    kombu ends a password at the first /, ? or #, and prints the rest.
    """
    try:
        parts = urlsplit(broker_url)
        _ = parts.port
    except ValueError:
        return False
    path = "" if parts.scheme.endswith("socket") else parts.path
    return "@" not in path + re.sub(r"(^|&)ssl_\w+=[^&]*", "", parts.query) + parts.fragment


def _check_broker_url(urls: str) -> str:
    if not all(map(_is_unambiguous, urls.split(";"))):
        raise _malformed_url("redis://:password@host:6379/0")
    return urls


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split_at_commas)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="JOINTLOT_", env_ignore_empty=True, hide_input_in_errors=True)

    api_keys: CommaSeparated = Field([], repr=False)
    cors_origins: CommaSeparated = []
    public_url: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    deadline_seconds: PositiveFloat = 30
    threads: PositiveInt = 4
    queue_size: NonNegativeInt = 256
    bulk_threads: PositiveInt = 2
    bulk_queue_size: NonNegativeInt = 16
    processes: NonNegativeInt = Field(default_factory=affordable_processes)

    max_body_bytes: PositiveInt = 512 * MIB  # This limits a batch, which is read as a stream.
    max_document_bytes: PositiveInt = 128 * MIB  # This limits what is held in memory: other bodies, and each item.
    max_unpacked_bytes: PositiveInt = 512 * MIB
    max_rows: PositiveInt = 2_000_000
    max_members: PositiveInt = 5_000
    max_nesting: Annotated[int, Field(ge=8, le=500)] = 16
    max_points: PositiveInt = 100_000

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("jointlot"))
    database_url: Annotated[str, AfterValidator(_check_database_url)] = Field("", repr=False)
    broker_url: Annotated[str, AfterValidator(_check_broker_url)] = Field("", repr=False)
    job_threads: NonNegativeInt = 1
    job_lease_seconds: PositiveFloat = 10
    job_attempts: PositiveInt = 4
    job_expiry_seconds: PositiveFloat = 7 * 86_400
    max_open_jobs: PositiveInt = 200
    max_stored_bytes: PositiveInt = 10_240 * MIB

    @property
    def key_count(self) -> int:
        """Without keys, all callers count as one."""
        return len(set(self.api_keys)) or 1

    @model_validator(mode="after")
    def _workers_can_reach_the_store(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError(phrase("broker_needs_database")["message"])
        return self


@cache
def get_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            variable = f"JOINTLOT_{str(detail['loc'][0]).upper()}" if detail["loc"] else "settings"
            faults.append(fault("setting_invalid", field=variable, problem=detail["msg"]))
        raise Refusal(Code.INVALID_INPUT, faults) from None
