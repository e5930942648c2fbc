import pytest

from tests.support.designs import vector
from tests.support.trials import ok

NAMES = ["high-snr-guarded", "high-snr-published", "clinic", "horizon-clinic", "horizon-responders"]


def check_row(found, expected, width):
    assert found["withheld"] is None
    for key, value in expected.items():
        assert found[key] == pytest.approx(value, abs=1e-6 * (1 if key == "chance" else width)), key
    assert (found["chance"] is None) == ("chance" not in expected)


def check_look(design, look, expected):
    signals = [{key: s[key] for key in ("event", "arms", "evidence")} for s in look["signals"]]
    assert signals == [
        each | {"evidence": pytest.approx(each["evidence"], rel=1e-6)}
        for each in expected.get("signals", [])
    ]
    for name, endpoint in design.endpoints.items():
        parts = (
            expected[name] if isinstance(expected[name], dict) else {"contrasts": expected[name]}
        )
        assert (look[name]["trend"] is None) == ("trend" not in parts)
        for part, rows in parts.items():
            found = look[name][part]
            pairs = [(found, rows)] if part == "trend" else zip(found, rows, strict=True)
            for pair in pairs:
                check_row(*pair, endpoint.width)


@pytest.mark.parametrize("name", NAMES)
def test_every_call_gets_the_expected_reply(make_trial, name):
    """The expected numbers come from an independent implementation."""
    case = vector(name)
    trial = make_trial(case["design"])
    for step in case["steps"]:
        expected = step["expect"]
        if step["route"] == "/monitor":
            check_look(trial.design, trial.monitor(), expected)
            continue
        response = trial.post("irt", step["route"], **step["body"])
        assert response.status_code == 201
        if expected:
            reply = ok(response)
            assert (reply["sequence"], reply["arm"]) == (expected["sequence"], expected["arm"])
            assert reply["propensities"] == pytest.approx(expected["propensities"], abs=1e-7)
    assert trial.verify().ok
