"""The default algorithm."""

import dataclasses
from typing import ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from moojax.algorithms.auto import schedule
from moojax.algorithms.auto.breeding import children
from moojax.algorithms.auto.moves import STEP, Moves, count_moves
from moojax.algorithms.auto.region import Region, around, check_region, of_interest, turned
from moojax.core.parts import check_length, count, number, part, per_objective, setting
from moojax.core.population import Candidates, Population, where_rows
from moojax.core.protocol import Algorithm, Step
from moojax.core.space import Space
from moojax.errors import OptionError
from moojax.kernels.order import sort_order
from moojax.kernels.pairs import largest_lead
from moojax.kernels.ranks import first_front
from moojax.kernels.rows import count_true, indices
from moojax.operators.fronts import cut_by_hypervolume, scaled_like, whole_fronts
from moojax.operators.niches import Niched, place_in_group, standing
from moojax.operators.scalarization import Scale
from moojax.pareto.scaling import unit_scaled

_SNAPSHOT_EVERY = 15
_MEMORY, _RECORD_MEMORY = 0.95, 0.98
_STEP_CREDIT = 0.2
_WIDENING_OF_GAINS = 2.0
_GAIN_OF_FEASIBILITY = 0.1


class Search(NamedTuple):
    """A population, and what it has learned."""

    members: Population
    earlier: Population
    successes: Float[Array, "n n_var"]
    """The latest step in each row that gained."""
    gains: Float[Array, " moves"]
    uses: Float[Array, " moves"]
    record: Float[Array, ""]
    """The largest recent gain of a step. One out of a local front pays too rarely to show in a mean."""


class AutoState(NamedTuple):
    main: Search
    relaxed: Search | None
    spare: Population
    """The latest non-dominated points that found no room. They fill up the front of a short run."""
    moves: Int[Array, " n"]
    origins: Float[Array, "n n_var"]
    widest: Float[Array, ""]
    """The violation from which the relaxed population's allowance falls."""
    feasible_at_first: Float[Array, ""] | None
    """The feasible share of the first batch, if there are constraints and discrete variables."""


class Auto(Algorithm[AutoState]):
    """The default: it learns which moves suit the problem, and keeps the points with the most hypervolume.

    1. Each child comes from one of the `moves`, drawn with chances that follow their recent mean gains. A
       gain is how far a surviving child lies ahead of a member in every objective.
    2. Whole fronts survive, and the last is cut by hypervolume, as in SMS-EMOA (Beume et al. 2007).
    3. The population starts full, shrinks for the middle of the run, which converges sooner, and is full
       again by 80% of the budget.
    4. With constraints, or over three objectives, a second population sees every child too, and breeds in
       turn. It keeps the best points of each direction. It ignores the constraints at first, and then
       allows less and less violation.

    Args:
        pop_size: The children in a generation, and the points returned.
        first_share: The smallest population's share of `pop_size`. 1 keeps it at full size throughout.
        learning: How strongly the chances follow the gains. With 0 they do not.
        moves: The pool of moves. A permutation, a subset or a run of bits adds moves of its own.
        relaxed_share: The share of generations that the second population breeds, until 80% of the budget.
            It is a fifth of this if every variable is discrete and feasible designs are easy to find.
        goal: A reference point, in the objectives' own units and signs. The front gathers where it is better
            than the goal in every objective or, if the goal is out of reach, worse in every one.
        region: `(least, most)` for each objective, with None for no limit. The front gathers inside, or as
            near as it can.

    Example:
        ```python
        mj.run("zdt1", mj.Auto(goal=(0.4, 0.6)))
        ```
    """

    revision: ClassVar[int] = 4
    pop_size: int = count(100)
    first_share: float = number(0.2, low=1e-6, high=1)
    learning: float = number(1.0, high=4)
    moves: Moves = part(Moves(), Moves)
    relaxed_share: float = number(0.5, high=1)
    goal: tuple[float, ...] | None = per_objective()
    region: Region | None = setting(None, check_region)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.goal is not None and self.region is not None:
            raise OptionError("Give Auto a goal or a region, not both.")

    def minimizing(self, signs: np.ndarray) -> Self:
        """The algorithm for objectives multiplied by these signs."""
        self._check_lengths(len(signs))
        goal = self.goal and [value * int(sign) for value, sign in zip(self.goal, signs, strict=True)]
        return self.replace(goal=goal, region=self.region and turned(self.region, signs))

    def prepare(self, space: Space, evaluations: int | None) -> Self:
        self._check_lengths(space.n_obj)
        return self

    def init(self, space: Space) -> AutoState:
        nobody = space.empty(self.pop_size)
        nothing = jnp.zeros(count_moves(_with_bits_as_subsets(space)), space.dtype)
        zero = jnp.zeros((), space.dtype)
        search = Search(nobody, nobody, jnp.zeros_like(nobody.x), nothing, nothing, zero)
        # The first batch counts as steps from the centre of the box, made by no move.
        moves, centre = jnp.full(self.pop_size, -1, jnp.int32), nobody.x + space.width / 2
        relaxed = search if _has_two_populations(space) else None
        feasible = zero if space.constrained and space.discrete is not None else None
        return AutoState(search, relaxed, nobody, moves, centre, zero, feasible)

    def sample(self, step: Step) -> Candidates:
        return Candidates.all_of(_with_bits_as_subsets(step.space).sample(step.random, self.pop_size))

    def ask(self, state: AutoState, step: Step) -> tuple[AutoState, Candidates]:
        step = dataclasses.replace(step, space=_with_bits_as_subsets(step.space))
        search = _with_snapshot(state.main, step)
        state = state._replace(main=search, relaxed=state.relaxed and _with_snapshot(state.relaxed, step))
        if state.relaxed:
            members = _allowing(state.relaxed.members, schedule.allowance(state.widest, step))
            theirs = schedule.relaxed_breeds(self.relaxed_share, state.feasible_at_first, step)
            search = where_rows(theirs, state.relaxed._replace(members=members), search)
        gains = search.gains / jnp.maximum(search.uses, 1e-3)
        moves = self.moves.draw(gains, _STEP_CREDIT * search.record, self.learning, self.pop_size, step)
        x, origins = children(moves, search.members, search.earlier, search.successes, step)
        return state._replace(moves=moves, origins=origins), Candidates.all_of(x)

    def tell(self, state: AutoState, evaluated: Population, step: Step) -> AutoState:
        after, joined, joined_relaxed = self._survival(state, evaluated, step)

        def learned(before: Search, after: Search, joined: Array, allowance: Array | None) -> Search:
            gain = _gain(_allowing(evaluated, allowance), _allowing(before.members, allowance), step.space)
            gain = jnp.where(joined, gain, 0)
            used = (state.moves == indices(len(before.gains))[:, None]) & evaluated.mask
            gained = (gain > 0) | (state.moves < 0)
            return after._replace(
                successes=where_rows(gained, evaluated.x - state.origins, before.successes),
                record=jnp.maximum(_RECORD_MEMORY * before.record, jnp.where(used[STEP], gain, 0).max()),
                gains=_MEMORY * before.gains + jnp.where(used, gain, 0).sum(1),
                uses=_MEMORY * before.uses + used.sum(1, dtype=gain.dtype),
            )

        main = learned(state.main, after.main, joined, None)
        if not (state.relaxed and after.relaxed):
            return after._replace(main=main)
        relaxed = learned(
            state.relaxed, after.relaxed, joined_relaxed, schedule.allowance(state.widest, step)
        )
        # A population learns from its own children, and from the first batch.
        theirs = schedule.relaxed_breeds(self.relaxed_share, state.feasible_at_first, step)
        first = state.moves[0] < 0
        if (share := state.feasible_at_first) is not None:
            feasible = count_true(evaluated.mask & (evaluated.violation <= 0)) / count_true(evaluated.mask)
            after = after._replace(feasible_at_first=jnp.where(first, feasible.astype(share.dtype), share))
        return after._replace(
            main=where_rows(~theirs | first, main, after.main),
            relaxed=where_rows(theirs | first, relaxed, after.relaxed),
        )

    def immigrate(self, state: AutoState, migrants: Population, step: Step) -> AutoState:
        return self._survival(state, migrants, step)[0]

    def front(self, state: AutoState) -> Population:
        return state.main.members.join(state.spare).best().compact(self.pop_size)

    def scratch_bytes(self, space: Space) -> float:
        each = super().scratch_bytes(space) + space.item_size * self.pop_size**2
        return (1 + _has_two_populations(space)) * each

    def _check_lengths(self, n_obj: int) -> None:
        check_length("goal", self.goal, n_obj)
        check_length("region", self.region, n_obj)

    def _survival(
        self, state: AutoState, newcomers: Population, step: Step
    ) -> tuple[AutoState, Array, Array]:
        """The state after survival, and which newcomers joined the main and the relaxed population."""
        n, points = self.pop_size, state.main.members.join(newcomers)
        size = schedule.size(n, self.first_share, step)
        seen = points
        if step.space.n_obj > schedule.FEW_OBJECTIVES:
            widening = schedule.widening(step)
            wide = _widened(unit_scaled(points.f, points.mask), widening)
            seen = dataclasses.replace(points, f=jnp.where(widening > 0, wide, points.f))
        taken, last = whole_fronts(seen, size)
        room = size - count_true(taken)
        if regions := around(self.goal) if self.goal else [self.region] if self.region else []:
            last = of_interest(points.f, last, room, regions)
        kept = taken | cut_by_hypervolume(seen.f, last, room, schedule.reference(step))
        spare = lax.cond(
            size < n,
            lambda: points.only(last & ~kept & ~taken.any()).join(state.spare).compact(n),
            lambda: state.spare.only(jnp.array(False)),
        )
        state = state._replace(main=state.main._replace(members=points.only(kept).compact(n)), spare=spare)
        if not state.relaxed:
            return state, kept[n:], kept[n:]

        points, allowance = state.relaxed.members.join(newcomers), schedule.allowance(state.widest, step)
        stay = _best_by_direction(_allowing(points, allowance), jnp.maximum(size, n // 3), n // 2)
        widest = jnp.where(stay & jnp.isfinite(points.violation), points.violation, 0).max()
        widest = jnp.where(jnp.isinf(allowance), widest, state.widest)
        relaxed = state.relaxed._replace(members=points.only(stay).compact(n))
        return state._replace(relaxed=relaxed, widest=widest), kept[n:], stay[n:]


def _has_two_populations(space: Space) -> bool:
    return space.constrained or space.n_obj > schedule.FEW_OBJECTIVES


def _with_bits_as_subsets(space: Space) -> Space:
    return dataclasses.replace(space, _vectors=space._vectors + space._bits, _bits=())


def _with_snapshot(search: Search, step: Step) -> Search:
    stale = (step.generation % _SNAPSHOT_EVERY == 0) | ~search.earlier.mask[0]
    return search._replace(earlier=where_rows(stale, search.members, search.earlier))


def _allowing(points: Population, allowance: Array | None) -> Population:
    if allowance is None:
        return points
    return dataclasses.replace(
        points, violation=jnp.where(points.violation <= allowance, 0, points.violation)
    )


def _best_by_direction(points: Population, size: Array, n_directions: int) -> Array:
    """Marks each direction's best point, then its second best, and so on, so that parts that lag survive."""
    scale = Scale.of(points, first_front(points.f, points.mask))
    niched = Niched.of(points, scale, max(n_directions, points.f.shape[1]))
    keys = standing(points, niched.cost + niched.f.sum(1))
    place = place_in_group(jnp.where(points.mask, niched.niche, points.size), *keys)
    return points.mask & (sort_order(*keys, groups=jnp.where(points.mask, place, points.size))[1] < size)


def _widened(f: Array, widening: Array | float) -> Array:
    """Scaled objectives in which a large lead in some makes up for a small loss in others."""
    return (f + widening * f.mean(1, keepdims=True)) / (1 + widening)


def _gain(points: Population, members: Population, space: Space) -> Array:
    """The most by which each point beats one member in every objective, as a share of the members' extent.

    While a member is infeasible, it is the share of the worst violation that the point is rid of.
    """
    new, old = scaled_like(points, members), scaled_like(members, members)
    if space.n_obj > schedule.FEW_OBJECTIVES:
        new, old = _widened(new, _WIDENING_OF_GAINS), _widened(old, _WIDENING_OF_GAINS)
    lead = largest_lead(new, old, members.mask)
    if not space.constrained:
        return jnp.minimum(lead, 1)
    worst = jnp.where(members.mask, members.violation, 0).max()
    rid = jnp.where(points.violation < worst, 1 - points.violation / worst, 0)
    return jnp.where(worst > 0, _GAIN_OF_FEASIBILITY * rid, jnp.minimum(lead, 1))
