"""What the environment can set. Each name has the prefix RITS_."""

from pathlib import Path

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from rits.errors import Fault, Invalid
from rits.store.address import sqlite_address


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RITS_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default_factory=lambda: sqlite_address(Path.cwd() / "rits.db"))
    lock_timeout: float = Field(5.0, gt=0, le=600)  # seconds
    database_timeout: float = Field(5.0, gt=0, le=3600)  # seconds of silence, beyond those
    pool_size: int = Field(10, ge=2)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (Fault(f"RITS_{e['loc'][0]}".upper(), e["msg"]) for e in error.errors())
        raise Invalid("", *faults) from None
