"""How much each objective's gradient counts in a member's direction."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from moojax.aggregate.weights import epo_weights
from moojax.algorithms.gradient.descent import blocked
from moojax.core.space import Space
from moojax.pareto.directions import filled_up, reference_directions, spread_directions

# Preferences are rays from a point this far beyond the ideal, so that none gives an objective no weight.
_UTOPIA = 0.02
# With this weight on every objective, a point that is only weakly optimal keeps improving.
LEAST_WEIGHT = 1e-3


def preferences(n_obj: int, size: int) -> np.ndarray:
    """Exactly `size` spread points of the simplex."""
    if size < n_obj:
        return reference_directions(n_obj, size)
    return filled_up(spread_directions(n_obj, size), size)


def tchebycheff_terms(f: Array, preference: Array) -> Array:
    """For objectives scaled to the front's extent. They are all equal on the preference's ray."""
    return (f + _UTOPIA) / (preference + _UTOPIA)


def smooth_tchebycheff(f: Array, preference: Array, smoothing: float | Array) -> Array:
    """The derivative by `f` of μ log Σ exp(term / μ), up to a factor."""
    weights = jax.nn.softmax(tchebycheff_terms(f, preference) / smoothing) / (preference + _UTOPIA)
    return weights / weights.sum(-1, keepdims=True)


def exact_pareto(x: Array, terms: Array, jacobian: Array, space: Space) -> Array:
    """For each point, EPO's weights for terms that are to be equal, given their Jacobian.

    A variable on a bound counts only in the gradients that would move it inwards.
    """
    free = jnp.where(blocked(x[:, None], jacobian, space), 0, jacobian)
    free /= jnp.maximum(abs(free).max((1, 2), keepdims=True), jnp.finfo(x.dtype).tiny)
    return jax.vmap(epo_weights)(free @ free.mT, terms, jnp.ones_like(terms))


def least_norm(gram: Array, lag: Array) -> Array:
    """The weights w on the simplex that minimise ½ wᵀ gram w − wᵀ lag.

    Each round moves the best amount of weight between two objectives, so one round is exact for two.
    """
    n_obj = len(lag)

    def exchange(_: Array, weights: Array) -> Array:
        slope = gram @ weights - lag
        giver = jnp.arange(n_obj) == jnp.where(weights > 0, slope, -jnp.inf).argmax()
        along = (jnp.arange(n_obj) == slope.argmin()).astype(lag.dtype) - giver
        best = -(slope @ along) / jnp.maximum(along @ gram @ along, jnp.finfo(lag.dtype).tiny)
        return weights + jnp.clip(best, 0, (weights * giver).sum()) * along

    return lax.fori_loop(0, 1 if n_obj <= 2 else 8 * n_obj, exchange, jnp.full_like(lag, 1 / n_obj))


def common_descent(x: Array, jacobian: Array, lag: Array, space: Space) -> Array:
    """For one point, the weights of the shortest mix of gradients, leaning to the objectives that `lag`.

    Variables that this mix would push through a bound are left out of a second solution.
    """
    weights = least_norm(jacobian @ jacobian.T / space.n_var, lag)
    free = jnp.where(blocked(x, weights @ jacobian, space), 0, jacobian)
    return least_norm(free @ free.T / space.n_var, lag)
