"""The methods as optax transformations."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import PyTree
from numpy.typing import ArrayLike

from moojax.aggregate import weights
from moojax.aggregate.jacobians import count_losses, gram_matrix, stacked, weighted_sum
from moojax.core.parts import check_leaf
from moojax.core.random import key_data
from moojax.core.traced_bounds import is_traced
from moojax.errors import OptionError, UsageError

if TYPE_CHECKING:
    from optax import GradientTransformationExtraArgs as Transformation


class AggregateState(NamedTuple):
    """`like` has the parameters' structure and none of their size. `key` is PCGrad's, as plain integers."""

    like: PyTree
    key: Array | None


class _Update(NamedTuple):
    """What a method may weigh the gradients by."""

    gram: Array
    key: Array
    value: object


def _transformation(
    weigh: Callable[[_Update], Array], *, key: Array | None = None, uses_gram: bool = True
) -> "Transformation":
    import optax

    def init(params: PyTree) -> AggregateState:
        return AggregateState(jax.tree.map(lambda _: jnp.zeros((), bool), params), key)

    @jax.jit
    def aggregated(jacobian: PyTree, key: Array, value: object) -> PyTree:
        gram = lax.stop_gradient(gram_matrix(jacobian))
        found = lax.stop_gradient(weigh(_Update(gram, key, value)))
        # A step that went wrong stays visible, as to `optax.apply_if_finite`.
        return weighted_sum(
            jnp.where(jnp.isfinite(gram).all(), found, jnp.nan) if uses_gram else found, jacobian
        )

    def update(
        updates: PyTree, state: PyTree, params: PyTree = None, *, value: object = None, **others: object
    ) -> tuple[PyTree, AggregateState]:
        jacobian = stacked(updates, state.like)
        count_losses(jacobian, params)
        now, later = (None, None) if state.key is None else jax.random.split(state.key)
        return aggregated(jacobian, now, value), AggregateState(state.like, later)

    return optax.GradientTransformationExtraArgs(init, update)


def check_preference(preference: ArrayLike | Array, name: str = "preference") -> np.ndarray | Array:
    """Rows of weights as an array. Their values are checked unless they are traced."""
    traced = is_traced(preference)
    try:
        rows = jnp.asarray(preference, float) if traced else np.asarray(preference, np.float64)
    except (TypeError, ValueError):
        rows = np.zeros(())
    if not rows.ndim or not rows.size:
        raise OptionError(f"{name} must hold one weight for each objective, not {preference!r:.80}.")
    if not traced and not (np.isfinite(rows).all() and (rows >= 0).all() and rows.any(axis=-1).all()):
        raise UsageError(f"{name} must be finite, 0 or more, and not all 0. Got {preference!r:.80}.")
    return rows


def _for_each_loss(name: str, values: np.ndarray | Array, gram: Array) -> Array:
    if values.shape != gram.shape[:1]:
        raise UsageError(f"{name} has shape {values.shape}, but the Jacobian is of {len(gram)} losses.")
    return jnp.asarray(values, gram.dtype)


def mean() -> "Transformation":
    """The mean of the gradients: the baseline, which a long gradient dominates.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    return _transformation(lambda now: jnp.full_like(now.gram[0], 1 / len(now.gram)), uses_gram=False)


def mgda() -> "Transformation":
    """The shortest vector in the convex hull of the gradients (Désidéri 2012; Sener and Koltun 2018).

    No loss rises along it, and it is 0 where the parameters are Pareto stationary. It is never longer than
    the shortest gradient, so one loss that has converged stops the others.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    return _transformation(lambda now: weights.mgda_weights(now.gram))


def upgrad(
    preference: ArrayLike | None = None, *, norm_eps: float = 1e-4, reg_eps: float = 1e-4
) -> "Transformation":
    """The mean of the gradients, each projected so that it conflicts with none (Quinton and Rey 2024).

    Args:
        preference: A weight for each projected gradient, in place of 1 / the number of losses.
        norm_eps: If the gradients' squared lengths sum to less, they are not projected.
        reg_eps: This share of that sum is added to each squared length, so conflicts with a much shorter
            gradient are ignored. Both defaults are TorchJD's. With both at 0 the projection is exact.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    norm_eps, reg_eps = check_leaf("norm_eps", norm_eps, 0), check_leaf("reg_eps", reg_eps, 0)
    given = None if preference is None else check_preference(preference)

    def weigh(now: _Update) -> Array:
        shares = np.full(len(now.gram), 1 / len(now.gram)) if given is None else given
        return weights.upgrad_weights(
            now.gram, _for_each_loss("preference", shares, now.gram), norm_eps, reg_eps
        )

    return _transformation(weigh)


def pcgrad(key: Array | None = None) -> "Transformation":
    """The sum of the gradients, each projected in turn off those that it conflicts with (Yu et al. 2020).

    Args:
        key: Draws the order of the turns, anew at each step; `jax.random.key(0)` by default. With two losses
            there is only one order.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    first = jax.random.PRNGKey(0) if key is None else key_data(key)
    return _transformation(lambda now: weights.pcgrad_weights(now.gram, now.key), key=first)


def cagrad(c: float = 0.5, *, norm_eps: float = 1e-4) -> "Transformation":
    """The direction near the mean gradient that is best for the loss that gains least (Liu et al. 2021).

    Args:
        c: How far it may be from the mean, as a share of the mean's length. Below 1 the mean loss falls.
        norm_eps: The result is 0 if the gradients' squared lengths sum to less, or if the mix that it leans
            towards is shorter than this share of the Jacobian's norm. The default is TorchJD's.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    c, norm_eps = check_leaf("c", c, 0), check_leaf("norm_eps", norm_eps, 0)
    return _transformation(lambda now: weights.cagrad_weights(now.gram, c, norm_eps))


def epo(preference: ArrayLike, *, tolerance: float = weights.ON_THE_RAY) -> "Transformation":
    """Exact Pareto optimal search (Mahapatra and Rajan 2020), for the point where every wᵢ lossᵢ is equal.

    It needs the losses too, as optax's extra argument `value`:

    ```python
    updates, state = optimizer.update(jacobian, state, params, value=losses)
    ```

    Args:
        preference: The weights w. A larger weight asks for a smaller loss.
        tolerance: Up to this Kullback-Leibler divergence of the weighted losses from equal shares, all
            losses descend. Beyond it, a loss may rise to restore the balance.

    Returns:
        An optax transformation from a Jacobian to one gradient.
    """
    given, tolerance = check_preference(preference), check_leaf("tolerance", tolerance, 0)

    def weigh(now: _Update) -> Array:
        if now.value is None:
            raise OptionError("epo needs the losses: call update(jacobian, state, params, value=losses).")
        losses = _for_each_loss("value", jnp.hstack(jax.tree.leaves(now.value)), now.gram)
        wanted = weights.without_zeros(_for_each_loss("preference", given, now.gram))
        found = weights.epo_weights(now.gram, lax.stop_gradient(losses), wanted, tolerance)
        return jnp.where(jnp.isfinite(losses).all(), found, jnp.nan)

    return _transformation(weigh)
