"""Settings, from environment variables that begin JOINTLOT_. docs/operations.md describes each."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from .errors import Code, Fault, Refusal

MIB = 2**20


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    parts = [part.strip() for part in value.split(",") if part.strip()]
    if not parts:
        raise ValueError("it is set but lists nothing: give values between commas, or unset it")
    return parts


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]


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

    max_body_bytes: PositiveInt = 512 * MIB  # batch, which streams
    max_document_bytes: PositiveInt = 128 * MIB  # any other body, or one batch item: these are held in memory
    max_unpacked_bytes: PositiveInt = 512 * MIB
    max_rows: PositiveInt = 2_000_000
    max_members: PositiveInt = 5_000
    max_nesting: Annotated[int, Field(ge=8, le=500)] = 16
    max_points: PositiveInt = 100_000

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("jointlot"))
    database_url: str = Field("", repr=False)
    broker_url: str = Field("", repr=False)
    job_threads: NonNegativeInt = 1
    job_lease_seconds: PositiveFloat = 10
    job_attempts: PositiveInt = 4
    job_expiry_seconds: PositiveFloat = 7 * 86_400
    max_open_jobs: PositiveInt = 200
    max_stored_bytes: PositiveInt = 10_240 * MIB

    @model_validator(mode="after")
    def _workers_can_reach_the_store(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError("JOINTLOT_BROKER_URL needs JOINTLOT_DATABASE_URL, a database that every worker can reach")
        return self


@cache
def get_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            Fault(field=f"JOINTLOT_{str(one['loc'][0]).upper()}" if one["loc"] else "settings", message=one["msg"])
            for one in error.errors()
        ]
        raise Refusal(Code.INVALID_INPUT, faults) from None
