"""FI5 with other readings of when, and how, an estimate gives way to the nearest leader's objectives.

Section 5.3 does that if the leader does not dominate "the current particle". `Inheritance` takes this to be
the particle before its flight, and measures nearness on scaled objectives.
"""

import jax.numpy as jnp

from moojax.algorithms.swarm.omopso.choices import TracedChoice, traced_choice
from moojax.algorithms.swarm.omopso.extensions import Flight
from moojax.algorithms.swarm.omopso.inheritance import Estimates, Inheritance
from moojax.core.population import Candidates
from moojax.core.protocol import Step

READINGS = {
    "before": "the nearest leader by unscaled objectives",
    "after": "that leader wherever the estimate is not dominated",
    "never": "no leader in place of an estimate",
}


class OtherFallBack(Inheritance):
    """For problems without constraints."""

    when: TracedChoice | str = traced_choice("before", READINGS)

    def ask(self, state: Estimates, flight: Flight, step: Step) -> tuple[Estimates, Candidates]:
        assert isinstance(self.when, TracedChoice)
        old, leaders = flight.particles.f, flight.leaders
        guide, (_, own_pull, guide_pull) = leaders.f[flight.followed], flight.weights[..., None]
        flown = old + own_pull * (flight.personal_best.f - old) + guide_pull * (guide - old)
        before, after = ((guide <= f).all(1) & (guide < f).any(1) for f in (old, flown))
        trusted = self.when.pick([before, after, jnp.ones_like(after)])
        distances = jnp.where(leaders.mask, ((flown[:, None] - leaders.f) ** 2).sum(2), jnp.inf)
        f = jnp.where(trusted[:, None], flown, leaders.f[distances.argmin(1)])
        estimates, asked = super().ask(state, flight, step)
        return estimates._replace(values=estimates.values.at[1:].set(f.T)), asked
