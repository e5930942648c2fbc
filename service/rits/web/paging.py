"""A long list, a page at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import Field

from rits.design.fields import Section
from rits.schemas.requests import Count

ROWS = 25
T = TypeVar("T")


class Search(Section):
    search: str = Field("", max_length=100)
    page: Count = Field(1, ge=1)


@dataclass(frozen=True)
class Paged(Generic[T]):
    items: Sequence[T]
    found: int
    page: int
    pages: int


def paged(items: Sequence[T], page: int) -> Paged[T]:
    pages = max(1, math.ceil(len(items) / ROWS))
    page = min(page, pages)
    return Paged(items[(page - 1) * ROWS :][:ROWS], len(items), page, pages)
