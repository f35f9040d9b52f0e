"""Runs that the host steps: values in any order, and algorithms that are not traced."""

from typing import ClassVar

import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moojax as mj
from moojax.core import Candidates
from moojax.engine.compiled import programs
from moojax.engine.compiled.jobs import Template, make_job
from moojax.engine.compiled.runs import Runs
from moojax.engine.execution.driver import Driver
from moojax.engine.study.limits import Limits
from moojax.errors import UsageError
from moojax.kernels.devices.choosing import host_devices
from tests.support import BOWLS, SMALL, black_box, numpy_bowls

pytestmark = pytest.mark.xdist_group("engine")


def test_points_have_ids_and_may_be_told_in_any_order():
    problem = black_box()
    template, own, shared = Template.split(
        make_job(problem, problem.space("f4"), SMALL, Limits(generations=3))
    )
    program = programs.CACHE.program(template, *host_devices())
    driver, ids = Driver(Runs(program, template, [array[None] for array in own], shared), problem), []
    while driver.runs.active[0]:
        while len((asked := driver.ask()).ids):
            ids.append(asked.ids[-1])
            driver.tell(asked.ids[-1:], numpy_bowls(asked.x[-1])[None], np.zeros(1))
        driver.step()
    assert sorted(ids) == list(range(36))
    front = driver.runs.fronts(with_x=False)[0]
    expected = mj.run(problem, SMALL, generations=3).front().f.astype(np.float32)
    assert sorted(front.f[front.mask].tolist()) == expected.tolist()


class Midpoints(mj.Algorithm):
    """Plain NumPy, with Python's `if` and arrays whose size depends on the data."""

    traced: ClassVar[bool] = False
    pop_size: ClassVar[int] = 6

    def init(self, space):
        return space.empty(30)

    def ask(self, state, step):
        random, x = (
            np.random.default_rng(int(step.random.bits())),
            np.asarray(state.x)[np.asarray(state.mask)],
        )
        if len(x) < 2:
            return state, self.sample(step)
        middle = x[random.integers(len(x), size=(2, 6))].mean(axis=0) + random.normal(0, 0.2, (6, 2))
        return state, Candidates.all_of(jnp.asarray(middle, step.space.dtype))

    def tell(self, state, evaluated, step):
        both = state.join(evaluated)
        return both.only(moocore.is_nondominated(np.nan_to_num(np.asarray(both.f), posinf=1e9))).compact(30)

    immigrate = tell

    def front(self, state):
        return state


def test_an_algorithm_that_is_not_traced_runs_on_any_problem(tmp_path):
    for problem in (BOWLS, black_box()):
        results = mj.run(problem, Midpoints(), evaluations=100, seeds=2, history=1)
        assert results.table().evaluations.tolist() == [100, 100]
        assert all(run.hv.iloc[-1] > run.hv.iloc[0] for _, run in results.history.groupby("run"))
        np.testing.assert_allclose(results.front().f, problem.evaluate(results.front().x).f, rtol=1e-5)
    optimizer = mj.Optimizer(Midpoints(), lower=[-5, -5], upper=[5, 5], n_obj=2, evaluations=100)
    while not optimizer.done:
        optimizer.tell([numpy_bowls(x) for x in optimizer.ask()])
        optimizer.save(tmp_path / "a.npz")
    np.testing.assert_array_equal(mj.Optimizer.load(tmp_path / "a.npz").front().f, results.front(0).f)
    with pytest.raises(UsageError, match="Midpoints cannot be"):
        mj.evolve(BOWLS, Midpoints(), jnp.zeros(2, jnp.uint32), generations=2)


def test_an_archive_can_stand_beside_an_algorithm_that_is_not_traced():
    alone, archived = (
        mj.run(BOWLS, algorithm, evaluations=30).front().f
        for algorithm in (Midpoints(), mj.Archived(algorithm=Midpoints()))
    )
    assert sorted(archived.tolist()) == sorted(alone.tolist())
