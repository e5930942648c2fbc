import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rits.design import parse_design
from rits.design.entries import missing_code, read_covariates
from rits.design.values import (
    DECLARED,
    VALUE_LENGTH,
    match_label,
    match_yes_no,
    normalize_label,
    parse_binary,
    parse_number,
    parse_text,
    parse_time,
)
from tests.support.designs import design_document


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


@pytest.mark.parametrize(
    "text",
    [
        "03APR2026:14:30:00",  # SAS's DATETIME20.
        " 3APR2026:14:30:00.000",
        "03Apr2026 2:30:00 PM",
        "2026-04-03 14:30:00 UTC",  # R's print
        "2026-04-03 16:30:00 +0200",
        "2026-04-03T143000",
        "2026/4/3 14:30",
        "3 April 2026, 14:30",
        "Friday, April 3, 2026 2:30\u202fPM",
    ],
)
def test_the_times_that_sas_r_and_excel_write(text):
    assert parse_time(text) == "2026-04-03T14:30:00.000000Z"


def test_an_order_settles_a_date_in_figures():
    assert parse_time("03.04.2026", "dmy") == parse_time("2026-04-03")
    assert parse_time("4/3/2026 12:05 AM", "mdy") == parse_time("2026-04-03T00:05")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("03APR26:14:30:00", "two digits"),
        ("3-Apr-26", "two digits"),
        ("2026-04-03 14:30:00 CST", "offset"),
        ("2026-04-03 14.30", "colon"),
        ("2026-04-03 14:30 PM", "from 1 to 12"),
        ("3 Mai 2026", "English"),
        ("2026-04", "ISO 8601"),
        ("31APR2026", "ISO 8601"),
        (46115, "count of days"),
    ],
)
def test_a_time_that_could_be_misread_is_refused_with_its_cause(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(value)


@pytest.mark.parametrize("parse", [parse_number, parse_time])
def test_a_value_over_the_limit_is_refused_by_its_length(parse):
    with pytest.raises(ValueError, match="at most 400 characters, not 200001"):
        parse("1" * 200_000 + "x")


def test_normalization_is_never_given_a_long_run_of_accents(monkeypatch):
    lengths, normalize = [], unicodedata.normalize

    def measured(form, text):
        lengths.append(len(text))
        return normalize(form, text)

    monkeypatch.setattr(unicodedata, "normalize", measured)
    accents = "a" + "\u0301\u0316" * 3000
    assert match_label(accents, ["a"]) is None
    with pytest.raises(ValueError, match="at most 2000"):
        parse_text(accents, limit=2000)
    assert max(lengths) == VALUE_LENGTH


def test_the_longest_id_is_normalized_whole():
    decomposed = unicodedata.normalize("NFD", "ᾂ" * 100)
    assert parse_text(decomposed, limit=100) == "ᾂ" * 100
    assert normalize_label(decomposed) == normalize_label("ᾂ" * 100) == "ἂι" * 100


@pytest.mark.parametrize(
    ("decimal", "code", "sent"),
    [
        (".", "9999", "9,999"),
        (",", "-9999", "−9.999"),
        (".", "9,999", 9999),
        (",", "9.999", "9999"),
        (None, "9999", "9 999,0"),
    ],
)
def test_a_missing_code_is_compared_after_parsing(decimal, code, sent):
    age = {"name": "age", "type": "number", "default": 45}
    document = design_document(decimal=decimal, missing_codes=[code], covariates=[age])
    assert read_covariates(parse_design(document), {"age": sent}) == {"age": 45}


def test_a_fraction_is_not_the_code_that_it_resembles():
    design = parse_design(design_document(decimal=",", missing_codes=["9999"]))
    assert missing_code(design, "9,999") is None
