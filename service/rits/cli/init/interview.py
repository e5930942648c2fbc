"""Getting each answer: from its option, or by asking, or from its default."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import typer

from rits.cli.output import say
from rits.errors import Invalid, printable

Answer = TypeVar("Answer")


class Interview:
    def __init__(self, options: Mapping[str, Any], may_ask: bool) -> None:
        self._options, self._may_ask = options, may_ask
        self.defaulted: dict[str, str] = {}  # by option

    @property
    def assumed(self) -> list[str]:
        """The defaults that nobody has seen, as options."""
        unseen = {} if self._may_ask else self.defaulted
        return [f"{_flag(option)} {shlex.quote(text)}" for option, text in unseen.items()]

    def answer(
        self, option: str, question: str, default: str | None, read: Callable[[str], Answer]
    ) -> Answer:
        """`read` raises ValueError with the remedy. With no `default`, an answer is required."""
        if (text := self._options[option]) is None:
            text = _ask(question, default, read) if self._may_ask else default
            if text is None:
                raise Invalid.at(_flag(option), f"required with these options. {question.strip()}")
            if text == default:
                self.defaulted[option] = text
        try:
            return read(text)
        except ValueError as error:
            raise Invalid.at(_flag(option), str(error), text) from None

    def confirm(self, option: str, question: str) -> bool:
        given = self._options[option]
        return typer.confirm(question, err=True) if given is None and self._may_ask else bool(given)

    def given(self, option: str) -> str:
        return str(self._options[option] or "")

    def refuse(self, options: list[str], why: str) -> None:
        """An option that would have no effect is a mistake."""
        for option in options:
            if self._options.get(option) is not None:
                raise Invalid.at(_flag(option), f"{why}; leave it out", self._options[option])


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _ask(question: str, default: str | None, read: Callable[[str], object]) -> str:
    while True:
        text: str = typer.prompt(question, default=default, prompt_suffix=" ", err=True)
        try:
            read(text)
        except ValueError as error:
            say(f"    Try again: {printable(str(error))}")
        else:
            return text
