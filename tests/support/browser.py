"""Real Chromium: the one on PATH or in RITS_TEST_CHROMIUM, or else Playwright's own."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

PHONE = {"width": 360, "height": 740}
PATIENCE = 180_000  # milliseconds: only a failure waits this long, and a busy machine is no failure

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_WHOLE = ("chromium", "chromium-browser", "google-chrome")
_SHELL = "chromium-headless-shell"  # the same engine with no window, in half the time


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield launch(playwright.chromium)


def launch(browser_type, without=(), whole=False):
    """`without` names flags that Playwright would pass."""
    names = [os.environ.get("RITS_TEST_CHROMIUM", "")]
    names += [*_WHOLE, _SHELL] if whole else [_SHELL, *_WHOLE]
    path = next(filter(None, map(shutil.which, names)), None)
    return browser_type.launch(
        executable_path=path, args=_QUIET, ignore_default_args=list(without), timeout=PATIENCE
    )


@contextmanager
def new_page(browser, **options):
    """Fails if the content security policy had to block anything."""
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE)
        page, blocked = context.new_page(), []
        page.on("console", lambda m: "Content Security Policy" in m.text and blocked.append(m.text))
        yield page
        assert blocked == []


def off_screen(page):
    """The text of whatever reaches past either side of the window, even in a box that scrolls."""
    return page.evaluate(
        """() => [...document.querySelectorAll("main :is(td, tbody th, p, li, dd, text, h2, h3, "
              + "input, select, button, a), header *")]
            .filter(each => {
                const box = each.getBoundingClientRect();
                return box.width && (box.left < -1 || box.right > innerWidth + 1);
            })
            .map(each => each.textContent || each.outerHTML)"""
    )


def sign_in(page, url, key, name=""):
    page.goto(url)
    page.get_by_label("key").fill(key)
    page.get_by_label("Your name").fill(name)
    with page.expect_navigation():
        page.get_by_role("button", name="Use the key").click()
