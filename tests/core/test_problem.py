import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moojax as mj
from moojax.errors import UsageError


def pair(x):
    return [x[0], x[1]]


def test_violation_sums_inequalities_and_equalities_beyond_the_tolerance():
    problem = mj.Problem(
        pair,
        [0, 0],
        [9, 9],
        constraints=lambda x: [x[0] - 1, -x[1]],
        equalities=lambda x: x[1] - 2,
        tolerance=0.5,
    )
    assert problem.evaluate([[0, 2.4], [3, 2], [3, 5]]).violation.tolist() == [0, 2, 4.5]


def test_numpy_input_is_evaluated_in_float64_and_jax_input_can_be_traced():
    problem = mj.Problem(lambda x: [x[0] + 1e8, -x[0]], [0], [1], maximize=[True, False])
    assert problem.evaluate(np.array([[0.25]])).f.tolist() == [[1e8 + 0.25, -0.25]]
    assert jax.jit(lambda x: problem.evaluate(x).f)(jnp.ones((3, 1))).dtype == jnp.float32


@pytest.mark.parametrize(
    ("names", "expected"), [("Gain", (False, True)), (["gain", "cost"], (True, True)), ([], (False, False))]
)
def test_objectives_can_be_maximised_by_name(names, expected):
    problem = mj.Problem(pair, [0, 0], [1, 1], objective_names=["cost", "gain"], maximize=names)
    assert problem.maximize == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lower": [0, 0], "upper": [1, 1], "maximize": ["f3"]}, "Unknown objective to maximize 'f3'"),
        ({"lower": [0, 2], "upper": [1, 1]}, r"Variable 1 \(x2\).*lower is above upper"),
        ({"lower": [0, 0], "upper": [np.inf, 1]}, r"Variable 0 \(x1\).*infinite"),
        ({"lower": [0, np.nan], "upper": [1, 1]}, "Variable 1.*NaN"),
        ({"lower": [0, 0], "upper": [1, 1, 1]}, "lower has 2, upper has 3"),
        ({"lower": [0, 0.2], "upper": [1, 0.8], "integer": [False, True]}, "no whole number"),
        ({"lower": [0, 0], "upper": [1, 1], "integer": [0, 1]}, "True or False"),
        ({"lower": [0, 0], "upper": [1, 1], "log": True}, "positive"),
        ({"lower": [0, 0], "upper": [1, 1], "maximize": [True]}, "each of the 2 objectives"),
        ({"lower": [0, 0], "upper": [1, 1], "variable_names": ["a", "a"]}, "'a' twice"),
        ({"lower": [0, 0], "upper": [1, 1], "maximise": [True, True]}, "Did you mean 'maximize'"),
        ({}, "Give lower and upper"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(UsageError, match=message):
        mj.Problem(pair, **arguments)


def writes_into_numpy(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out


def writes_into_its_argument(x):
    x[0] = 1
    return x


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.array([np.sin(x[0]), x[1]]),
        lambda x: [math.sqrt(x[0]), x[1]],
        lambda x: x if x[0] > 0 else -x,
        writes_into_numpy,
        writes_into_its_argument,
    ],
)
def test_a_numpy_function_is_pointed_to_black_box(function):
    with pytest.raises(UsageError, match="BlackBox"):
        mj.Problem(function, [0, 0], [1, 1])


def test_an_ordinary_bug_is_not_blamed_on_numpy():
    with pytest.raises(ZeroDivisionError):
        mj.Problem(lambda x: 1 / 0, [0], [1])


def test_named_variables_reach_a_jax_function_as_a_dict():
    variables = [mj.Real("a", 0, 1), mj.Categorical("size", [10, 25]), mj.Categorical("kind", ["p", "q"])]
    problem = mj.Problem(
        lambda v: [v["a"] * v["size"], jnp.array([3.0, 7.0])[v["kind"]]], variables=variables
    )
    assert problem.evaluate([[0.5, 1, 1]]).f.tolist() == [[12.5, 7]]
    assert problem.design([0.5, 1, 1]) == {"a": 0.5, "size": 25, "kind": "q"}


def test_bounds_that_float32_cannot_hold_are_rounded_inwards():
    space = mj.Problem(pair, [0.7, -0.1], [0.8, 0.1]).space(np.float32)
    assert (space.lower.astype(float) >= [0.7, -0.1]).all()
    assert (space.upper.astype(float) <= [0.8, 0.1]).all()


def test_integers_too_large_for_float32_are_refused():
    with pytest.raises(UsageError, match="float64"):
        mj.run(mj.Problem(pair, [0, 0], [1, 10**9], integer=True))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mj.NSGA2(popsize=3), "Did you mean 'pop_size'"),
        (lambda: mj.NSGA2(pop_size=0), "pop_size must be between"),
        (lambda: mj.NSGA2(pop_size=2.5), "whole number"),
        (lambda: mj.SBX(rate=1.5), "rate must be between 0 and 1"),
        (lambda: mj.OMOPSO(inertia=(0.5, 0.1)), "runs backwards"),
        (lambda: mj.get_algorithm("nsga22"), "Did you mean 'nsga2'"),
        (lambda: mj.get_algorithm("nsga2", **{"mutation.eta": -1}), "mutation.eta"),
    ],
)
def test_wrong_settings_are_named(make, message):
    with pytest.raises(UsageError, match=message):
        make()
