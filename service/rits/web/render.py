"""The screens' templates. They may use the reports' shared parts."""

from datetime import date
from functools import cache
from typing import Any

from jinja2 import Environment

from rits.report.render import environment, templates_of

_AUDIENCES = ("account", "committee", "manager", "site", "supply", "uploads")


@cache
def _environment() -> Environment:
    made = environment(templates_of("rits.web", *_AUDIENCES), templates_of("rits.report"))
    made.filters["day"] = _day
    return made


def _day(moment: date | str, with_year: bool = True) -> str:
    """As in 3 Apr 2026, which no country reads the other way. A month or a year stays as it is."""
    if len(text := str(moment)[:10]) < 10:
        return text
    day = date.fromisoformat(text)
    return f"{day.day}\N{NO-BREAK SPACE}{day:%b}" + (f" {day.year}" if with_year else "")


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)
