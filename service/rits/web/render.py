"""The screens' templates. They may use the reports' shared parts."""

from functools import cache
from typing import Any

from jinja2 import Environment

from rits.report.render import environment, templates_of

_AUDIENCES = ("account", "committee", "manager", "site", "supply", "uploads")


@cache
def _environment() -> Environment:
    return environment(templates_of("rits.web", *_AUDIENCES), templates_of("rits.report"))


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)
