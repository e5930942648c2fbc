"""A supply manager recalls a lot and accounts for it, in a real browser as narrow as a phone."""

from playwright.sync_api import expect

from tests.support.accessibility import assert_accessible, by_keyboard
from tests.support.backends import on_sqlite
from tests.support.browser import off_screen, sign_in

pytestmark = on_sqlite


def leave_for(page, link):
    assert off_screen(page) == []
    assert_accessible(page)
    with page.expect_navigation():
        page.get_by_role("link", name=link, exact=True).tap()


def test_a_lot_is_extended_recalled_and_accounted_for(stocked, phone):
    sign_in(phone, stocked.url, stocked.key("supply"), "Sam")
    leave_for(phone, "Recalls")
    lot = {"Or a whole lot": "LOT-X", "Reason": "Why"}
    by_keyboard(phone, "Extend", lot | {"New expiry": "2099-06"})
    expect(phone.get_by_role("status")).to_have_text("60 more kits now expire on 2099-06-30.")
    by_keyboard(phone, "Apply", {"Action": "Quarantine"} | lot)
    site = phone.get_by_role("region", name="Site 101")
    expect(site.locator("p")).to_have_text(
        ["To pull from the shelf: 11.", "To take back from participants: 1."]
    )
    leave_for(phone, "Accountability")
    phone.locator("summary").first.tap()
    leave_for(phone, "Site 101")
    expect(phone.locator("td")).to_have_text(["12", "11", "1"])
    with phone.expect_download() as download:
        phone.get_by_role("link", name="Download as CSV").tap()
    assert len(download.value.path().read_text().splitlines()) == 13
