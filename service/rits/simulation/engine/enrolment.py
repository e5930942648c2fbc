"""Enrolling a batch of trials in step, one participant at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rits.design import Design
from rits.simulation.engine.timeline import Timeline
from rits.simulation.engine.urns import Urns
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import ByEndpoint, People, World
from rits.stats import analysed
from rits.stats.allocation import blocks, draw, propensities
from rits.stats.allocation.models import model_for
from rits.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Trials:
    """Arrays are (trials, n, …)."""

    seeds: list[bytes]  # with which a live trial would draw the same arms
    people: People
    timeline: Timeline
    site: Ints
    phi: Floats
    arm: Ints
    q: Floats
    values: ByEndpoint  # as analysed, (trials, n, visits); NaN for a result that is missing
    luck: Floats  # (trials, n, kinds): an adverse event occurs if this is under the arm's risk

    def on_own_arm(self, by_arm: Floats, which: slice = slice(None)) -> Floats:
        """From (trials, n, K, …) to (trials, n, …)."""
        arm = self.arm[which]
        own: Floats = by_arm[which][*np.indices(arm.shape, sparse=True), arm]
        return own

    def adverse_events(self, which: slice) -> Bools:
        """(trials, n, kinds)"""
        return self.luck[which] < self.on_own_arm(self.people.risks, which)


def enrol(
    scenario: Scenario,
    world: World,
    seed: int,
    numbers: Sequence[int],
    closures: Floats | None = None,
) -> Trials:
    """Each trial has its own random stream, so it is the same in any batch and for any design.

    `closures` is when the committee closes each arm, (trials, K).
    """
    design, count, n = scenario.design, len(numbers), scenario.design.planned_size
    streams = [np.random.default_rng([seed, number]) for number in numbers]
    seeds = [stream.bytes(32) for stream in streams]
    u = np.array([stream.random((n, world.dimensions + 1)) for stream in streams])
    u = np.moveaxis(u, -1, 0).clip(1e-16, None)
    people, timeline = world.people(np.delete(u, 1, axis=0)), Timeline.draw(scenario, u[1])
    later = np.array([stream.random((1 + people.risks.shape[-1], n)) for stream in streams])

    columns = {
        each.name: people.covariates[each.name].ravel().tolist() for each in design.covariates
    }
    phi = np.ascontiguousarray(design.features_by_name(columns, count * n)).reshape(count, n, -1)
    trials = Trials(
        seeds,
        people,
        timeline if closures is None else timeline.closing(closures, design.dose_arms),
        site=(later[:, 0] * scenario.sites).astype(np.intp),
        phi=phi,
        arm=np.empty((count, n), dtype=np.intp),
        q=np.empty((count, n, len(design.arms))),
        values={name: np.empty_like(times) for name, times in timeline.results.items()},
        luck=later[:, 1:].mT,
    )
    _allocate(design, trials)
    return trials


def _allocate(design: Design, trials: Trials) -> None:
    count, n = trials.arm.shape
    potential = {
        name: analysed.values(design.endpoints[name], recorded, np.isnan(recorded[..., -1]))
        for name, recorded in trials.people.values.items()
    }
    is_open, u = trials.timeline.is_open(trials.timeline.entry), draw.uniforms(trials.seeds, n)
    sampler, urns, everyone = _Sampler(design, trials), None, np.arange(count)
    if design.allocation.blocks:
        urns = Urns(design, trials.seeds, trials.people.covariates | {"site": trials.site}, is_open)
    for i in range(n):
        if propensities.starts_batch(design, i + 1):
            sampler.catch_up(i)
        adaptive = propensities.phase(design, i + 1) == "adaptive"
        q = trials.q[:, i]
        for rows, open_arms in _alike(is_open[:, i]):
            if adaptive:
                q[rows] = sampler.propensities(rows, i, open_arms)
            else:
                q[rows] = blocks.shares(design.ratio, open_arms)
        arm = urns.draw(i, u[:, i]) if urns and not adaptive else draw.pick(q, u[:, i])
        trials.arm[:, i] = arm
        for name, values in trials.values.items():
            values[:, i] = potential[name][everyone, i, arm]


def _alike(is_open: Bools) -> list[tuple[slice | Bools, Bools]]:
    """The trials, in groups that have the same arms open."""
    if (is_open == is_open[0]).all():
        return [(slice(None), is_open[0])]
    pattern = is_open @ 2 ** np.arange(is_open.shape[1])
    distinct, first = np.unique(pattern, return_index=True)
    return [(pattern == each, is_open[row]) for each, row in zip(distinct, first, strict=True)]


class _Sampler:
    """Every trial's sums for the allocation model, from the results that have arrived."""

    def __init__(self, design: Design, trials: Trials) -> None:
        self._design, self._trials, self._model = design, trials, model_for(design)
        endpoints, *each_arm = self._model.shape
        self._sums = np.zeros((len(trials.arm), endpoints, len(design.arms), *each_arm))
        self._queues = {
            name: _Queue(trials.timeline.randomized_by(times))
            for name, times in trials.timeline.results.items()
        }

    def propensities(self, rows: slice | Bools, index: int, is_open: Bools) -> Floats:
        phi = self._trials.phi[rows, index]
        return propensities.adaptive(self._model, self._sums[rows], phi, is_open)

    def catch_up(self, index: int) -> None:
        """Take in the results that came before this participant."""
        trials = self._trials
        for place, (name, endpoint) in enumerate(self._design.endpoints.items()):
            trial, i, visit = self._queues[name].take(index)
            scores = endpoint.score(trials.values[name][trial, i])
            # A result changes its participant's term from what their earlier visits gave.
            steps = np.arange(endpoint.visit_count) - visit[:, None]
            now, before = (
                self._model.term(name, trials.phi[trial, i], np.where(known, scores, np.nan))
                for known in (steps <= 0, steps < 0)
            )
            self._add((trial, place, trials.arm[trial, i]), now - before)

    def _add(self, cell: tuple[Ints, int, Ints], terms: Floats) -> None:
        """On flat arrays np.add.at is quick, and it allows for two results in one cell."""
        cells, size = np.ravel_multi_index(cell, self._sums.shape[:3]), self._sums[0, 0, 0].size
        places = (size * cells[:, None] + np.arange(size)).ravel()
        np.add.at(self._sums.reshape(-1), places, terms.ravel())


class _Queue:
    """One endpoint's results, in the order in which they arrive."""

    def __init__(self, first_to_see: Ints) -> None:
        self._shape, self._order = first_to_see.shape, first_to_see.argsort(None, kind="stable")
        self._arrivals, self._taken = first_to_see.take(self._order), 0

    def take(self, index: int) -> tuple[Ints, ...]:
        """The trial, participant and visit of each new one that this participant can see."""
        start, self._taken = self._taken, int(self._arrivals.searchsorted(index, side="right"))
        return np.unravel_index(self._order[start : self._taken], self._shape)
