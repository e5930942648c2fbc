"""Enrolling a batch of trials in step, one participant at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rits.design import Design
from rits.simulation.engine.timeline import Timeline
from rits.simulation.engine.urns import Urns
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import People, World
from rits.stats.allocation import blocks, draw
from rits.stats.allocation import propensities as allocation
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
    scores: Floats  # (trials, n, endpoints); NaN for those who drop out, unless `missing_as` is set
    luck: Floats  # (trials, n, kinds): an adverse event occurs if this is under the arm's risk

    def on_own_arm(self, by_arm: Floats, which: slice = slice(None)) -> Floats:
        """From (trials, n, any, K) to (trials, n, any)."""
        return np.take_along_axis(by_arm[which], self.arm[which, :, None, None], axis=-1)[..., 0]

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
    u = np.array([stream.random((n, world.dimensions + 2)) for stream in streams])
    u = np.moveaxis(u, -1, 0).clip(1e-16, None)
    people, timeline = world.people(u[2:]), Timeline.draw(scenario, u[1])
    drops_out = u[0][..., None, None] < np.array(scenario.dropout_by_arm)
    np.copyto(people.values, np.nan, where=drops_out)
    later = np.array([stream.random((1 + people.risks.shape[2], n)) for stream in streams])

    columns = {
        each.name: people.covariates[each.name].ravel().tolist() for each in design.covariates
    }
    phi = np.ascontiguousarray(design.features_by_name(columns, count * n)).reshape(count, n, -1)
    trials = Trials(
        seeds,
        people,
        timeline if closures is None else timeline.closing(closures),
        site=(later[:, 0] * scenario.sites).astype(np.intp),
        phi=phi,
        arm=np.empty((count, n), dtype=np.intp),
        q=np.empty((count, n, len(design.arms))),
        scores=np.empty((count, n, len(design.endpoints))),
        luck=later[:, 1:].mT,
    )
    _allocate(design, trials)
    return trials


def _potential_scores(design: Design, people: People) -> Floats:
    """What would be analysed on each arm, (trials, n, endpoints, K)."""
    scores = np.empty_like(people.values)
    for index, endpoint in enumerate(design.endpoints.values()):
        values = people.values[:, :, index]
        if endpoint.missing_as is not None:
            values = np.where(np.isnan(values), endpoint.missing_as, values)
        scores[:, :, index] = endpoint.score(values)
    return scores


def _allocate(design: Design, trials: Trials) -> None:
    count, n = trials.arm.shape
    potential, everyone = _potential_scores(design, trials.people), np.arange(count)
    is_open, u = trials.timeline.is_open(trials.timeline.entry), draw.uniforms(trials.seeds, n)
    sampler, urns = _Sampler(design, trials), None
    if design.allocation.blocks:
        urns = Urns(design, trials.seeds, trials.people.covariates | {"site": trials.site}, is_open)
    for i in range(n):
        if allocation.starts_batch(design, i + 1):
            sampler.catch_up(i)
        adaptive = allocation.phase(design, i + 1) == "adaptive"
        q = trials.q[:, i]
        for rows, open_arms in _alike(is_open[:, i]):
            if adaptive:
                q[rows] = sampler.propensities(rows, i, open_arms)
            else:
                q[rows] = blocks.shares(design.ratio, open_arms)
        arm = urns.draw(i, u[:, i]) if urns and not adaptive else draw.pick(q, u[:, i])
        trials.arm[:, i], trials.scores[:, i] = arm, potential[everyone, i, :, arm]


def _alike(is_open: Bools) -> list[tuple[slice | Bools, Bools]]:
    """The trials, in groups that have the same arms open."""
    if (is_open == is_open[0]).all():
        return [(slice(None), is_open[0])]
    pattern = is_open @ 2 ** np.arange(is_open.shape[1])
    distinct, first = np.unique(pattern, return_index=True)
    return [(pattern == each, is_open[row]) for each, row in zip(distinct, first, strict=True)]


class _Sampler:
    """Every trial's posterior, from the results that have arrived."""

    def __init__(self, design: Design, trials: Trials) -> None:
        self._model, self._trials = model_for(design), trials
        cells = (len(trials.arm), len(design.endpoints), len(design.arms))
        self._sums = np.zeros((*cells, *self._model.shape[1:]))
        arrival = trials.timeline.randomized_by(trials.timeline.results).ravel()
        self._queue = arrival.argsort(kind="stable")
        self._arrivals, self._done = arrival[self._queue], 0

    def propensities(self, rows: slice | Bools, index: int, is_open: Bools) -> Floats:
        phi = self._trials.phi[rows, index]
        return allocation.adaptive(self._model, self._sums[rows], phi, is_open)

    def catch_up(self, index: int) -> None:
        trials, end = self._trials, int(self._arrivals.searchsorted(index, side="right"))
        new, self._done = self._queue[self._done : end], end
        scores = trials.scores.take(new)
        new, scores = new[~np.isnan(scores)], scores[~np.isnan(scores)]
        trial, i, endpoint = np.unravel_index(new, trials.scores.shape)
        terms = self._model.term("efficacy", trials.phi[trial, i], scores[:, None])
        cells = np.ravel_multi_index((trial, endpoint, trials.arm[trial, i]), self._sums.shape[:3])
        # On flat arrays np.add.at is quick, and it allows for two results in one cell.
        size = self._sums[0, 0, 0].size
        places = (size * cells[:, None] + np.arange(size)).ravel()
        np.add.at(self._sums.reshape(-1), places, terms.ravel())
