"""Server logs as JSON lines. They hold no key, participant, covariate, result or arm."""

import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic_core import to_json

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
logger = logging.getLogger("rits.requests")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info and (error := record.exc_info[1]):
            # Where it happened, but not its message, which may quote the data.
            frames = traceback.extract_tb(error.__traceback__)
            fields["error"] = type(error).__name__
            fields["stack"] = [f"{Path(f.filename).name}:{f.lineno} {f.name}" for f in frames]
        line = {"time": datetime.now(UTC), "level": record.levelname.lower()}
        line |= {"message": record.getMessage(), "request_id": request_id.get()}
        return to_json(line | fields).decode()


CONFIG: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": f"{__name__}.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "rits": {"level": "INFO"},
        "uvicorn.error": {"level": "INFO"},
        # These quote what they were asked to draw or parse.
        "matplotlib": {"level": "CRITICAL"},
        "py.warnings": {"level": "CRITICAL"},
    },
}
