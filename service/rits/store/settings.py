"""What the environment can set. Each name has the prefix RITS_."""

import re
from email.utils import parseaddr
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from rits.errors import Fault, Invalid
from rits.store.address import sqlite_address

_NEEDS = {
    "smtp_url": ("mail_from", "public_url"),
    "oidc_issuer": ("oidc_client_id", "oidc_client_secret", "public_url"),
    "oidc_client_id": ("oidc_issuer",),
}


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RITS_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default_factory=lambda: sqlite_address(Path.cwd() / "rits.db"))
    lock_timeout: float = Field(5.0, gt=0, le=600)  # seconds
    database_timeout: float = Field(5.0, gt=0, le=3600)  # seconds of silence, beyond those
    pool_size: int = Field(10, ge=2)

    public_url: str | None = None
    smtp_url: SecretStr | None = None  # it may hold a password
    mail_from: str | None = None
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    demo: bool = False  # `rits demo` sets it for its own server

    @field_validator("public_url")
    @classmethod
    def _is_origin(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", url):
            raise ValueError("expected an address with no path, such as https://rits.example.org")
        return url and url.rstrip("/")

    @field_validator("smtp_url")
    @classmethod
    def _is_mail_server(cls, url: SecretStr | None) -> SecretStr | None:
        shape = r"smtps?://([^/?#]*@)?([\w.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?/?(\?starttls=no)?"
        if url and not re.fullmatch(shape, url.get_secret_value()):
            raise ValueError("expected smtp:// or smtps://, and then USER:PASSWORD@HOST:PORT")
        if url and not unquote(url.get_secret_value()).isascii():  # smtplib can send no other
            raise ValueError("expected only ASCII characters")
        if url and urlsplit(url.get_secret_value()).port == 0:  # it raises for one that is too high
            raise ValueError("expected a port from 1")
        return url

    @field_validator("mail_from")
    @classmethod
    def _is_sender(cls, sender: str | None) -> str | None:
        if sender and not (sender.isprintable() and "@" in parseaddr(sender)[1]):
            raise ValueError("expected an address, such as: Trial office <trials@example.org>")
        return sender

    @field_validator("oidc_issuer")
    @classmethod
    def _is_protected(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "")
        is_local = parts.scheme == "http" and is_loopback(parts.hostname)
        if url and not (parts.scheme == "https" or is_local):
            raise ValueError("expected an https:// address")
        return url and url.rstrip("/")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for name, others in _NEEDS.items():
            for other in others:
                if getattr(self, name) and not getattr(self, other):
                    raise Invalid.at(f"RITS_{other.upper()}", f"required by RITS_{name.upper()}")
        return self


def is_loopback(host: str | None) -> bool:
    return host in ("localhost", "127.0.0.1", "::1")


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            Fault(f"RITS_{each['loc'][0]}".upper(), each["msg"].removeprefix("Value error, "))
            for each in error.errors()
        )
        raise Invalid("", *faults) from None
