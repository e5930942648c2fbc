"""Seeded histories in which records are created, edited, blanked, deleted, renamed, reused and
moved, and passes are killed before or after any one of their requests."""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import pytest

from rits.exchange.redcap.bridge import Bridge
from tests.support.redcap_study import BASELINE, WEEK_24, problems
from tests.support.trials import ok

SERIOUS = "serious AE"
EVENTS = {
    **dict.fromkeys(["age_years", "eligible", "rand_number", "rand_receipt"], BASELINE),
    **dict.fromkeys(["salt_change", "outcome_complete", "ae_serious"], WEEK_24),
}


class Killed(BaseException):
    pass


class Interrupted:
    """A connection that calls `tick` before and after each of its methods."""

    def __init__(self, connection, tick):
        self._connection, self._tick = connection, tick

    def __getattr__(self, name):
        if not callable(value := getattr(self._connection, name)):
            return value

        def call(*args, **kwargs):
            self._tick()
            reply = value(*args, **kwargs)
            self._tick()
            return reply

        self.__dict__[name] = call
        return call


@dataclass(eq=False)
class Person:
    """Every result that is ever entered for a person lies between `mark` and the next integer."""

    mark: int
    age: float
    was_renamed: bool = False


class Machine:
    def __init__(self, study, seed):
        self.study, self.redcap, self.random = study, study.redcap, random.Random(seed)
        self.people = {}  # by record name
        self.owners = {}  # for whom each sequence number was drawn
        self.created, self.fuse, self.seen = 0, None, Counter()
        self.restart()

    def restart(self):
        mapping, api, client = self.study.connections()
        self.bridge = Bridge(mapping, Interrupted(api, self.tick), Interrupted(client, self.tick))

    def tick(self):
        if self.fuse is not None:
            self.fuse -= 1
            if self.fuse < 0:
                raise Killed

    def value(self, name, column):
        return self.redcap.value(name, column, EVENTS[column])

    def save(self, name, **values):
        for column, value in values.items():
            self.redcap.save(name, EVENTS[column], **{column: str(value)})

    def create(self, _=None, name=None, age=None):
        self.created += 1
        name = name or self.redcap.next_name()
        person = self.people[name] = Person(self.created, age or 18 + self.created)
        self.study.screen(name, age_years=str(person.age), eligible=self.random.choice("1110"))

    def edit(self, name):
        person, shift = self.people[name], self.random.choice([0, 0.25])
        choices = [
            {"salt_change": person.mark + shift, "outcome_complete": 2},
            {"age_years": person.age + shift, "eligible": 1},
            {"ae_serious": self.random.choice("01")},
        ]
        self.save(name, **self.random.choices(choices, [3, 1, 1])[0])

    def blank(self, name):
        self.save(name, **dict.fromkeys(self.random.sample(list(EVENTS), 2), ""))

    def delete(self, name):
        self.redcap.delete(name)
        return self.people.pop(name)

    def reuse(self, name):
        """Only REDCap's log tells apart a successor with the very same covariates."""
        gone = self.delete(name)
        is_alike = "Logging" in self.redcap.rights and not gone.was_renamed
        self.create(name=name, age=gone.age if is_alike else None)

    def rename(self, name):
        new_name = self.random.choice(
            [n for n in map(str, range(1, 40)) if n not in self.people][:3]
        )
        self.redcap.rename(name, new_name)
        self.people[new_name] = self.people.pop(name)
        self.people[new_name].was_renamed = True

    def move(self, name):
        record = self.redcap.records[name]
        record.group = "lima" if record.group == "oslo" else "oslo"

    def step(self):
        weights = {self.create: 4, self.edit: 12, self.blank: 2, self.move: 1}
        weights |= {self.delete: 1, self.reuse: 2, self.rename: 1}
        for change in self.random.choices(list(weights), list(weights.values()), k=2):
            if self.people:
                change(self.random.choice(list(self.people)))
            else:
                self.create()
        # The first 18 ticks are the questions that come before any change.
        self.fuse = self.random.choice([None, self.random.randrange(18, 28)])
        outcome = None
        with suppress(Killed):
            outcome = self.bridge.sync()
        log = self.study.trial.log()
        self.no_allocation_belongs_to_two_people(log)
        if outcome is None:
            self.seen["killed"] += 1
            self.restart()
        else:
            self.each_value_is_redcaps_or_listed(log, problems(outcome))

    def no_allocation_belongs_to_two_people(self, log):
        for item in log:
            if item["sequence"] not in self.owners:
                self.owners[item["sequence"]] = self.people[item["participant_id"]]
            owner = self.owners[item["sequence"]]
            assert int(item["covariates"]["age"]) == owner.age
            assert item["efficacy"] is None or int(item["efficacy"]) == owner.mark
        for name, person in self.people.items():
            if number := self.value(name, "rand_number"):
                assert self.owners[int(number)] is person

    def each_value_is_redcaps_or_listed(self, log, listed):
        roster = ok(self.study.trial.get("edc", "/participants"))["items"]
        for item, participant in zip(log, roster, strict=True):
            name, has_event = item["participant_id"], SERIOUS in participant["adverse_events"]
            stored = (item["site"], item["covariates"]["age"], item["efficacy"], has_event)
            is_theirs = self.people.get(name) is self.owners[item["sequence"]]
            agrees = is_theirs and stored == self.entered(name)
            assert agrees or name in listed
            # Listing everything would pass the line above.
            assert not (agrees and self.value(name, "rand_number") and name in listed)
            self.seen["agrees" if agrees else "listed"] += 1
        for name in self.people:
            if self.value(name, "eligible") == "1":
                assert self.value(name, "rand_number") or name in listed

    def entered(self, name):
        age, result = self.value(name, "age_years"), self.value(name, "salt_change")
        is_final = result and self.value(name, "outcome_complete") == "2"
        return (
            self.redcap.records[name].group,
            float(age) if age else None,
            float(result) if is_final else None,
            self.value(name, "ae_serious") == "1",
        )


@pytest.mark.parametrize("seed", range(6))
def test_no_history_gives_an_allocation_to_two_people_or_hides_a_difference(make_study, seed):
    study = make_study(adverse_events=[SERIOUS])
    source = {"when": {"ae_serious": 1}, "retract_when": {"ae_serious": 0}}
    study.mapping["adverse_events"] = {SERIOUS: source}
    if seed % 2:
        study.redcap.rights.remove("Logging")
        del study.mapping["write_back"]["receipt"]
    machine = Machine(study, seed)
    for _ in range(40):
        machine.step()
    assert machine.seen.keys() == {"killed", "agrees", "listed"}
    assert study.trial.verify().problem is None
