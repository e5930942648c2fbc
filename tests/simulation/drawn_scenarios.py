"""Scenarios drawn at random from every key of a design and of a scenario."""

import random

from rits.simulation import load_scenario

VISITS = {"week 2": 14, "week 4": {"day": 28, "window": 3}, "week 8": 56}
COVARIATES = [
    {"name": "age", "type": "number", "center": 50, "scale": 10, "degree": 2, "limits": [30, 70]},
    {"name": "region", "type": "category", "levels": ["EU", "US"]},
]
NO_BEARING = {
    "mode": "test",
    "missing_codes": ["UNK"],
    "decimal": ".",
    "participant_id_pattern": "###-###",
    "disclose_propensities": True,
    "site_entry": True,
}


def drawn_scenario(seed):
    return load_scenario(_Draw(seed).scenario())


class _Draw(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.is_new = seed % 3 > 0  # edition 2
        self.doses = ["low", "medium", "high"][-self.randint(2, 3) :]
        self.comparators = ["active"] if self.is_new and self.flip() else []
        self.arms = ["placebo", *self.comparators, *self.doses]

    def flip(self, chance=0.5):
        return self.random() < chance

    def some(self, **keys):
        return {key: value for key, value in keys.items() if self.flip()}

    def by_arm(self, *choices):
        return {arm: self.choice(choices) for arm in self.arms}

    def scenario(self):
        design = self.design()
        scenario = {"design": design, "truth": self.truth(design), "sites": 2}
        scenario |= self.timing(design) | self.some(dropout=self.dropout(design))
        scenario |= self.some(close_after={self.doses[0]: 52})
        if "closed_at_start" in design["allocation"]:
            scenario["open_after"] = {"high": 9}
        if "safety" in design or "adverse_events" in design:
            scenario["close_on_harm"] = self.flip(0.3)
        return scenario

    def design(self):
        design = {"name": "drawn", "planned_size": 64, "arms": self.arms, **NO_BEARING}
        design |= {
            "efficacy": self.endpoint("higher"),
            "covariates": COVARIATES[: self.randint(0, 2)],
        }
        if self.flip(0.8):
            design["safety"] = self.endpoint("lower")
            if design["safety"]["type"] == "continuous" and self.flip(0.7):
                design["safety"]["alert"] = 1.8
        if self.flip(0.8):
            on_curve = self.doses[1:] if self.is_new and self.flip(0.2) else self.doses
            design["doses"] = {arm: 10 * i for i, arm in enumerate(["placebo", *on_curve])}
        if self.flip(0.2):
            design |= {"sites": "registered", "supply": {"kits": True}}
        if self.is_new:
            design |= {"edition": 2, "visits": VISITS, "comparators": self.comparators}
            design["efficacy"] |= self.some(target=0.3)
        design |= self.some(adverse_events=["death"])
        return design | {
            "allocation": self.allocation(design),
            "monitoring": self.monitoring(design),
        }

    def endpoint(self, better):
        endpoint = {"better": better, "name": "score", "expected_delay_days": 90}
        endpoint |= self.some(margin=0.1, noise_sd=0.6, missing_as=int(better == "lower"))
        if self.is_new and self.flip(0.8):
            endpoint["visits"] = list(VISITS)[self.randint(0, 1) :]
            endpoint |= self.some(onset=[0.2, 0.7, 1][-len(endpoint["visits"]) :])
        if self.flip(0.4):
            return endpoint | {"type": "binary"}
        endpoint |= {"type": "continuous", "range": [-1, 3], "unit": "mm", "limits": [-999, 999]}
        return endpoint | self.some(winsorize=True)

    def allocation(self, design):
        methods = ["rits", "rits", "ts", "equal"] if "safety" in design else ["ts", "equal"]
        strata = ["site", "region"][: 1 + (len(design["covariates"]) == 2)]
        allocation = {"method": self.choice(methods), "burn_in": self.choice([10, 20])}
        allocation |= self.some(
            weight=0.7,
            floor=self.choice([0.12, self.by_arm(0.1, 0.15)]),
            update_every=3,
            ratio=self.by_arm(1, 1, 2),
            blocks={"sizes": [1, 2], "strata": strata},
            closed_at_start=["high"],
        )
        if self.is_new:
            allocation["model"] = self.choice(["pooled", "pooled", "separate"])
        if allocation.get("model") != "pooled":
            allocation |= self.some(
                prior_sd=0.5, priors={"high": {"efficacy": {"mean": 1, "sd": 2}}}
            )
        return allocation

    def monitoring(self, design):
        monitoring = {"first_look": 24} | self.some(alpha=0.2, ridge=3)
        if self.flip(0.2):
            return monitoring | {"method": self.choice(["guarded", "published"])}
        monitoring |= {"method": "horizon"} | self.some(futility_chance=0.2)
        if "doses" in design:
            monitoring["primary"] = self.choice(["doses", "trend", *["shapes"] * 2 * self.is_new])
        if "doses" in design and self.is_new:
            monitoring |= self.some(shapes=["linear", {"emax": 5}, {"quadratic": -0.02}])
        return monitoring

    def truth(self, design):
        truth = {
            name: self.response(design[name]) for name in ("efficacy", "safety") if name in design
        }
        truth["covariates"] = {
            "age": {"distribution": "normal", "mean": 50, "sd": 12},
            "region": {"distribution": "category", "probabilities": {"EU": 0.6, "US": 0.4}},
        }
        if "adverse_events" in design:
            truth["adverse_events"] = {"death": self.by_arm(0.02) | self.some(high=0.6)}
        return truth | self.some(correlation=0.4)

    def response(self, endpoint):
        is_binary, top = endpoint["type"] == "binary", self.choice([0.1, 0.85])
        means = self.by_arm(0.1, 0.3) | {"placebo": 0.1, "high": top}
        scale = 1 if is_binary else 2.5
        response = {"means": {a: f"{scale * m} + (age - 50)/400" for a, m in means.items()}}
        if not is_binary:
            response |= self.some(noise={"shape": "skewed", "sd": self.by_arm(0.5, 1)}, drift=0.5)
        return response

    def timing(self, design):
        if self.flip(0.3):
            late = {"distribution": "exponential", "mean": 8}
            return {"delay": self.choice([5, late]), "look_every": 8}
        calendar = {"per_week": 2} | self.some(ramp_weeks=4)
        for name, weeks in (("efficacy", 6), ("safety", self.choice([2, 9]))):
            if name in design and "visits" not in design[name]:
                calendar[f"{name}_weeks"] = weeks
        if self.flip(0.3):
            return {"calendar": calendar | {"look_every_weeks": 5}}
        return {"calendar": calendar, "look_every": 8}

    def dropout(self, design):
        after_poor_visits = [{"per_visit": 0.1, "slope": 1}] * ("visits" in design["efficacy"])
        return self.choice([0.1, {"high": 0.4}, *after_poor_visits])
