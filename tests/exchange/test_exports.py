import csv
import io
from datetime import date

import pyreadstat
import pytest

from rits.exchange.analysis_table import read_state
from rits.exchange.reading import Reading
from rits.trial.monitoring.analysis import analyse
from tests.support.designs import design_document
from tests.support.kits import with_kits
from tests.support.trials import PERSON, ok, refused

AWKWARD = ["=cmd|' /C calc'!A0", "'=quoted", "-007", 'Zoë, "Z"; x']
STAMP = {"trial", "status", "as_of", "as_of_time", "head"}


@pytest.fixture(scope="module")
def trial(make_trial):
    """With every complication that an export must carry."""
    site = {"name": "site", "type": "category", "levels": ["@a", "b"], "default": "@a"}
    covariates = [*design_document()["covariates"], site]
    trial = make_trial(arms=["placebo", "+10 mg", "top", "last"], covariates=covariates)
    trial.enrol(40)
    ok(trial.decide("close_arm", arm="top"))
    trial.enrol(10)
    for name in AWKWARD:
        ok(trial.randomize(name, PERSON, site=name))
    ok(trial.outcome(AWKWARD[0], efficacy=0, missing=["safety"], reason="Lost"))
    ok(trial.post("edc", "/covariates", participant_id="P2", covariates={"age": 99}, reason="Q"))
    ok(trial.decide("exclude", participant_id="P3"))
    ok(trial.decide("close_arm", arm="last"))
    return trial


def test_no_text_in_the_csv_can_become_a_formula(trial):
    content = trial.get("auditor", "/log", format="csv").content
    assert content.startswith(b"\xef\xbb\xbf")  # for Excel, as there is an ë
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    for row in rows:
        texts = [cell for name, cell in row.items() if name not in ("efficacy", "safety")]
        assert not any(cell.startswith(tuple("=+-@")) for cell in texts)
    assert (rows[1]["age"], rows[1]["age_as_randomized"] != "99.0") == ("99.0", True)
    assert [float(row["efficacy"]) for row in rows[:50]] == [
        i["efficacy"] for i in trial.log()[:50]
    ]


@pytest.mark.parametrize("method", ["guarded", "published"])
def test_analyze_on_the_logs_own_csv_equals_the_monitor(trial, method):
    header, *rows = trial.get("auditor", "/log", format="csv").content.splitlines()
    state = read_state(trial.design, b"\n".join([header, *reversed(rows)]), Reading())
    people = list(state.participants.values())[-4:]
    assert [p.participant_id for p in people] == [p.site for p in people] == AWKWARD
    live = trial.monitor(method=method)
    redone = analyse(state, method, design_hash=live["design_hash"]).model_dump(exclude=STAMP)
    assert redone == {name: value for name, value in live.items() if name not in STAMP}


def test_the_adam_data_set_is_sas_transport_version_5(trial, tmp_path):
    (path := tmp_path / "adsl.xpt").write_bytes(trial.get("auditor", "/log", format="xpt").content)
    assert path.read_bytes().startswith(b"HEADER RECORD*******LIBRARY HEADER RECORD")
    frame, meta = pyreadstat.read_xport(path)
    log = trial.log()
    assert meta.table_name == "ADSL"
    assert frame.USUBJID.tolist() == [item["participant_id"] for item in log]
    assert frame.TRT01P.tolist() == [item["arm"] for item in log]
    assert frame.EFFVAL[:51].tolist() == [item["efficacy"] for item in log[:51]]
    assert frame.PROP01.tolist() == [item["propensities"]["+10 mg"] for item in log]
    assert (frame.AGE[1], frame.RCOV01[1]) == (99, log[1]["covariates_as_randomized"]["age"])
    assert (frame.FASFL[2], frame.SAFSTAT[50], frame.SAFVAL.isna().sum()) == ("N", "MISSING", 4)
    assert frame.RANDDT[0] == date.fromisoformat(log[0]["randomized_at"][:10])


@pytest.fixture(scope="module")
def eventful(make_trial):
    """With names, adverse events, a death, kits, and a dose that opened after the last draw."""
    trial = with_kits(
        make_trial,
        each=12,
        sites=["S0", "S1", "S2"],
        adverse_events=["serious AE", "rash"],
        efficacy={"name": "SALT change", "missing_as": 0},
        allocation={"closed_at_start": ["high dose"]},
        monitoring={"method": "horizon"},
    )
    trial.enrol(24)
    for name, event, onset in [("P1", "serious AE", "2026-04-03"), ("P2", "rash", None)]:
        ok(trial.post("edc", "/adverse-events", participant_id=name, event=event, onset=onset))
    ok(trial.post("edc", "/disposition", participant_id="P1", disposition="died", reason="Stroke"))
    ok(trial.decide("open_arm", arm="high dose"))
    return trial


def test_the_csvs_new_columns_follow_the_released_ones(eventful):
    header, first, *_ = csv.reader(io.StringIO(eventful.get("auditor", "/log", format="csv").text))
    assert list(zip(header, first, strict=True))[header.index("receipt") + 1 :] == [
        ("efficacy_name", "SALT change"),
        ("adverse_event_serious AE", "1"),
        ("adverse_event_serious AE_onset", "2026-04-03T00:00:00.000000Z"),
        ("adverse_event_rash", "0"),
        ("adverse_event_rash_onset", ""),
        ("kit", eventful.log()[0]["kit"]),
    ]


def test_adverse_events_and_deaths_round_trip_through_analyze(eventful):
    content = eventful.get("auditor", "/log", format="csv").content
    state, live = read_state(eventful.design, content, Reading()), eventful.monitor()
    redone = analyse(state, design_hash=live["design_hash"]).model_dump(exclude=STAMP)
    assert redone == {name: value for name, value in live.items() if name not in STAMP}
    assert state.participants["p1"].disposition == "died"


def test_the_adam_data_set_has_names_adverse_events_deaths_and_kits(eventful, tmp_path):
    content = eventful.get("auditor", "/log", format="xpt").content
    (path := tmp_path / "adsl.xpt").write_bytes(content)
    frame, meta = pyreadstat.read_xport(path)
    assert meta.column_names_to_labels["EFFVAL"] == frame.EFFPARM[0] == "SALT change"
    assert frame[["DTHFL", "AE01FL", "AE02FL"]][:2].values.tolist() == [
        ["Y", "Y", "N"],
        ["", "N", "Y"],
    ]
    assert frame.AE01DT[0] == date(2026, 4, 3)
    assert frame.KITNO.tolist() == [item["kit"] for item in eventful.log()]


def test_sas_transport_takes_an_empty_trial_and_refuses_to_cut_text(make_trial):
    trial = make_trial()
    assert trial.get("auditor", "/log", format="xpt").status_code == 200
    ok(trial.randomize("語" * 70))
    refused(trial.get("auditor", "/log", format="xpt"), 422, "USUBJID")
