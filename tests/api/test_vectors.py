import pytest

from tests.support.designs import vector
from tests.support.trials import ok


@pytest.mark.parametrize("name", ["high-snr-guarded", "high-snr-published", "clinic"])
def test_every_call_gets_the_expected_reply(make_trial, name):
    """The expected numbers come from an independent implementation."""
    case = vector(name)
    trial = make_trial(case["design"])
    for step in case["steps"]:
        expected = step["expect"]
        if step["route"] == "/monitor":
            look = trial.monitor()
            for endpoint, rows in expected.items():
                tolerance = 1e-6 * trial.design.endpoints[endpoint].width
                found = look[endpoint]["contrasts"]
                assert found == [pytest.approx(r | {"withheld": None}, abs=tolerance) for r in rows]
            continue
        response = trial.post("irt", step["route"], **step["body"])
        assert response.status_code == 201
        if expected:
            reply = ok(response)
            assert (reply["sequence"], reply["arm"]) == (expected["sequence"], expected["arm"])
            assert reply["propensities"] == pytest.approx(expected["propensities"], abs=1e-7)
    assert trial.verify().ok
