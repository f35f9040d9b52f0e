"""How `Auto` changes as the budget is spent."""

import jax.numpy as jnp
from jax import Array

from moojax.core.protocol import Step

# Shares of the budget.
_SHRINKS_AT, _SMALL_AT, _GROWS_AT, _SETTLED_AT = 0.12, 0.2, 0.55, 0.8
_TIGHTENS_AT = 0.4
_LEAST_PER_OBJECTIVE, _ALWAYS_ENOUGH = 5, 30
_WIDENING_PER_OBJECTIVE = 1 / 6
FEW_OBJECTIVES = 3
_OFTEN_FEASIBLE, _SELDOM = 0.1, 0.2
_FIRST_REFERENCE, _LAST_REFERENCE = 4.0, 1.15


def size(pop_size: int, least_share: float, step: Step) -> Array:
    """How many points survive: all, to find the best basin; few, to converge; and all, to fill the front."""
    shrunk = (step.progress - _SHRINKS_AT) / (_SMALL_AT - _SHRINKS_AT)
    to_grow = (_SETTLED_AT - step.progress) / (_SETTLED_AT - _GROWS_AT)
    share = least_share ** jnp.clip(jnp.minimum(shrunk, to_grow), 0, 1)
    least = min(pop_size, _LEAST_PER_OBJECTIVE * max(step.space.n_obj, 2), _ALWAYS_ENOUGH)
    return jnp.maximum(jnp.round(pop_size * share).astype(jnp.int32), least)


def reference(step: Step) -> Array:
    """A far reference point stretches the front, and a near one fills its middle."""
    nearing = jnp.minimum(step.progress / _SETTLED_AT, 1)
    return _FIRST_REFERENCE + nearing * (_LAST_REFERENCE - _FIRST_REFERENCE)


def widening(step: Step) -> Array:
    """With many objectives hardly any point dominates another, so at first each dominates a wider cone."""
    left = jnp.maximum(1 - step.progress / _SETTLED_AT, 0)
    return _WIDENING_PER_OBJECTIVE * (step.space.n_obj - FEW_OBJECTIVES) * left


def allowance(widest: Array, step: Step) -> Array:
    """The violation that the relaxed population overlooks: any at first, and then from `widest` down to 0."""
    left = jnp.clip((_SETTLED_AT - step.progress) / (_SETTLED_AT - _TIGHTENS_AT), 0, 1)
    return jnp.where(step.progress < _TIGHTENS_AT, jnp.inf, widest * left**4)


def relaxed_breeds(share: float | Array, feasible_at_first: Array | None, step: Step) -> Array:
    """Whether this generation's parents come from the relaxed population.

    It breeds seldom on a problem like a knapsack, where it would only learn to take every item.
    """
    if feasible_at_first is not None and step.space.discrete is not None:
        easy = step.space.discrete.all() & (feasible_at_first >= _OFTEN_FEASIBLE)
        share = jnp.where(easy, _SELDOM * share, share)
    before, after = (jnp.floor((step.generation + more) * share) for more in (0, 1))
    return (before != after) & (step.progress < _SETTLED_AT)
