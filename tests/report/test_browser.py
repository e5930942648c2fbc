import re

from playwright.sync_api import expect

from rits.trial.domain.events.access import PREVIEW
from tests.support.accessibility import assert_accessible, by_keyboard, tab_to
from tests.support.backends import on_sqlite
from tests.support.browser import off_screen, sign_in
from tests.support.trials import ok

# The pages meet both databases over plain HTTP; a browser adds nothing to that.
pytestmark = on_sqlite
MARKUP = '<img src=x onerror=alert(1)> $a^$ style="x"'


def open_view(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).click()


def decide(page, label, reason="Committee"):
    open_view(page, "Decisions")
    page.locator("select[name=decision]").select_option(label=label)
    page.get_by_role("textbox", name="Reason").fill(reason)
    page.keyboard.press("Enter")


def test_sign_in_read_the_flags_go_back_close_a_dose_and_sign_out(make_trial, page):
    trial, visited = make_trial(allocation={"floor": 0.25}), []
    trial.enrol(100, efficacy=-20, safety=-250)
    page.on("request", lambda request: visited.append(request.url))
    sign_in(page, trial.url, trial.key("statistician"), "Chair")

    headline = page.get_by_role("region", name="Conclusion")
    expect(headline).to_contain_text("Consider closing a dose for harm")
    expect(headline).to_contain_text("Efficacy: raised")
    expect(headline).to_be_in_viewport()
    expect(page.get_by_role("img", name="Plot: Each dose minus placebo")).to_be_in_viewport()
    expect(page.locator("footer")).to_contain_text("Verified")
    expect(page.get_by_text("TEST TRIAL")).to_be_visible()

    assert page.evaluate("document.body.scrollHeight") < 2000

    open_view(page, "Earlier looks")
    page.locator("select[name=as_of]").select_option(index=17)
    page.get_by_role("button", name="Show this look").click()
    expect(headline).to_contain_text("the first look needs 14 more efficacy results")
    open_view(page, "Decisions")
    expect(page.locator("#decide")).to_have_count(0)
    page.get_by_role("link", name="Back to the latest look").click()

    decide(page, "Close the dose high dose", "Lymphopenia")
    page.get_by_label("already on treatment").select_option(label="They switch to low dose")
    page.get_by_role("button", name="Review").click()
    expect(page.get_by_role("heading")).to_have_text("Close the dose high dose?")
    expect(page.locator("main")).to_contain_text("on high dose will be given low dose instead")
    assert trial.trail(kind="decision") == []
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#decisions")).to_contain_text("Lymphopenia")
    expect(page.locator("#decisions")).to_contain_text("those on treatment switch to low dose")
    assert trial.monitor()["arms"][2]["open"] is False

    page.get_by_role("button", name="Sign out").click()
    page.go_back()
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in to rits")
    assert all(url.startswith(trial.url) and "rits_" not in url for url in visited)
    views = [event["data"].get("what") for event in trial.trail(user="Chair")]
    assert views == ["sign-in", *["page"] * 6, PREVIEW, None, "page"]


def test_closing_asks_twice_warns_of_pending_results_and_can_be_unlocked(trial, page):
    trial.enrol(2, results=False)
    ok(trial.decide("stop"))
    sign_in(page, trial.url, trial.key("statistician"))
    decide(page, "Close (lock) the trial")
    expect(page.get_by_role("alert")).to_contain_text("2 participants are still in follow-up")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("heading")).to_have_text("Once more: lock the data now?")
    assert trial.monitor()["status"] == "stopped"
    page.get_by_role("button", name="Yes, lock the data").click()
    expect(page.locator(".progress")).to_contain_text("Closed.")

    decide(page, "Unlock the trial")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#decisions")).to_contain_text("unlock")
    assert trial.monitor()["status"] == "stopped"


def test_markup_shows_as_text_on_the_page_and_in_the_report(make_trial, page):
    trial = make_trial(name=MARKUP, arms=["placebo", MARKUP, "語 top"], efficacy={"unit": MARKUP})
    trial.enrol(45)
    ok(trial.randomize(f"<b>{MARKUP}", site=MARKUP))
    ok(trial.post("statistician", "/decisions", action="pause", reason=f"</td><script>{MARKUP}"))
    sign_in(page, trial.url, trial.key("statistician"), MARKUP)
    open_view(page, "Individual results")
    page.get_by_role("searchbox").fill("<B><img")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("#log tbody th")).to_have_text([f"<b>{MARKUP}"])
    expect(page.locator("figure svg").first).to_contain_text('style="x"')
    expect(page.locator("body :is(img, script, b)")).to_have_count(0)
    for address in ("monitoring?view=decisions", "trail?kind=decision", "report?audience=closed"):
        page.goto(f"{trial.url}/page/{address}")
        expect(page.locator("main")).to_contain_text(f"</td><script>{MARKUP}")
        expect(page.locator("body :is(img, script, b)")).to_have_count(0)


def test_a_plots_table_opens_by_keyboard(trial, page):
    trial.enrol(25)
    sign_in(page, trial.url, trial.key("auditor"))
    open_view(page, "Conduct")
    tab_to(page, page.locator("summary").first)
    page.keyboard.press("Enter")
    expect(page.locator("details table").first).to_be_visible()


def test_an_auditor_filters_the_trail_verifies_and_takes_the_bundle(trial, page):
    receipt = trial.enrol(3)[-1]["receipt"]
    sign_in(page, trial.url, trial.key("auditor"))
    open_view(page, "Audit trail")
    by_keyboard(page, "Filter", {"Kind of event": "Randomized", "Participant id": "P2"})
    expect(page.locator("tbody tr")).to_have_text([re.compile("Randomized.*P2")])
    assert_accessible(page)

    open_view(page, "Verification")
    by_keyboard(page, "Verify the log", {"Receipts": f"From a letter: {receipt}."})
    expect(page.get_by_role("status")).to_contain_text("3 allocations and 1 receipts")
    assert_accessible(page)
    by_keyboard(page, "Verify the log", {"Receipts": f"9999:{'0' * 64}"})
    expect(page.get_by_role("alert")).to_contain_text("The log does not verify.")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the bundle").click()
    assert receipt.partition(":")[2] in download.value.path().read_text()


def test_every_view_is_accessible_and_within_a_phones_screen(make_trial, phone):
    arms = ["placebo", *(f"{dose} mg twice daily, with food and water" for dose in range(1, 6))]
    doses = {arm: dose for dose, arm in enumerate(arms)}
    trial = make_trial(
        arms=arms, doses=doses, safety={"alert": -300}, allocation={"method": "equal"}
    )
    trial.enrol(60)
    ok(
        trial.post(
            "edc", "/disposition", participant_id="P1", disposition="withdrawn", reason="x" * 99
        )
    )
    sign_in(phone, trial.url, trial.key("statistician"))
    for view in phone.locator("nav.views a:not(.report)").all_inner_texts():
        open_view(phone, view)
        phone.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert off_screen(phone) == [], view
        assert_accessible(phone)
    phone.goto(f"{trial.url}/page/report?audience=closed")
    expect(phone.get_by_text("The fitted curve")).to_be_visible()
    assert off_screen(phone) == []


def test_the_api_docs_render_from_this_server_alone(http, page):
    url, visited = str(http.base_url), []
    page.on("request", lambda request: visited.append(request.url))
    page.goto(f"{url}/docs")
    expect(page.get_by_text("/randomize", exact=True)).to_be_visible()
    assert all(each.startswith((url, "data:")) for each in visited)
