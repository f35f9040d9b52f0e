"""What newcomers get wrong in a first problem, and what they are told."""

import warnings

import jax.numpy as jnp
import numpy as np
import pytest

import moojax as mj
from moojax.errors import MoojaxWarning, UsageError

VARIABLES = [
    mj.Real("t", 1, 2),
    mj.Integer("fins", 1, 4),
    mj.Categorical("metal", ["steel", "copper"]),
    mj.Categorical("bore", [1, 2, 8]),
]


def sink(v):
    return [v["t"] * jnp.array([7.0, 9.0])[v["metal"]], v["bore"] * v["fins"]]


@pytest.mark.parametrize(
    "compares",
    [
        lambda v: jnp.where(v["metal"] == "copper", 1.0, 2.0),
        lambda v: 1.0 if v["metal"] != "copper" else 2.0,
        lambda v: sink(v)[0] * (v["metal"] in ("copper",)),
    ],
)
def test_comparing_a_category_with_its_word_is_refused(compares):
    with pytest.raises(UsageError, match=r"'metal' is compared with the word 'copper'.* with 1,"):
        mj.Problem(lambda v: [v["t"], compares(v)], variables=VARIABLES)
    with pytest.raises(UsageError, match="the word 'copper'"):
        mj.Problem(
            lambda v, key, p: sink(v), constraints=lambda v, p: compares(v), variables=VARIABLES,
            noisy=True, params=1.0,
        )  # fmt: skip


def test_comparing_it_with_its_index_works():
    problem = mj.Problem(lambda v: [v["t"], jnp.where(v["metal"] == 1, 5, 6)], variables=VARIABLES)
    assert problem.evaluate([[1, 1, 1, 0], [1, 1, 0, 0]]).f[:, 1].tolist() == [5, 6]


def test_objectives_and_constraints_as_a_pair_get_a_warning():
    with pytest.warns(MoojaxWarning, match="both count as objectives"):
        mj.Problem(lambda x: (x, x - 1), [0, 0], [1, 1])
    with warnings.catch_warnings(action="error"):
        assert mj.Problem(lambda x: (x[0], x[1]), [0, 0], [1, 1]).n_obj == 2
        assert mj.Problem(lambda x: (x, x[0]), [0, 0], [1, 1], objective_names=list("abc")).n_obj == 3


def test_an_error_in_the_function_says_what_it_was_given():
    with pytest.raises(IndexError, match=r"one point, of shape \(2,\).*vectorized=True"):
        mj.Problem(lambda x: x[:, 0], [0, 0], [1, 1])
    with pytest.raises(TypeError, match="the index of its word"):
        mj.Problem(lambda v: [{"steel": 1, "copper": 2}[v["metal"]]], variables=VARIABLES)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: mj.Choice, "'Categorical'"),
        (lambda: mj.minimize, "'run'"),
        (lambda: mj.run("zdt1", termination=5), "'evaluations'"),
        (lambda: mj.SBX(prob=0.9), "'rate'"),
        (lambda: mj.Problem(sink, xl=[0]), "'lower'"),
        (lambda: mj.Problem(sink, vectorized=True), "BlackBox"),
        (lambda: mj.Problem(sink, zzz=1), "Choose from: fn, lower"),
    ],
)
def test_pymoos_names_lead_to_ours(mistake, advice):
    with pytest.raises((AttributeError, UsageError), match=advice):
        mistake()


def test_a_design_is_evaluated_as_it_was_given_out():
    problem = mj.Problem(sink, variables=[*VARIABLES, mj.Permutation("order", 3)])
    x = np.array([1.5, 3, 1, 2, 2, 0, 1])
    design = problem.design(x)
    assert problem.evaluate([design]).f.tolist() == [[13.5, 24]]
    assert problem.evaluate([dict(zip(problem.variable_names, x, strict=True))]).f.tolist() == [[13.5, 24]]
    with pytest.raises(UsageError, match="Did you mean 'copper'"):
        problem.evaluate([design | {"metal": "coper"}])
    with pytest.raises(UsageError, match="Put one point in a list"):
        problem.evaluate(x)
