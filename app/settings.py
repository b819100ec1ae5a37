"""Settings, from environment variables that begin JOINTLOT_."""

from functools import cache

from pydantic import PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="JOINTLOT_", env_ignore_empty=True)

    max_body_bytes: PositiveInt = 512 * MIB  # batch, which streams
    max_document_bytes: PositiveInt = 128 * MIB  # any other body, or one batch item: these are held in memory
    max_unpacked_bytes: PositiveInt = 512 * MIB
    max_rows: PositiveInt = 2_000_000
    max_members: PositiveInt = 5_000
    max_nesting: PositiveInt = 16
    max_points: PositiveInt = 100_000


@cache
def get_settings() -> Settings:
    return Settings()
