"""Claim 6: covering the front (section 5.8), and other readings of that section."""

from collections.abc import Iterator, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

import moojax as mj
from experiments.mostaghim.swarm_runs import (
    FLIGHT,
    READINGS,
    ZDT1,
    ZDT3,
    ZDT4,
    ZDT6,
    Case,
    continued,
    continued_fronts,
    objectives,
    problem_of,
    runs,
    under_each_reading,
)
from experiments.reproduction import Effort, Finding, spread, verdict
from moojax import indicators
from moojax.algorithms.swarm import SigmaGuide
from moojax.algorithms.swarm.covering import CoveringState
from moojax.algorithms.swarm.flight import Swarm
from moojax.core.population import Candidates
from moojax.core.protocol import Step

SEEDS, READING_SEEDS = 20, 5
# Table 5.11: the covering's generations, and Dmax.
GAPS = {ZDT1: (500, 0.014), ZDT3: (500, 0.009), ZDT4: (2000, 0.025), ZDT6: (2000, 0.007)}
# The thesis repeats the run on ZDT4 before covering it, each time from the last archive.
REPEATS = 4


class FixedGuides(mj.CoveringMOPSO):
    """The guides stay those of the initial run, as one sentence of section 5.8 has it."""

    def ask(self, state: CoveringState, step: Step) -> tuple[CoveringState, Candidates]:
        particles, few = state.swarm.particles, state.initial_archive
        guides = self.guide.from_archive(particles, self.initial_archive, few, step.random)
        swarm, x = self._move(state.swarm, guides, step)
        swarm, x = swarm.restart_if(~state.covering, x, step)
        return state._replace(swarm=swarm, covering=jnp.array(True)), Candidates.all_of(x)


class WholeTurbulence(mj.CoveringMOPSO):
    """The turbulence is the probability that a particle is disturbed, in all its variables."""

    def _move(self, swarm: Swarm, guides: Array, step: Step) -> tuple[Swarm, Array]:
        r1, r2, u = step.random.uniform(3, *guides.shape)
        swarm, x = swarm.fly(guides, self.inertia, self.c1 * r1, self.c2 * r2, step.space, self.at_bound)
        disturbed = step.random.uniform(len(x), 1) < self.turbulence
        return swarm, step.space.clip(jnp.where(disturbed, x + (2 * u - 1) * x, x))


def _swarm(reading: str, kind: type[mj.CoveringMOPSO] = mj.CoveringMOPSO) -> mj.Algorithm:
    return kind(
        pop_size=200, share=0, guide=SigmaGuide(scaled=False), replace_rate=READINGS[reading], **FLIGHT
    )


def _initial(effort: Effort, case: Case, reading: str) -> list[mj.Front]:
    return runs(effort, case, f"to-cover-{reading}", case.swarm(reading), SEEDS)


def _cover(
    effort: Effort, claim: str, case: Case, name: str, swarm: mj.Algorithm, initial: Sequence[mj.Front]
) -> Finding:
    """A set that has shrunk to a speck has no gaps, so the true front's farthest point from it counts too.

    That distance must halve, and neither it nor Dmax may exceed the published Dmax.
    """
    (generations, published), true_front = GAPS[case], problem_of(effort, case).pareto_front()
    covered = continued(effort, case, f"covering-{name}", swarm, generations, initial)
    before, after = (
        [KDTree(f).query(true_front)[0].max() for f in fronts] for fronts in (objectives(initial), covered)
    )
    gaps = [indicators.neighbor_gaps(f).max() if len(f) > 1 else 0 for f in covered]
    return Finding(
        f"6, {claim}. {case.label}: covering closes the gaps",
        f"Dmax {published}",
        f"Dmax {spread(gaps, '.2g')} among {spread([len(f) for f in covered], '.0f')} points; "
        f"farthest true point {spread(after, '.2g')}, from {spread(before, '.2g')}",
        verdict(
            [np.median(after) <= np.median(before) / 2, max(np.median(gaps), np.median(after)) <= published]
        ),
    )


def covering(effort: Effort, reading: str) -> Iterator[Finding]:
    for case in GAPS:
        yield _cover(effort, reading, case, reading, _swarm(reading), _initial(effort, case, reading))


def other_readings(effort: Effort) -> Iterator[Finding]:
    """The personal best is the prose's. All but the last reading change the covering run alone."""
    for claim, name, swarm in (
        ("the initial run's guides throughout", "fixed", _swarm("prose", FixedGuides)),
        ("turbulence on whole particles", "whole", _swarm("prose", WholeTurbulence)),
        ("velocities reversed at bounds", "reverse", _swarm("prose").replace(at_bound="reverse")),
    ):
        for case in (ZDT1, ZDT3, ZDT6):
            initial = _initial(effort, case, "prose")[:READING_SEEDS]
            yield _cover(effort, f"with {claim}", case, name, swarm, initial)
    initial, again = _initial(effort, ZDT4, "prose")[:READING_SEEDS], ZDT4.swarm("prose", warm_up=1)
    for repeat in range(1, REPEATS + 1):
        # With one seed, each repeat would start from the same particles.
        initial = continued_fronts(
            effort,
            ZDT4,
            "again",
            again,
            ZDT4.generations,
            initial,
            first_seed=1000 + 100 * repeat,
            keep="all",
        )
    yield _cover(effort, f"with {REPEATS} more initial runs", ZDT4, "repeated", _swarm("prose"), initial)


CLAIMS = under_each_reading({"6": covering}) | {"6-readings": other_readings}
