from datetime import date

import pytest

from rits.errors import Invalid, TooLarge
from rits.exchange.packing_lists import PackedKit, packing_list_csv, read_packing_list
from rits.exchange.reading import Reading
from rits.trial.persistence.transaction import open_command
from tests.exchange.test_tables import workbook
from tests.support.kits import kits_of, with_kits
from tests.support.trials import locked, ok, refused

KITS = [
    PackedKit(2, "00417", "placebo", "L1", "2027-03-31", "007"),
    PackedKit(3, "00052", "+10 mg", None, "2027-04-03", None),
]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_packing_list(content, Reading(**options))[0]


def test_a_written_list_reads_back_the_same():
    assert read(packing_list_csv(KITS)) == KITS


def test_a_packagers_workbook_keeps_its_leading_zeros():
    rows = [
        ["Kit Number", "Arm", "Batch", "Expiry date", "Site"],
        [417, "placebo", "L1", date(2027, 3, 31), "007"],
        [52, "+10 mg", None, "2027-04-03T00:30+02:00"],
    ]
    assert read(workbook(rows, styles=[("A2", "00000"), ("A3", "00000")])) == KITS


def test_one_plain_date_settles_the_order_of_the_rest():
    kits = read("kit;arm;expires\n1;a;31.03.2027\n2;a;03.04.2027")
    assert [kit.expires for kit in kits] == ["2027-03-31", "2027-04-03"]


def test_every_bad_row_is_listed():
    rows = "k1,a,2027-01-01\nK1,a,2027-01-01\n1.23457E+11,,03/04/2027\n,a,"
    with pytest.raises(Invalid) as refusal:
        read(f"kit,arm,expires\n{rows}")
    assert [(fault.line, fault.field) for fault in refusal.value.faults] == [
        *[(3, "kit"), (4, "kit"), (4, "arm"), (4, "expires"), (5, "kit"), (5, "expires")]
    ]


def test_a_list_too_long_to_store_without_holding_up_sites_is_refused_with_the_remedy():
    rows = "".join(f"{number},a,2027-01-01,L{number // 100}\n" for number in range(25_001))
    content = f"kit,arm,expires,lot\n{rows}"
    with pytest.raises(TooLarge, match="at most 25000 rows at a time; split the list"):
        read(content)
    assert len(read(content, where=["lot=L7"])) == 100


@pytest.mark.parametrize(
    "header",
    [
        "Kit Number,Arm,Batch Number,Expiry Date",
        "Kit #,Treatment,Lot #,Exp. Date",
        "KitNo,Treatment Group,Lot/Batch No.,Expiration Date (YYYY-MM-DD)",
        "MED_ID,TRT,BATCH_ID,EXP_DT",
        "Pack No:,Treatment arm,LotNumber,Use by",
        "Medication Number,Treatment Code,Packaged Lot Number,Retest Date",
        "Bottle No,Pack Type,Finished Lot,Best Before",
    ],
)
def test_the_usual_headings_are_read(header):
    kit = PackedKit(2, "4817", "placebo", "B55", "2028-06-30")
    assert read(f"{header}\n4817,placebo,B55,2028-06-30") == [kit]


def account_of(content, **options):
    return read_packing_list(content.encode(), Reading(**options))[1]


def codes(content, **options):
    return [warning.code for warning in account_of(content, **options).warnings]


def test_any_other_heading_is_named_as_it_may_be_the_lot():
    account = account_of("kit,arm,Charge,expires\n4817,placebo,B55,2028-06-30")
    assert (account.ignored_columns, account.warnings[0].code) == (["Charge"], "no_lot")


@pytest.mark.parametrize(
    "expiry", ["06/2028", "6/2028", "2028-06", "06.2028", "JUN2028", "June 2028", "jun-2028"]
)
def test_a_month_expires_on_its_last_day(expiry):
    assert read(f"kit,arm,expires\n1,a,{expiry}")[0].expires == "2028-06-30"


@pytest.mark.parametrize(
    ("style", "day"),
    [("mm/yyyy", 29), ("mmm-yy", 29), ("[$-409]mmmm yyyy;@", 29), ("dd/mm/yyyy", 1)],
)
def test_so_does_an_excel_date_that_shows_no_day(style, day):
    content = workbook(
        [["kit", "arm", "expires"], [1, "a", date(2028, 2, 1)]], styles=[("C2", style)]
    )
    assert read(content)[0].expires == f"2028-02-{day:02}"


@pytest.mark.parametrize("expiry", ["2028", "Jun-28", "06/28", "13/2028", "46934"])
def test_an_expiry_that_names_no_month_for_certain_is_refused(expiry):
    with pytest.raises(Invalid, match="line 2, expires"):
        read(f"kit,arm,expires\n1,a,{expiry}")


def test_dates_that_excel_may_have_swapped_are_named():
    days = ["30/11/2028", date(2028, 12, 3), date(2028, 5, 5), date(2028, 5, 13)]
    content = workbook([["kit", "arm", "expires"], *([n, "a", day] for n, day in enumerate(days))])
    [warning] = read_packing_list(content, Reading(dates="dmy"))[1].warnings
    assert warning.code == "dates_swapped"
    assert "2028-12-03 (line 3)" in warning.message


@pytest.mark.parametrize(
    ("kits", "quantity"),
    [
        (["1001-1050"], 50),
        (["1001-1050", "1051-1100"], ""),
        (["K1001–K1050"], ""),
        (["1001 to 1050"], ""),
        (["1001/1002", "2001"], ""),
        (["1001 + 1002"], ""),
        (["1001—1050", "1051—1051"], ""),
        (["1001-3000"], 2000),
        (["1001 1002 1003"], ""),
        (["1001-50"], 50),
        (["1001-50", "1051-99"], ""),
        (["1-50", "51-100"], ""),
        (["L1-1001 - L1-1050"], ""),
        (["1001..1050"], 50),
        (['"1001, 1002"'], ""),
    ],
)
def test_a_row_for_several_kits_is_refused(kits, quantity):
    rows = "".join(f"{kit},a,2028-06,{quantity}\n" for kit in kits)
    with pytest.raises(Invalid, match="line 2, kit: this seems to stand for several kits"):
        read(f"kit,arm,expires,quantity\n{rows}")


def test_so_is_one_that_gives_its_last_kit_in_another_column():
    content = "kit,Kit To,arm,expires\n{},a,2028-06"
    with pytest.raises(Invalid, match="line 2, kit: this seems to stand for several kits"):
        read(content.format("K1001,K1050"))
    assert read(content.format("K1001,K1001"))[0].kit == "K1001"
    assert read("kit,To,arm,expires\n1001,101,a,2028-06")[0].kit == "1001"


def test_a_day_may_follow_the_name_of_its_month():
    assert read("kit,arm,expires\n1,a,2028-JUN-15")[0].expires == "2028-06-15"


@pytest.mark.parametrize(
    ("kits", "quantity", "warned"),
    [
        (["101-205", "101-206"], "", []),
        (["101-105", "101-106"], 30, ["quantity"]),
        (["101 - 205", "101 - 206"], "", []),
        (["2026-0001", "2026-0002"], "", []),
        (["1001/1", "1001/2"], "", []),
        (["101-101", "101-102"], "", []),
        (["1001-1050"], 1, []),
        (["101-205", "301-412"], "", ["several_kits"]),
        (["1001-50"], "", ["several_kits"]),
        (["1001/02", "2001"], "", ["several_kits"]),
    ],
)
def test_a_number_of_two_parts_that_may_be_one_kits_is_loaded(kits, quantity, warned):
    content = "kit,arm,expires,qty\n" + "".join(f"{kit},a,2028-06,{quantity}\n" for kit in kits)
    assert ([each.kit for each in read(content)], codes(content)) == (kits, warned)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("kit,arm,expires,qty\n1001,a,2028-06,50", "quantity"),
        ("kit,arm,expires\n731,a,2028-06\n10482,a,2028-06", "short_numbers"),
        ("kit,arm,expires,status\n1,a,2028-06,Gesperrt", "kit_status"),
        ("kit,arm,expires,lot\n1,a,2028-06,05-Mar", "altered_lot"),
        ("kit,arm,expires,lot\n1,a,2028-06,L1\n2,a,2028-06,", "no_lot"),
        ("Lot:,L7\n\nkit,arm,expires\n1,a,2028-06", "no_lot"),
        ("kit,arm,expires,status\n1,a,2028-06,Released\n2,a,2028-06,", "kit_status"),
        ("kit,arm,expires,Lot,Batch\n1,a,2028-06,L1,B1", "another_column"),
        ("kit,arm,expires,lot,Retest Date\n1,a,2028-06,L1,2027-01", "another_column"),
        ("kit,arm,expires,lot,Site No\n1,a,2028-06,L1,101", "site_not_read"),
        ("kit,arm,expires,lot\n1,a,2028-06,L1\n2,a,2028-06,ditto", "no_lot"),
        ("kit,arm,expires,lot\n1,a,2028-06,N/A", "no_lot"),
        ("kit,arm,expires,lot\n1,a,2028-06,L1\n2,a,2028-06,l-1", "similar_lots"),
        ("kit,arm,expires,lot\n1,a,2028-06-30,L1\n2,a,2028-07-01,L1", "lot_expiries"),
        ("kit,arm,expires\n1,a,2208-06", "far_expiry"),
        ("kit,arm,expires,lot,Note\n1,a,2028-06,L1,Wet - DO NOT USE", "kit_remark"),
        ("kit,arm,expires\n1,a,2028-06\nkit,arm,expires\n2,a,2028-06", "repeated_headings"),
        ("kit,To,arm,expires,lot\n1001,2001,a,2028-06,L1", "several_kits"),
    ],
)
def test_what_may_be_wrong_is_warned_of(content, code):
    assert codes(content) == [code]


@pytest.mark.parametrize(
    ("lots", "warned"),
    [
        ("L1 L2 L3", True),
        ("K7 K7 24A09-X 24A10-X 24A11-X", True),
        ("L1 L2", False),
        ("L1 L2 L3 L3 L1 L2", False),
        ("L1 M2 N3", False),
    ],
)
def test_a_lot_that_was_dragged_down_is_warned_of(lots, warned):
    rows = "".join(f"K{number},a,2028-06,{lot}\n" for number, lot in enumerate(lots.split()))
    assert codes(f"kit,arm,expires,lot\n{rows}") == ["lots_count_up"] * warned


@pytest.mark.parametrize("columns", [{"lot": "Serial", "kit": "Serial"}, {"kit": "lot"}])
def test_so_is_one_column_read_as_two_fields(columns):
    [warning] = account_of("Serial,arm,expires,lot\n1,a,2028-06,L1", columns=columns).warnings
    assert f"{columns['kit']} was read as both `kit` and `lot`" in warning.message


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Status", "Not yet shipped"),
        ("Status", "Awaiting shipment"),
        ("Label", "Do not use if the seal is broken"),
    ],
)
def test_ordinary_words_do_not_make_a_kit_unfit(heading, cell):
    content = f"kit,arm,expires,lot,{heading}\n1,a,2028-06,L1,{cell}"
    assert (read(content)[0].unfit, codes(content)) == (None, [])


@pytest.mark.parametrize("total", ["Total,,,1", ",Grand total:,,1", "TOTAL,a,2028-06,1"])
def test_a_row_of_totals_is_passed_over_and_counted(total):
    account = account_of(content := f"kit,arm,expires,qty\n1,a,2028-06,1\n{total}")
    assert (len(read(content)), account.rows_passed_over, codes(content)) == (1, 1, ["totals"])


@pytest.mark.parametrize("kit", ["#N/A", "#####", "#REF!"])
def test_a_spreadsheets_error_is_no_kit(kit):
    with pytest.raises(Invalid, match="line 2, kit: a spreadsheet has left an error"):
        read(f"kit,arm,expires\n{kit},a,2028-06")


def test_of_two_lots_the_one_that_earlier_releases_read_is_kept():
    assert read("kit,arm,expires,Lot No,Batch\n1,a,2028-06,L1,B1")[0].lot == "B1"


def test_a_kit_that_is_not_yet_shipped_or_dispensed_is_fit_for_use():
    content = "kit,arm,expires,Kit status,Shipment status\n1,a,2028-06,Not dispensed,Pending"
    assert read(content)[0].unfit is None


@pytest.fixture
def send(make_trial):
    trial = with_kits(make_trial, each=0)

    def send(content, **query):
        return trial.request("supply", "POST", "/kits/import", content=content, params=query)

    send.trial = trial
    return send


def test_a_dry_run_accounts_for_a_list_and_loads_nothing(send):
    content = "Kit Number,Arm,Batch Number,Expiry Date,Pallet\n4817,placebo,B55,06/2098,P1"
    tried = ok(send(content, dry_run=True))
    assert (tried["added"], tried["receipt"], tried["ignored_columns"]) == (1, None, ["Pallet"])
    assert "4817" not in kits_of(send.trial)
    ok(send(content))
    assert kits_of(send.trial)["4817"]["lot"] == "B55"


def test_a_dry_run_needs_no_lock(send):
    with locked(send.trial):
        assert ok(send("kit,arm,expires\nK1,placebo,2098-06", dry_run=True))["added"] == 1


def test_a_kit_that_was_loaded_while_the_list_was_checked_is_not_loaded_twice(send, monkeypatch):
    def after_another(*arguments):
        monkeypatch.undo()
        ok(send("kit,arm,expires\nK1,placebo,2098-06"))
        return open_command(*arguments)

    monkeypatch.setattr("rits.trial.commands.kits.open_command", after_another)
    done = ok(send("kit,arm,expires\nK1,placebo,2098-06\nK2,placebo,2098-06"))
    assert (done["added"], done["unchanged"], send.trial.verify().ok) == (1, 1, True)


def test_a_long_list_is_stored_as_it_is_written(send):
    content = "kit,arm,lot,expires\n" + "".join(
        f"\\N{n},placebo,é\\t%,2098-06\n" for n in range(150)
    )
    assert [ok(send(content))["added"], ok(send(content))["unchanged"]] == [150, 150]
    assert kits_of(send.trial)["\\N7"]["lot"] == "é\\t%"
    assert send.trial.verify().ok


def test_a_kit_that_is_not_fit_for_use_does_not_become_stock(send):
    unfit = [
        "status/Rejected",
        "QA Status/On hold",
        "Released/N",
        "Quarantined/yes",
        "QC Result/Fail",
        "Usage Decision/Rejected",
        "QP Certified/No",
        "Void/Y",
    ]
    for heading, word in (each.split("/") for each in unfit):
        refused(send(f"kit,arm,expires,{heading}\nK1,placebo,2098-06,{word}"), 422, "status")
    content = "kit,arm,expires,status\nK1,placebo,2098-06,Rejected\nK2,placebo,2098-06,Released"
    assert ok(send(content, where="status=Released"))["added"] == 1
    [warning] = ok(send("kit,arm,expires,status\nK2,placebo,2098-06,Recalled"))["warnings"]
    assert "quarantine them" in warning["message"]


def test_a_list_saved_again_from_excel_makes_no_new_kit(send):
    ok(send("kit,arm,lot,expires\n00731,placebo,0055,2098-06"))
    [error] = refused(send("kit,arm,expires\n731,placebo,2098-06"), 422, "kit")["errors"]
    assert "it and 00731 are one number to a spreadsheet" in error["message"]
    refused(send("kit,arm,lot,expires\nK2,placebo,55,2098-06"), 422, "lot")


def test_a_lot_that_comes_too_late_is_not_dropped_in_silence(send):
    ok(send("kit,arm,expires\nK1,placebo,2098-06"))
    [warning] = ok(send("kit,arm,expires,lot\nK1,placebo,2098-06,B55"))["warnings"]
    assert warning["code"] == "lot_not_recorded"


def test_a_list_is_loaded_once_and_whole_over_http(make_trial):
    trial = with_kits(make_trial, each=0)

    def send(rows):
        content = f"Box,arm,expires,site\n{rows}"
        return trial.request("supply", "POST", "/kits/import?map=kit=Box", content=content)

    good = "007,PLACEBO,2099-01-01,S1\n"
    assert refused(send(good + "008,top,2099-01-01,"), 422, "arm")["errors"][0]["line"] == 3
    assert [send(good).status_code, ok(send(good))["unchanged"]] == [201, 1]
    assert kits_of(trial, site="S1")["007"]["arm"] == "placebo"
