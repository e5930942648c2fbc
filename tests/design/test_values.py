import pytest
from hypothesis import given
from hypothesis import strategies as st

from rits.design.values import (
    DECLARED,
    match_label,
    match_yes_no,
    normalize_label,
    parse_binary,
    parse_number,
    parse_time,
)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("52.3", 52.3),
        ("52,3", 52.3),
        (" 007 ", 7),
        ("0", 0),
        ("−4,5", -4.5),
        ("\u00a0+.5\u200b", 0.5),
        ("1.234", 1.234),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1,234,567", 1234567),
        ("５２．３", 52.3),
        ("1,5E-3", 0.0015),
    ],
)
def test_ordinary_spellings_of_a_number(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1,234", "ambiguous"),
        ("-12,500", "ambiguous"),
        ("<5", "bound"),
        (True, "expected a number"),
        ("true", "expected a number"),
        ("52 kg", "no unit"),
        ("1_000", "expected a number"),
        ("10²", "expected a number"),
        ("1,23,4", "expected a number"),
        ("12 5", "expected a number"),
        ("NaN", "expected a number"),
        ("1e999", "finite"),
        (10**400, "finite"),
        (float("nan"), "finite"),
        ([1], "expected a number"),
    ],
)
def test_ambiguous_and_impossible_numbers_are_refused(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_number(value)


def test_a_declared_decimal_mark_settles_three_digits():
    assert [parse_number(text, DECLARED[","]) for text in ("1,234", "1.234")] == [1.234, 1234]
    assert [parse_number(text, DECLARED["."]) for text in ("1,234", "1.234")] == [1234, 1.234]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_as_text_is_the_same_number(number):
    assert parse_number(repr(number)) == number


@given(st.text())
def test_folding_twice_changes_nothing(text):
    assert normalize_label(normalize_label(text)) == normalize_label(text)


def test_labels_match_across_case_spacing_and_number_spelling():
    assert match_label(" female ", ["Male", "Female"]) == "Female"
    assert match_label("1.0", ["0", "1"]) == match_label(1, ["0", "1"]) == "1"
    assert match_label("10", ["010", "10"]) == "10"
    assert match_label("10.0", ["010", "10"]) is None
    assert match_label(True, ["0", "1"]) is None


def test_yes_and_no_match_only_a_yes_no_pair():
    assert match_yes_no("TRUE", ["No", "Yes"]) == "Yes"
    assert match_yes_no("no", ["0", "1"]) == "0"
    assert match_yes_no("yes", ["1", "2"]) is None
    assert [parse_binary(value) for value in ("Yes", "FALSE", "1.0", 0, True)] == [1, 0, 1, 0, 1]


def test_times_become_utc_and_ambiguous_dates_are_refused():
    assert parse_time("2026-04-03T02:00:00+02:00") == parse_time("2026-04-03")
    assert (
        len({parse_time(t) for t in ("2026-04-03", "03APR2026", "3-Apr-2026", "2026/04/03")}) == 1
    )
    with pytest.raises(ValueError, match="ambiguous"):
        parse_time("03/04/2026")
