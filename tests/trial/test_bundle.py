"""A bundle's header, lines and chain, and the warnings of a log that verifies."""

import json
import subprocess
import sys

import pytest

from rits.errors import Invalid
from rits.store.event_log import Head, sha256
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt
from rits.trial.verification.warnings import MOST_OF_A_CODE
from tests.support.designs import ROOT
from tests.support.every_event import recorded
from tests.support.forgery import OPERATOR, at, honest, rehash, released, sealed


def with_line(number, line):
    lines = recorded().bundle.splitlines()
    lines[number] = line if isinstance(line, bytes) else json.dumps(line._asdict()).encode()
    return verify_bundle(b"\n".join(lines))


def test_an_honest_bundle_verifies_to_its_end_whatever_its_line_endings():
    result = verify_bundle(recorded().bundle.replace(b"\n", b"\r\n\r\n"))
    assert (result.problem, result.seed_checked) == (None, True)
    assert [each.code for each in result.warnings] == ["draws_not_logged"]  # it has a restore
    assert (result.events, result.allocations) == (len(honest().bodies), 8)
    assert result.head == honest().header["head"]


def reworded(line):
    body = line.body.replace('{"format":1', '{"format":1,"format":1')
    return line._replace(body=body, hash=sha256(body))


def with_field(**changes):
    return lambda line: sealed(line.number, json.loads(line.body) | changes)


BROKEN_LINKS = {
    "event 8 is here": lambda line: line._replace(number=8),
    "does not give its hash": lambda line: line._replace(body=line.body.replace("null", " null")),
    "its `kind` is": lambda line: line._replace(kind="read"),
    "its `trial` is": with_field(trial="t0"),
    "its `number` is": with_field(number=8),
    "hash of the one before": with_field(previous="0" * 64),
    "duplicate key": reworded,
    "`format`: expected": lambda line: line._replace(body="[]", hash=sha256("[]")),
    "it is malformed": lambda line: line._replace(body=None),
    "its line is damaged": lambda line: json.dumps(line._asdict()).encode()[:50],
    "line is damaged": lambda line: b'{"body": "", ' + json.dumps(line._asdict()).encode()[1:],
}


@pytest.mark.parametrize("cause", BROKEN_LINKS)
def test_a_broken_link_fails_there_naming_the_cause(cause):
    chain = rehash(honest().bodies)
    result = with_line(5, BROKEN_LINKS[cause](chain[4]))
    assert (result.event, cause in result.problem) == (5, True), result.problem
    assert (result.events, result.head) == (4, str(chain[3].head))


FALSE_BEGINNINGS = {
    "the design has another hash": lambda: at("created").edit("data.design.planned_size", 11),
    "the seed is not the one": lambda: at("created").change(seed_hash="0" * 64),
    "only the first event creates": lambda: at("key_issued").append(at("created").last),
    "first event creates": lambda: honest().first(0).append(at("key_issued").last),
}


@pytest.mark.parametrize("cause", FALSE_BEGINNINGS)
def test_a_false_beginning_fails_there_naming_the_cause(cause):
    assert cause in (FALSE_BEGINNINGS[cause]().problem() or "")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"seed": None}, "closed, but has no seed"),
        ({"seed": "11" * 32}, "seed is not the one"),
        ({"seed": "x"}, "seed is not the one"),
        ({"mode": "live"}, "another mode"),
        ({"trial": "\ud800"}, "its `trial` is"),
        ({"head": f"9:{'0' * 64}"}, "not the one in the receipt"),
        ({"head": f"999:{'0' * 64}"}, "cut short"),
    ],
)
def test_a_false_header_fails(header, cause):
    assert cause in json.loads(honest().verify(**header).model_dump_json())["problem"]


def test_an_event_after_the_head_fails():
    result = honest().verify(head=str(rehash(honest().bodies)[8].head))
    assert (result.event, "follows the head" in result.problem) == (10, True)


def test_a_bundle_with_no_events_fails():
    result = verify_bundle(recorded().bundle.splitlines()[0])
    assert (result.event, "the log is empty" in result.problem) == (1, True)


@pytest.mark.parametrize("content", [b"", b"id,arm", b"[]", b"{}"])
def test_another_file_is_not_taken_for_a_bundle(content):
    with pytest.raises(Invalid, match="not the header"):
        verify_bundle(content)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"format": "other"}, "not the header"),
        ({"version": 0}, "not the header"),
        ({"head": "9"}, "not the header"),
        ({"version": 2}, "newer"),
    ],
)
def test_an_unknown_header_is_refused(header, cause):
    with pytest.raises(Invalid, match=cause):
        honest().verify(**header)


def test_a_receipt_is_a_number_and_a_hash():
    assert parse_receipt(f" 12:{'A' * 64}\n") == Head(12, "a" * 64)
    with pytest.raises(Invalid, match="an event number, a colon"):
        parse_receipt(f"0:{'a' * 64}")


def test_only_a_receipt_reveals_a_consistent_rewrite_or_truncation():
    log = at("unblinding")
    kept = [rehash(log.bodies)[-1].head]
    for forged, cause in ((log.first(-1), "cut short"), (log.edit("reason", "Other"), "rewritten")):
        assert forged.verify().ok
        result = verify_bundle(forged.bundle(), kept)
        assert (result.event, cause in result.problem) == (len(log.bodies), True)


def warnings_of(log):
    result = log.verify()
    assert result.problem is None
    return [(each.code, each.message) for each in result.warnings]


def with_times(*times):
    log = at("created").edit("at", "2026-01-01T12:00:00.000000Z")
    for time in times:
        log = log.then(OPERATOR, "read", what="kits").edit("at", f"{time}:00.000000Z")
    return log


def test_a_clock_that_goes_back_passes_and_is_reported_once():
    [(code, message)] = warnings_of(with_times("2025-01-01T12:00", "2025-01-01T12:01"))
    assert code == "clock_went_back"
    assert "between events 1 and 2, from 2026-01-01T12:00:00.000000Z to 2025-01-01T12:00" in message


def test_a_clock_that_goes_back_by_small_steps_is_reported_once_they_add_up():
    assert warnings_of(with_times("2026-01-01T12:10", "2026-01-01T12:06")) == []
    steps = with_times("2026-01-01T12:10", "2026-01-01T12:06", "2026-01-01T12:02")
    assert "between events 2 and 4" in warnings_of(steps)[0][1]


def test_a_wild_clock_gives_a_bounded_number_of_warnings():
    wild = with_times(*(f"{year}-01-01T12:00" for year in range(2025, 1990, -1)))
    assert len(warnings_of(wild)) == MOST_OF_A_CODE


def test_a_restore_is_reported_only_if_it_lost_draws():
    assert warnings_of(at("restore_confirmed").change(last_sequence=8)) == []
    [(code, message)] = warnings_of(at("restore_confirmed").change(last_sequence=9))
    assert code == "draws_not_logged"
    assert "after sequence number 8, up to 9" in message


READS_OF_ANOTHER_LOG = {
    "another head": lambda: at("read", what="verify").change(head=f"9:{'0' * 64}"),
    "a head to come": lambda: at("read", what="verify").change(head=f"999:{'0' * 64}"),
    "a look to come": lambda: at("read", what="monitor").change(as_of=999),
    "an export to come": lambda: at("export").change(as_of=999),
}


@pytest.mark.parametrize("name", READS_OF_ANOTHER_LOG)
def test_a_read_of_what_the_log_does_not_hold_passes_and_is_reported(name):
    assert [code for code, _ in warnings_of(READS_OF_ANOTHER_LOG[name]())] == [
        "read_of_another_log"
    ]


def independent_check(bundle, folder):
    (path := folder / "bundle.jsonl").write_bytes(bundle)
    # Isolated and without site-packages, so only the standard library is there.
    command = [sys.executable, "-I", "-S", ROOT / "examples" / "check_bundle.py", path]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_the_example_verifier_agrees_on_honest_bundles_of_both_formats(tmp_path):
    for log, draws in ((honest(), 8), (released(), 12)):
        for header in ({}, {"seed": None}):
            assert f"and {draws} draws" in independent_check(log.bundle(**header), tmp_path)


FOUND_BY_THE_EXAMPLE = {
    "wrong arm": lambda: at("randomized", sequence=1).change(arm="top dose"),
    ": wrong arm": lambda: at("randomized", sequence=5).change(arm="top dose"),
    "wrong block": lambda: at("randomized", sequence=2).change(
        block=at("randomized").data["block"]
    ),
    "another hmac": lambda: at("randomized").change(hmac="0" * 64),
    "wrong rank": lambda: at("kits_loaded").edit("data.kits.0.rank", 0),
}


@pytest.mark.parametrize("cause", FOUND_BY_THE_EXAMPLE)
def test_the_example_verifier_finds_a_false_draw(cause, tmp_path):
    log = FOUND_BY_THE_EXAMPLE[cause]()
    output = independent_check(log.bundle(), tmp_path)
    assert (f"event {len(log.bodies)}" in output, cause in output) == (True, True), output
