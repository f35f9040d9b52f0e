"""Files of every format version must open for ever. The fixtures are computed, and never regenerated.

`results-v1.nc` is the sweep in `STUDY`. `optimizer-v1-<name>.npz` is that algorithm, with `pop_size=6`, saved
after three tells of `numpy_bowls` and one more ask; `optimizer-v1.json` holds each one's front at that time.
`states-v1.json` holds the `layout` of every algorithm's state, which is what a checkpoint stores.
`bowls-v1.nc` and `black-box-v1.nc` are the runs in `OWN_FUNCTIONS`. Each `killed-*-v1` is the folder beside
`out` of an interrupted run: of 230 calls in 400 with the default algorithm, and of one generation in 9.
"""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import moojax as mj
from moojax.errors import DifferentStudyError
from moojax.results import netcdf
from tests.support import BOWLS, SMALL, black_box, numpy_bowls

FIXTURES = Path(__file__).parent / "fixtures"
STUDY = {"grid": {"mutation.eta": [5, 20]}, "generations": 6, "history": 3, "history_fronts": True}
FRONTS = json.loads((FIXTURES / "optimizer-v1.json").read_text())
OWN_FUNCTIONS = {
    "bowls-v1.nc": (BOWLS, {"algorithm": SMALL, "generations": 3}),
    "black-box-v1.nc": (black_box(), {"evaluations": 200}),
}
pytestmark = pytest.mark.filterwarnings("ignore:.*revision:moojax.errors.MoojaxWarning")


def layout(name):
    space = BOWLS.space(np.float32)
    state = jax.eval_shape(mj.get_algorithm(name).prepare(space, 1000).init, space)
    return " ".join(
        f"{jax.tree_util.keystr(path, simple=True, separator='.')}:{leaf.dtype}{list(leaf.shape)}"
        for path, leaf in jax.tree.flatten_with_path(state)[0]
    )


def test_every_state_still_fits_a_version_1_checkpoint():
    stored = json.loads((FIXTURES / "states-v1.json").read_text())
    # A new revision's state is built anew from the points, as `test_a_version_1_checkpoint_continues` shows.
    rebuilt = {name for name in stored if layout(name) != stored[name]}
    assert rebuilt == {"auto"} and rebuilt <= FRONTS.keys()


def test_a_version_1_result_file_opens_whole():
    results = mj.load(FIXTURES / "results-v1.nc")
    assert results.table()[["mutation.eta", "seed"]].to_numpy().tolist() == [[5, 0], [5, 1], [20, 0], [20, 1]]
    assert results.history.generation.tolist() == [3, 6] * 4
    for run, front in enumerate(results.fronts()):
        np.testing.assert_allclose(front.f, mj.get_problem("bnh").evaluate(front.x).f, rtol=1e-5)
        np.testing.assert_array_equal(results.front(run, generation=6).f, front.f)


def test_a_version_1_study_can_be_extended(tmp_path):
    out = shutil.copy(FIXTURES / "results-v1.nc", tmp_path)
    grown = mj.sweep("bnh", SMALL, seeds=3, out=out, **STUDY)
    assert grown.select(seed=[0, 1]).table().equals(mj.load(FIXTURES / "results-v1.nc").table())


@pytest.mark.parametrize("name", OWN_FUNCTIONS)
def test_a_version_1_study_of_a_users_function_is_judged_by_its_own_rule(name, tmp_path, capsys):
    (problem, options), out = OWN_FUNCTIONS[name], shutil.copy(FIXTURES / name, tmp_path)
    same_name = {"name": problem.name, "params": problem.params}
    other = type(problem)(lambda x, *params: x, [-5, -5], [5, 5], n_obj=2, **same_name)
    with pytest.raises(DifferentStudyError, match="has changed"):
        mj.run(other, seeds=3, out=out, **options)
    for _ in ("extended, and so written as today", "reused"):
        grown = mj.run(problem, seeds=3, out=out, **options)
        np.testing.assert_array_equal(grown.front(0).f, mj.load(FIXTURES / name).front(0).f)
    assert ["format version 1" in line for line in capsys.readouterr().err.splitlines()] == [True, False]
    assert netcdf.read(out)[1]["revision"][0] == 1


@pytest.mark.parametrize("index", ["intact", "lost"])
@pytest.mark.filterwarnings("ignore:The index")
def test_a_version_1_log_of_calls_is_not_paid_for_again(tmp_path, index):
    folder = shutil.copytree(FIXTURES / "killed-black-box-v1", tmp_path / "a.nc.parts")
    version = json.loads(np.load(folder / "study.npz")["header"].tobytes())["study"]["problems"][0]["version"]
    if index == "lost":
        (folder / "study.npz").unlink()
    calls = []
    problem = black_box(lambda x: calls.append(x) or numpy_bowls(x), name="numpy_bowls", version=version)
    assert mj.run(problem, evaluations=400, out=tmp_path / "a.nc").table().evaluations[0] == 400
    assert len(calls) == 400 - 230


def test_a_finished_version_1_run_is_resumed_from_its_front():
    first, later = mj.load(FIXTURES / "black-box-v1.nc"), []
    version = first.metadata["problems"][0]["version"]
    problem = black_box(lambda x: later.append(x) or numpy_bowls(x), version=version)
    results = mj.run(problem, SMALL, resume=FIXTURES / "black-box-v1.nc", evaluations=230)
    assert (results.table().evaluations[0], len(later), len(results.evaluations())) == (230, 30, 30)
    assert (results.front().f[:, None] <= first.front().f).all(2).any(0).all()


def test_a_killed_version_1_run_goes_on_from_its_checkpoint(tmp_path, capsys):
    shutil.copytree(FIXTURES / "killed-bowls-v1", tmp_path / "a.nc.parts")
    front = mj.run(BOWLS, SMALL, generations=9, out=tmp_path / "a.nc").front()
    assert "goes on from where it stopped" in capsys.readouterr().err
    np.testing.assert_allclose(front.f, BOWLS.evaluate(front.x).f, rtol=1e-5)


@pytest.mark.parametrize("name", FRONTS)
def test_a_version_1_checkpoint_continues(name):
    optimizer = mj.Optimizer.load(FIXTURES / f"optimizer-v1-{name}.npz")
    assert optimizer.front().f.tolist() == FRONTS[name]
    optimizer.tell([numpy_bowls(x) for x in optimizer.ask()])
    assert optimizer.evaluations == 24
