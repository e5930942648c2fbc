"""The templates. Everything that is not Markup is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    Environment,
    PackageLoader,
    PrefixLoader,
    StrictUndefined,
)

from rits import __version__
from rits.report.exhibits import Flagged, exact, sentence, when

# Reports carry their own style sheet and fetch nothing.
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def templates_of(package: str, *folders: str) -> BaseLoader:
    """`x.html` is in the package's `templates`, and `folder/x.html` is in that folder's."""
    by_folder = PrefixLoader({name: PackageLoader(f"{package}.{name}") for name in folders})
    return ChoiceLoader([PackageLoader(package), by_folder])


def environment(*loaders: BaseLoader) -> Environment:
    environment = Environment(
        loader=ChoiceLoader(loaders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {"version": __version__, "report_policy": REPORT_POLICY}
    environment.filters |= {
        "when": when,
        "entered": _entered,
        "sentence": sentence,
        "plain": _plain,
    }
    environment.tests["flagged"] = lambda cell: isinstance(cell, Flagged)
    return environment


def _entered(value: float | str) -> str:
    return value if isinstance(value, str) else exact(value)


def _plain(message: str) -> str:
    """The API's messages set a name off as code, and name an option that a screen has a box for."""
    message = re.sub(r"--where (?:'(.*)')?", r"\1", message)
    return message.replace("`where`", "“Rows to keep”").replace("`", "")


@cache
def _environment() -> Environment:
    return environment(templates_of("rits.report", "committee", "study"))


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)
