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
