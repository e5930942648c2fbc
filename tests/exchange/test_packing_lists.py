from datetime import date

import pytest

from rits.errors import Invalid
from rits.exchange.packing_lists import PackedKit, packing_list_csv, read_packing_list
from rits.exchange.reading import Reading
from tests.exchange.test_tables import workbook
from tests.support.kits import kits_of, with_kits
from tests.support.trials import ok, refused

KITS = [
    PackedKit(2, "00417", "placebo", "L1", "2027-03-31", "007"),
    PackedKit(3, "00052", "+10 mg", None, "2027-04-03", None),
]


def read(content):
    return read_packing_list(content.encode() if isinstance(content, str) else content, Reading())[
        0
    ]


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


def test_a_list_may_be_longer_than_a_file_of_results():
    rows = "".join(f"{number},a,2027-01-01\n" for number in range(20_001))
    assert len(read(f"kit,arm,expires\n{rows}")) == 20_001


def test_a_list_is_loaded_once_and_whole_over_http(make_trial):
    trial = with_kits(make_trial, each=0)

    def send(rows):
        content = f"Box,arm,expires,site\n{rows}"
        return trial.request("supply", "POST", "/kits/import?map=kit=Box", content=content)

    good = "007,PLACEBO,2099-01-01,S1\n"
    assert refused(send(good + "008,top,2099-01-01,"), 422, "arm")["errors"][0]["line"] == 3
    assert [send(good).status_code, ok(send(good))["unchanged"]] == [201, 1]
    assert kits_of(trial, site="S1")["007"]["arm"] == "placebo"
