from contextlib import ExitStack

import pytest
from playwright.sync_api import Error, expect

from tests.support.browser import chromium, sign_in
from tests.support.designs import lacking
from tests.support.trials import ok

MARKUP = '<img src=x onerror=alert(1)> $a^$ style="x"'


@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium())
        except Error:
            lacking("Chromium is not installed, so the page was not tested in a browser")
        yield launched


@pytest.fixture
def page(browser):
    """Fails the test if the content security policy had to block anything."""
    with browser.new_context() as context:
        page, blocked = context.new_page(), []
        page.on("console", lambda m: "Content Security Policy" in m.text and blocked.append(m.text))
        yield page
        assert blocked == []


def test_sign_in_read_the_flags_go_back_close_a_dose_and_sign_out(make_trial, page):
    trial, visited = make_trial(allocation={"floor": 0.25}), []
    trial.enrol(100, efficacy=-20, safety=-250)
    page.on("request", lambda request: visited.append(request.url))
    sign_in(page, trial.url, trial.key("statistician"), "Chair")

    verdict = page.get_by_role("region", name="Should this trial go on?")
    expect(verdict).to_contain_text("Consider closing a dose for harm")
    expect(verdict).to_contain_text("Efficacy: raised")
    expect(verdict).to_be_in_viewport()
    expect(page.get_by_role("img", name="Plot: Each dose minus placebo")).to_be_in_viewport()
    expect(page.locator("#log")).to_contain_text("Verified")
    expect(page.get_by_text("TEST TRIAL")).to_be_visible()

    page.locator("select[name=as_of]").select_option(index=18)
    page.get_by_role("button", name="Show this look").click()
    expect(verdict).to_contain_text("the first look needs 14 more efficacy results")
    expect(page.locator("#decide")).to_have_count(0)
    page.get_by_role("link", name="Back to the latest look").click()

    page.locator("select[name=decision]").select_option(label="Close the dose high dose")
    page.get_by_role("textbox", name="Reason").fill("Lymphopenia")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading")).to_have_text("Close the dose high dose?")
    assert trial.trail(kind="decision") == []
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#decisions")).to_contain_text("Lymphopenia")
    assert trial.monitor()["arms"][2]["open"] is False

    page.get_by_role("button", name="Sign out").click()
    page.go_back()
    page.reload()
    expect(page.get_by_role("heading")).to_have_text("Sign in to rits")
    assert all(url.startswith(trial.url) and "rits_" not in url for url in visited)
    views = [event["data"].get("what") for event in trial.trail(user="Chair")]
    assert views == ["sign-in", "page", "page", "page", None, "page"]


def test_a_blinded_key_is_refused(trial, page):
    sign_in(page, trial.url, trial.key("edc"))
    expect(page.get_by_role("alert")).to_contain_text("needs a statistician's or an auditor's key")
    assert trial.trail(kind="refused")[0]["actor"]["role"] == "edc"
    page.goto(trial.url)
    expect(page.get_by_role("heading")).to_have_text("Sign in to rits")


def test_markup_shows_as_text_on_the_page_and_in_the_report(make_trial, page):
    trial = make_trial(name=MARKUP, arms=["placebo", MARKUP, "語 top"], efficacy={"unit": MARKUP})
    trial.enrol(45)
    ok(trial.randomize(f"<b>{MARKUP}", site=MARKUP))
    ok(trial.post("statistician", "/decisions", action="pause", reason=f"</td><script>{MARKUP}"))
    sign_in(page, trial.url, trial.key("statistician"), MARKUP)
    page.get_by_role("searchbox").fill("<B><img")
    page.keyboard.press("Enter")
    expect(page.locator("#log tbody th")).to_have_text([f"<b>{MARKUP}"])
    for _ in ("page", "report"):
        expect(page.locator("#decisions")).to_contain_text(f"</td><script>{MARKUP}")
        expect(page.locator("figure svg").first).to_contain_text('style="x"')
        expect(page.locator("img, script, b")).to_have_count(0)
        page.goto(f"{trial.url}/page/report?audience=closed")


def test_a_plots_table_opens_by_keyboard(trial, page):
    trial.enrol(25)
    sign_in(page, trial.url, trial.key("auditor"))
    expect(page.locator("details")).to_have_count(page.locator("figure").count())
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.tagName") == "SUMMARY":
            break
    page.keyboard.press("Enter")
    expect(page.locator("details table").first).to_be_visible()
    expect(page.locator("#decide")).to_have_count(0)


def test_the_api_docs_render_from_this_server_alone(http, page):
    url, visited = str(http.base_url), []
    page.on("request", lambda request: visited.append(request.url))
    page.goto(f"{url}/docs")
    expect(page.get_by_text("/randomize", exact=True)).to_be_visible()
    assert all(each.startswith((url, "data:")) for each in visited)
