from datetime import date

import pytest

from rits.exchange import importer
from rits.trial.persistence.transaction import open_command
from tests.exchange.test_tables import workbook
from tests.support.trials import ok, refused

WEEK_1 = "Subject;CHG;safety;visit\nP1;-12,5;;2026-04-03\nP2;UNK;40;2026-04-04\nScreen fail;;;\n"
MAP = ["id=subject", "efficacy=CHG", "observed_at=visit"]


@pytest.fixture
def trial(make_trial):
    trial = make_trial(missing_codes=["UNK"])
    trial.enrol(4, results=False)
    return trial


def send(trial, content, **query):
    return trial.request("edc", "POST", "/import", content=content, params=query)


def counts(response):
    return [ok(response)[name] for name in ("added", "changed", "unchanged")]


def results(trial):
    return [(item["efficacy"], item["safety"]) for item in trial.log()]


def test_a_dry_run_counts_but_loads_nothing(trial):
    before = trial.monitor()
    assert counts(send(trial, WEEK_1, map=MAP, dry_run=True)) == [3, 0, 0]
    assert trial.monitor() == before
    assert "import dry run" in [event["data"]["what"] for event in trial.trail(kind="read")]


def test_next_weeks_file_adds_only_what_is_new(trial):
    assert counts(send(trial, WEEK_1, map=MAP)) == [3, 0, 0]
    assert counts(send(trial, WEEK_1 + "p3;7;8;\n", map=MAP)) == [2, 0, 3]
    assert results(trial) == [(-12.5, None), (None, 40), (7, 8), (None, None)]
    assert trial.log()[1]["results"]["efficacy"] == "missing"
    first = trial.trail(kind="result")[0]["data"]
    assert (first["source"][-6:], first["observed_at"][:10]) == ("line 2", "2026-04-03")
    assert trial.verify().ok


def test_changed_values_need_a_reason(trial):
    ok(send(trial, "id,efficacy\nP1,1\nP2,2"))
    changed = "id,efficacy,note\nP1,1,\nP2,5,Query 12\nP3,3,"
    assert refused(send(trial, changed), 409, "efficacy")["errors"][0]["line"] == 3
    assert results(trial)[2] == (None, None)
    assert counts(send(trial, changed, map="reason=note")) == [1, 1, 1]
    assert counts(send(trial, "id,efficacy\nP1,9", reason="Lab reissue")) == [0, 1, 0]
    assert [e["reason"] for e in trial.trail(kind="correction")] == ["Query 12", "Lab reissue"]


def test_every_bad_row_is_reported_by_line_and_nothing_is_loaded(trial):
    content = "Title\nid,efficacy,safety\nP1,1,2\nP9,1,2\n\nP2,<5,x\nP1,3,2\nP3,1,2,3\n,4,5\n"
    errors = refused(send(trial, content), 422)["errors"]
    assert [(error["line"], error["field"]) for error in errors] == [
        *[(4, "participant_id"), (6, "efficacy"), (6, "safety")],
        *[(7, "efficacy"), (8, "row"), (9, "participant_id")],
    ]
    assert results(trial) == [(None, None)] * 4


@pytest.mark.parametrize(
    ("content", "query", "field"),
    [
        ("id,eficacy,safety\nP1,1,2", {}, "efficacy"),
        ("id,chg\nP1,1", {}, "efficacy"),
        ("id,chg\nP1,1", {"map": "eficacy=chg"}, "map"),
        ("id,chg\nP1,1", {"map": ["efficacy=chg", "safety=chg"]}, "map"),
        ("id,efficacy,observed_at\nP1,1,03/04/2026", {}, "observed_at"),
        ("id,efficacy\nP1,1", {"encoding": "klingon"}, "encoding"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(trial, content, query, field):
    refused(send(trial, content, **query), 422, field)


def test_a_closed_trial_takes_no_file(trial):
    ok(trial.decide("close"))
    assert refused(send(trial, "id,safety\nP1,1", dry_run=True), 409)["code"] == "trial_closed"


@pytest.fixture
def meanwhile(monkeypatch):
    """Does something after the import has checked its file, and before it takes the lock."""

    def arrange(action):
        def late(*arguments, **options):
            action()
            return open_command(*arguments, **options)

        monkeypatch.setattr(importer, "open_command", late)

    return arrange


BOTH = "id,efficacy,safety\nP1,-5,10\nP2,-6,20\nP3,-7,"
MEANWHILE = {
    "a new participant": lambda t: t.randomize("P5"),
    "someone else's result": lambda t: t.outcome("P4", safety=3),
    "the same result": lambda t: t.outcome("P2", efficacy=-6),
    "the other endpoint": lambda t: t.outcome("P3", safety=30),
    "an exclusion": lambda t: t.decide("exclude", participant_id="P1"),
    "new covariates": lambda t: t.post(
        "edc", "/covariates", participant_id="P2", covariates={"age": 99}, reason="Typo"
    ),
}


@pytest.mark.parametrize("change", MEANWHILE)
def test_a_change_during_an_import_is_kept_with_it(trial, make_trial, meanwhile, change):
    twin = make_trial()
    twin.enrol(4, results=False)
    ok(MEANWHILE[change](twin))
    ok(send(twin, BOTH))
    meanwhile(lambda: ok(MEANWHILE[change](trial)))
    ok(send(trial, BOTH))
    assert results(trial) == results(twin)
    assert len(trial.trail(kind="result")) == len(twin.trail(kind="result"))
    assert trial.verify().ok  # which recomputes the sums, and every result's receipt


@pytest.mark.parametrize(("value", "expected"), [(-6, [4, 0, 1]), (1, [4, 1, 0])])
def test_the_counts_are_what_was_done_after_a_race(trial, meanwhile, value, expected):
    meanwhile(lambda: ok(trial.outcome("P2", efficacy=value)))
    assert counts(send(trial, BOTH, reason="Week 12")) == expected


def test_an_import_that_was_wholly_overtaken_has_no_receipt(trial, meanwhile):
    meanwhile(lambda: ok(trial.outcome("P1", efficacy=2)))
    assert ok(send(trial, "id,efficacy\nP1,2"))["receipt"] is None


def test_a_correction_during_an_import_is_not_undone(trial, meanwhile):
    ok(trial.outcome("P1", efficacy=-5))
    meanwhile(lambda: ok(trial.outcome("P1", efficacy=-50, reason="Typo")))
    assert [each["line"] for each in ok(send(trial, BOTH, reason="Week 12"))["skipped"]] == [2]
    assert results(trial)[0] == (-50, 10)


def test_another_value_during_an_import_refuses_the_whole_file(trial, meanwhile):
    meanwhile(lambda: ok(trial.outcome("P2", efficacy=1)))
    assert refused(send(trial, BOTH), 409, "efficacy")["errors"][0]["line"] == 3
    assert results(trial) == [(None, None), (1, None), (None, None), (None, None)]


def test_a_close_during_an_import_refuses_it(trial, meanwhile):
    meanwhile(lambda: ok(trial.decide("close")))
    assert refused(send(trial, BOTH), 409)["code"] == "trial_closed"


def test_text_in_a_file_is_stored_as_it_is(trial):
    name, reason = "Zoë\\N{1,'2'}", "tab\there\n\\. %s :trial"
    ok(trial.randomize(name))
    ok(send(trial, f'id,efficacy\n"{name}",4', reason=reason))
    [event] = trial.trail(kind="result")
    assert (event["data"]["participant_id"], event["reason"]) == (name, reason)
    assert trial.verify().ok


def test_a_blank_date_of_its_own_falls_back_to_the_rows(trial):
    ok(send(trial, "id,efficacy,observed_at,efficacy_observed_at\nP1,3,2026-01-01,"))
    assert trial.log()[0]["observed_at"]["efficacy"].startswith("2026-01-01")


@pytest.mark.parametrize("cell", ["=A1", "#REF!"])
def test_a_broken_excel_cell_is_no_reason(trial, cell):
    refused(send(trial, workbook([["id", "safety", "reason"], ["P1", 3, cell]])), 422, "reason")


def test_rs_empty_cell_is_no_reason(trial):
    ok(trial.outcome("P1", efficacy=1))
    refused(send(trial, "id,efficacy,observed_at,reason\nP1,2,NA,NA"), 409, "efficacy")


def test_a_missing_code_is_compared_after_parsing(make_trial):
    trial = make_trial(missing_codes=["9999"])
    trial.enrol(1, results=False)
    ok(send(trial, "id;efficacy\nP1;9.999", decimal=","))
    assert trial.log()[0]["results"]["efficacy"] == "missing"


@pytest.mark.parametrize(("other", "query"), [("13/04/2026", {}), ("", {"dates": "dmy"})])
def test_the_order_of_dates_is_settled_by_the_file_or_an_option(trial, other, query):
    ok(send(trial, f"id,safety,observed_at\nP1,1,03/04/2026\nP2,1,{other}", **query))
    assert trial.log()[0]["observed_at"]["safety"].startswith("2026-04-03")


def test_dates_that_excel_half_converted_settle_nothing(trial):
    rows = [["id", "safety", "observed_at"], ["P1", 1, date(2026, 3, 4)], ["P2", 1, "13/04/2026"]]
    refused(send(trial, workbook(rows)), 422, "observed_at")


LONG = "id,PARAMCD,DTYPE,AVAL\nP1,SALT,,-5\nP2,ALT,,40\nP3,SALT,LOCF,-7"


def test_a_long_table_needs_where(trial):
    [error] = refused(send(trial, LONG, map="efficacy=AVAL"), 422, "where")["errors"]
    assert "PARAMCD (SALT, ALT)" in error["message"]


def test_where_chooses_the_rows_and_imputed_ones_get_a_warning(trial):
    done = ok(send(trial, LONG, map="efficacy=AVAL", where="PARAMCD=SALT"))
    assert results(trial)[:3] == [(-5, None), (None, None), (-7, None)]
    assert (done["rows_left_out"], [w["code"] for w in done["warnings"]]) == (1, ["imputed_values"])


def test_each_endpoint_may_come_from_its_own_redcap_event(trial):
    content = "id,redcap_event_name,efficacy,safety\nP1,week_12_arm_1,,4\nP1,week_24_arm_1,-5,"
    assert "week_24_arm_1" in ok(send(trial, content))["warnings"][0]["message"]
    assert results(trial)[0] == (-5, 4)


def test_a_result_dated_before_randomization_gets_a_warning(make_trial):
    trial = make_trial(mode="live", seed=None)
    trial.enrol(1, results=False)
    [warning] = ok(send(trial, "id,efficacy,safety,observed_at\nP1,1,2,2019-01-01"))["warnings"]
    assert (warning["code"], warning["message"][:6]) == ("before_randomization", "line 2")


GUESS = "id,efficacy\nP1,0\nP2,0\nP3,0"


@pytest.mark.parametrize(
    ("content", "query", "kind", "named"),
    [
        (GUESS, {"dry_run": True}, "refused", ["P1", "P2"]),
        (GUESS, {}, "refused", ["P1", "P2"]),
        (GUESS + "\nP9,0", {}, "refused", ["P1", "P2"]),
        (GUESS, {"dry_run": True, "reason": "Guess"}, "read", ["P1", "P2"]),
        ("id,efficacy\nP1,0\nP3,0", {}, "read", ["P1"]),
    ],
)
def test_the_trail_names_everyone_whose_value_was_tested(trial, content, query, kind, named):
    ok(send(trial, "id,efficacy\nP1,0\nP2,1"))
    send(trial, content, **query)
    [event] = trial.trail(kind=kind, participant_id="P1")
    assert event["data"]["participant_ids"] == named
    assert trial.verify().ok
