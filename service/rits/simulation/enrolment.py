"""Enrolling a batch of trials in step, one participant at a time."""

from dataclasses import dataclass

import numpy as np

from rits.simulation.distributions import Distribution
from rits.simulation.scenario import Scenario
from rits.simulation.world import People, World
from rits.stats import allocation, draw, posterior
from rits.stats.arrays import Floats, Ints
from rits.stats.moments import Sample


@dataclass(frozen=True)
class Trials:
    """Arrays are (trials, n, …)."""

    seeds: list[bytes]  # with which a live trial would draw the same arms
    people: People
    phi: Floats
    arm: Ints
    q: Floats
    scores: Floats  # (trials, n, endpoints); NaN for those who drop out
    arrival: Ints  # the index of the first participant who can benefit from these results

    def sample(self, endpoint: int, which: slice | int) -> Sample:
        sequence = np.arange(1, self.arm.shape[1] + 1)
        score = self.scores[which, :, endpoint]
        return Sample(self.phi[which], self.arm[which], self.q[which], score, sequence)


def enrol(scenario: Scenario, world: World, seed: int, numbers: range) -> Trials:
    """Each trial has its own random stream, so it is the same in any batch and for any design."""
    design, count, n = scenario.design, len(numbers), scenario.design.planned_size
    streams = [np.random.default_rng([seed, number]) for number in numbers]
    seeds = [stream.bytes(32) for stream in streams]
    u = np.array([stream.random((n, world.dimensions + 2)) for stream in streams])
    u = np.moveaxis(u, -1, 0).clip(1e-16, None)
    people = world.people(u[2:])
    drops_out = u[0][..., None, None] < np.array(scenario.dropout_by_arm)
    np.copyto(people.values, np.nan, where=drops_out)

    columns = {
        each.name: people.covariates[each.name].ravel().tolist() for each in design.covariates
    }
    phi = np.ascontiguousarray(design.features_by_name(columns, count * n)).reshape(count, n, -1)
    potential = np.stack(
        [e.score(people.values[:, :, i]) for i, e in enumerate(design.endpoints.values())], axis=-1
    )
    delay = scenario.delay
    delays = delay.quantile(u[1]) if isinstance(delay, Distribution) else np.full((count, n), delay)
    arrival = np.arange(n) + np.rint(delays).clip(1, 10**7).astype(np.intp)

    trials = Trials(
        seeds,
        people,
        phi,
        arm=np.empty((count, n), dtype=np.intp),
        q=np.empty((count, n, len(design.arms))),
        scores=np.empty((count, n, len(design.endpoints))),
        arrival=arrival,
    )
    _allocate(scenario, trials, potential)
    return trials


def _allocate(scenario: Scenario, trials: Trials, potential: Floats) -> None:
    design, (count, n) = scenario.design, trials.arm.shape
    is_open, everyone = np.ones(len(design.arms), dtype=bool), np.arange(count)
    u = draw.uniforms(trials.seeds, n)
    prior, learner = posterior.Prior.of(design), _Learner(scenario, trials)
    for i in range(n):
        if allocation.starts_batch(design, i + 1):
            learner.catch_up(i)
        if allocation.phase(design, i + 1) == "adaptive":
            trials.q[:, i] = allocation.adaptive(
                design, prior, learner.sums, trials.phi[:, i], is_open
            )
        else:
            trials.q[:, i] = allocation.equal(is_open)
        trials.arm[:, i] = arm = draw.pick(trials.q[:, i], u[:, i])
        trials.scores[:, i] = potential[everyone, i, arm]


class _Learner:
    """Every trial's sums, of the results that have arrived."""

    def __init__(self, scenario: Scenario, trials: Trials) -> None:
        design, self._trials = scenario.design, trials
        cells = (len(trials.arm), len(design.endpoints), len(design.arms))
        self.sums = np.zeros((*cells, design.width, design.width + 1))
        self._queue = trials.arrival.ravel().argsort(kind="stable")
        self._arrivals = trials.arrival.ravel()[self._queue]
        self._done = 0
        self._one_at_a_time = isinstance(scenario.delay, int)

    def catch_up(self, index: int) -> None:
        trials, end = self._trials, int(self._arrivals.searchsorted(index, side="right"))
        trial, i = np.divmod(self._queue[self._done : end], trials.arm.shape[1])
        distinct = self._one_at_a_time and end - self._done <= len(trials.arm)
        self._done = end
        stayed = ~np.isnan(trials.scores[trial, i, 0])
        trial, i = trial[stayed], i[stayed]
        arm, scores = trials.arm[trial, i], trials.scores[trial, i]
        phi = np.broadcast_to(trials.phi[trial, i, None], (*scores.shape, trials.phi.shape[-1]))
        cells = (trial, slice(None), arm)
        if distinct:
            self.sums[cells] += posterior.term(phi, scores)
        else:
            np.add.at(self.sums, cells, posterior.term(phi, scores))  # type: ignore[arg-type]
