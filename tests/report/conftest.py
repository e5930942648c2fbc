from contextlib import ExitStack

import pytest
from playwright.sync_api import Error

from tests.support.browser import PHONE, chromium, new_page
from tests.support.designs import lacking


@pytest.fixture(scope="module")
def engine():
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium())
        except Error:
            lacking("Chromium is not installed, so the page was not tested in a browser")
        yield launched


@pytest.fixture
def page(engine):
    with new_page(engine) as page:
        yield page


@pytest.fixture
def phone(engine):
    with new_page(engine, viewport=PHONE, has_touch=True) as page:
        yield page
