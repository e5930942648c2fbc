"""What a screen owes to someone with a screen reader, or with no mouse."""

from functools import cache

from axe_playwright_python.sync_playwright import Axe

_MOST_TABS = 200
_CONTROLS = "input:not([type=hidden], [hidden]), select, textarea, button"


@cache
def _axe():
    return Axe()


def assert_accessible(page):
    """axe finds nothing serious on the page as it stands."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe().axe_script)
    found = page.evaluate("async () => (await axe.run({resultTypes: ['violations']})).violations")
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert {each["id"]: [node["html"] for node in each["nodes"]] for each in serious} == {}


def out_of_tabs_reach(page):
    """The fields and buttons that Tab never comes to, and the forms that have no button."""
    page.evaluate("addEventListener('focusin', e => e.target.reached = 1)")
    stops = page.locator(f"a, summary, [tabindex], {_CONTROLS}").count()
    for _ in range(stops + 3 * page.locator("[type=date]").count()):  # a date has parts
        page.keyboard.press("Tab")
    return page.evaluate(
        """controls => [
            // Tab comes to one radio button of a group, and the arrow keys to the others.
            ...[...document.querySelectorAll(controls)].filter(each => !each.reached && !(
                each.type == "radio" && [...each.form[each.name]].some(other => other.reached))),
            ...document.querySelectorAll("form:not(:has(button))"),
        ].map(each => each.outerHTML)""",
        _CONTROLS,
    )


def tab_to(page, target):
    found = target.element_handle()  # once: finding it by its role or label is slow
    for _ in range(_MOST_TABS):
        if found.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {target}")


def by_keyboard(page, button, fields=None):
    """Fill in the fields with these labels and press the button with this name, with no mouse.

    A list's option is chosen by typing the start of its text.
    """
    pressed = page.get_by_role("button", name=button, exact=True)
    for label, text in (fields or {}).items():
        tab_to(page, page.locator("form", has=pressed).get_by_label(label).first)
        page.keyboard.type(text)
    tab_to(page, pressed)
    with page.expect_navigation():
        page.keyboard.press("Enter")
