"""A year of a trial's supply, through the real commands, shipping only what rits suggests.

python -m benchmarks.supply_year [SEED ...]

Candidates come at random to sites of unequal size, and one who is refused is gone. Each participant
comes for a kit on a random day of each window, and if turned away, again each day until it closes.
Supply looks at the stock on weekdays. A shipment takes 3 to 7 days, but one in ten takes 8 to 12.
A lot arrives each quarter. Halfway, the top dose is closed and its participants are switched.
"""

import random
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from rits.design import parse_design
from rits.errors import OutOfStock
from rits.schemas.terms import Role
from rits.trial.access.keys import authenticate, issue_key
from rits.trial.commands.corrections import set_disposition
from rits.trial.commands.create import create_trial
from rits.trial.commands.decisions import decide
from rits.trial.commands.dispense import dispense
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.commands.randomize import randomize
from rits.trial.commands.results import record_results
from rits.trial.commands.shipments import receive, ship
from rits.trial.commands.sites import add_site
from rits.trial.domain.roles import Caller
from rits.trial.queries.accountability import accountability
from rits.trial.queries.kits import stock
from rits.trial.verification.verify import verify_trial
from tests.support.clock import calendar
from tests.support.servers import open_database

ARMS = ["placebo", "10 mg", "30 mg", "50 mg"]
VISITS = {f"week {week}": 7 * week for week in (4, 8, 12, 16, 20)}
WINDOW, SHELF_LIFE, LEAST_DAYS_LEFT, DROPOUT = 3, 210, 30, 0.03


class Rule(NamedTuple):
    """Without a schedule, rits suggests by the levels alone, as version 0.2 did."""

    has_schedule: bool
    below: int
    up_to: int


RULES = {
    "looking ahead, 2 to 4": Rule(True, 2, 4),
    "levels alone, 2 to 4": Rule(False, 2, 4),
}


class Size(NamedTuple):
    sites: int = 20
    days: int = 365
    candidates: int = 400


def design_for(rule, seed):
    supply = {"kits": True, "min_days_to_expiry": LEAST_DAYS_LEFT}
    supply["resupply"] = {"below": rule.below, "up_to": rule.up_to}
    document = {
        "name": "Supply",
        "mode": "test",
        "seed": f"{seed:064x}",
        "planned_size": 1000,
        "arms": ARMS,
        "efficacy": {"better": "higher", "range": [-50, 50], "noise_sd": 10},
        "allocation": {"method": "ts", "burn_in": 40},
        "sites": "registered",
        "supply": supply,
    }
    if rule.has_schedule:
        visits = {name: {"day": day, "window": WINDOW} for name, day in VISITS.items()}
        document |= {"edition": 2, "visits": visits}
        document["allocation"]["model"] = "separate"  # as in the other edition
        supply |= {"visits": list(VISITS), "lead_days": 7}
    return parse_design(document)


class Year:
    def __init__(self, database, clock, rule, seed, size):
        self.database, self.clock, self.size, self.seed = database, clock, size, seed
        self.trial = create_trial(database, Caller.operator(), design_for(rule, seed)).trial
        self.operator = Caller.operator(self.trial)
        self.irt, self.supply, self.statistician = map(
            self._caller, (Role.IRT, Role.SUPPLY, Role.STATISTICIAN)
        )
        self.counts, self.agenda = Counter(), defaultdict(list)
        self.holding = {}  # the kit of each participant who is on treatment
        self.numbers = iter(self._random("kits").sample(range(10**6, 10**7), 20_000))

    def _caller(self, role):
        return authenticate(self.database, issue_key(self.database, self.operator, role).key)

    def _random(self, purpose):
        """Each rule meets the same candidates, who behave in the same way."""
        return random.Random(f"{self.seed} {purpose}")

    def run(self):
        self._plan()
        for day in range(-14, self.size.days):
            self.clock.day = day
            for task in self.agenda.pop(day, ()):
                task()
            if day % 7 < 5:
                self._follow_suggestions()
        return self._close_the_books()

    def _plan(self):
        rng, (sites, days, candidates) = self._random("candidates"), self.size
        names = [f"S{number}" for number in range(sites)]
        for name in names:
            add_site(self.database, self.operator, name)
        for day in range(-14, days, 91):
            self.agenda[day].append(self._load_lot)
        self.agenda[days // 2].append(self._switch)
        sizes = [rng.gammavariate(2, 1) for _ in names]
        for number, site in enumerate(rng.choices(names, sizes, k=candidates)):
            self.agenda[rng.randrange(days)].append(partial(self._randomize, f"P{number}", site))

    def _load_lot(self):
        """It is ample, since only the sites' stock is studied."""
        day, each = self.clock.day, 12 * self.size.sites + self.size.candidates // 2
        label = f"L{day}", self.clock.on(day + SHELF_LIFE)
        packed = [PackedKit(None, str(next(self.numbers)), arm, *label) for arm in ARMS * each]
        load_kits(self.database, self.supply, packed, "simulated")

    def _follow_suggestions(self):
        for site in stock(self.database, self.supply).sites:
            if site.to_pull:
                mark_kits(self.database, self.supply, "destroyed", "Expired", site.to_pull)
            if site.suggested:
                sent = ship(self.database, self.supply, site.site)
                self.counts.update(shipments=1, shipped=len(sent.kits))
                rng = self._random(f"{site.site} {self.clock.day}")
                delay = rng.randint(3, 7) if rng.random() < 0.9 else rng.randint(8, 12)
                arrival = partial(receive, self.database, self.supply, sent.shipment)
                self.agenda[self.clock.day + delay].insert(0, arrival)

    def _randomize(self, name, site):
        self.counts["candidates"] += 1
        try:
            allocation, _ = randomize(self.database, self.irt, name, {}, site)
        except OutOfStock:
            self.counts["refused"] += 1
            return
        self.holding[name], rng, today = allocation.kit, self._random(name), self.clock.day
        result = {"efficacy": 2 * ARMS.index(allocation.arm) + rng.gauss(0, 10)}
        record = partial(record_results, self.database, self.irt, name, result)
        self.agenda[today + 28].append(record)
        for visit, day in VISITS.items():
            comes = self.agenda[today + day + rng.randint(-WINDOW, WINDOW)]
            if rng.random() < DROPOUT:
                comes.append(partial(self._withdraw, name))
                return
            comes.append(partial(self._visit, name, visit, today + day + WINDOW))
        self.agenda[today + max(VISITS.values()) + 28].append(partial(self._finish, name))

    def _withdraw(self, name):
        set_disposition(self.database, self.irt, name, "withdrawn", "Own wish")
        self._finish(name)

    def _finish(self, name):
        mark_kits(self.database, self.supply, "returned", None, [self.holding.pop(name)])

    def _visit(self, name, visit, last_day, is_first_try=True):
        self.counts["visits"] += is_first_try
        try:
            self._hand_out(name, visit=visit)
        except OutOfStock:
            self.counts["turned away"] += is_first_try
            self.counts["without a kit"] += self.clock.day == last_day
            if self.clock.day < last_day:
                again = partial(self._visit, name, visit, last_day, is_first_try=False)
                self.agenda[self.clock.day + 1].append(again)

    def _hand_out(self, name, **asked):
        given, _ = dispense(self.database, self.irt, name, **asked)
        self._finish(name)
        self.holding[name] = given.kit

    def _switch(self):
        """Sites call their participants in once the next shipment has had time to arrive."""
        switch = {"arm": ARMS[-1], "on_treatment": "switch", "to": ARMS[-2]}
        decide(self.database, self.statistician, "close_arm", "Liver injury", **switch)
        for name, kit in self.holding.items():
            day = self.clock.day + self._random(f"exchange {name}").randint(8, 14)
            self.agenda[day].append(partial(self._exchange, name, kit))

    def _exchange(self, name, kit):
        if self.holding.get(name) == kit:
            self.counts["exchanges"] += 1
            with suppress(OutOfStock):
                self._hand_out(name, visit=None, replaces=kit, reason="Recalled")
            self.counts["exchanges refused"] += self.holding[name] == kit

    def _close_the_books(self):
        report = accountability(self.database, self.supply)
        assert all(each.balanced for each in report.totals)
        assert sum(each.supplied for each in report.totals[1:]) == self.counts["shipped"]
        assert verify_trial(self.database, self.trial).problem is None
        least = self.clock.on(self.clock.day + LEAST_DAYS_LEFT)
        for kit in report.kits:
            if kit.state in ("dispensed", "replaced", "returned"):
                self.counts["handed out"] += 1
            elif kit.site:
                self.counts["expired" if kit.expires < least else "left over"] += 1
        return self.counts


def simulate(rule, seed, size):
    with (
        tempfile.TemporaryDirectory() as folder,
        open_database(f"sqlite:///{folder}/rits.db") as database,
        calendar() as clock,
    ):
        clock.day = -14
        return Year(database, clock, rule, seed, size).run()


def main(seeds):
    for name, rule in RULES.items():
        total = Counter()
        for seed in seeds:
            total.update(counts := simulate(rule, seed, Size()))
            print(f"{name}; seed {seed}: {dict(sorted(counts.items()))}", flush=True)
        print(f"{name}; in all: {dict(sorted(total.items()))}", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [101, 102, 103])
