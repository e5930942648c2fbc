"""Limits and memory."""

import tracemalloc

import numpy as np
import pytest
import yaml

from rits.errors import Invalid
from rits.simulation import load_scenario, simulate
from rits.simulation.engine import analyses
from rits.simulation.results.tally import run_batch
from rits.simulation.study import world_of
from tests.support.scenarios import CALENDAR, result_of, scenario, scenario_document

FORTY = list(range(1, 41))


@pytest.mark.parametrize(
    ("changes", "options", "field", "remedy"),
    [
        ({}, {"trials": 10**12}, "trials", "at most 10,000,000"),
        ({}, {"trials": 10**7, "allocations": ["ts", "rits"]}, "trials", "at most 5,000,000"),
        (
            {},
            {"sweep": dict.fromkeys(("burn_in", "size", "ridge", "first_look"), FORTY)},
            "sweep",
            "give fewer values",
        ),
        ({}, {"sweep": {"size": [200, 10**6]}}, "planned_size", "at most 100,000"),
        ({}, {"sweep": {"size": [20000]}, "analyses": ["horizon"]}, "look_every", "4 or more"),
        ({"dropout": 0.1}, {"sweep": {"size": [50000]}}, "look_every", "3 or more"),
        (
            {"delay": None, "calendar": CALENDAR | {"per_week": 0.001, "look_every_weeks": 1}},
            {},
            "calendar.look_every_weeks",
            "3 or more",
        ),
    ],
)
def test_too_much_work_is_refused_before_any_is_done(changes, options, field, remedy):
    with pytest.raises(Invalid, match=remedy) as refusal:
        simulate(scenario("null", **changes), progress=pytest.fail, **options)
    assert refusal.value.faults[0].field == field


def test_a_scenario_in_a_code_page_is_read_once_that_is_named(tmp_path):
    text = yaml.safe_dump(scenario_document("plain") | {"name": "5 µg"}, allow_unicode=True)
    (path := tmp_path / "scenario.yaml").write_bytes(text.encode("cp1252"))
    with pytest.raises(Invalid, match="name its encoding"):
        load_scenario(path)
    assert load_scenario(path, encoding="cp1252").name == "5 µg"


@pytest.mark.parametrize(("analysis", "every"), [("guarded", 1), ("horizon", 10)])
def test_memory_does_not_grow_with_looks_times_participants(analysis, every):
    """Here one array of them, in doubles, would take 128 MB for `guarded`."""
    design = {"planned_size": 4000, "allocation": {"method": "equal"}}
    long = scenario("null", design=design, dropout=0.1, look_every=every)
    world = world_of(long)
    tracemalloc.start()
    run_batch(long, world, [analysis], 0, range(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6


@pytest.mark.parametrize("analysis", ["guarded", "published", "horizon"])
def test_taking_a_few_looks_at_a_time_changes_no_figure(monkeypatch, analysis):
    def widths():
        curves = result_of(scenario("low-snr", look_every=7), 3, analyses=[analysis]).curves
        return list(curves.width.values())

    whole = widths()
    monkeypatch.setattr(analyses, "_FLOATS_IN_A_FIT", 2000)
    np.testing.assert_allclose(widths(), whole, rtol=1e-9)
