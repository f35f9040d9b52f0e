import csv
import json

import h5py
import moocore
import numpy as np
import pytest
import xarray as xr

import moojax as mj
from moojax.errors import MoojaxWarning, UsageError
from moojax.results.ragged import Ragged
from tests.support import SMALL, assert_same_bits, black_box

pytestmark = pytest.mark.xdist_group("engine")


@pytest.fixture(scope="module")
def study():
    """Problems of unlike shapes, with names that a spreadsheet would run, and one that nothing satisfies."""
    problems = {
        "=1+1": black_box(objective_names=["@cost", "<b>&_%"], maximize=[False, True]),
        "three": mj.BlackBox(lambda x: [x[0], -x[0], x[0] ** 2], [0], [1], n_obj=3, constraints=lambda x: 1),
    }
    with pytest.warns(MoojaxWarning, match="No feasible point was found in 4 of 8 runs"):
        return mj.sweep(
            problems,
            SMALL,
            grid={"mutation.eta": [5, 9]},
            generations=4,
            seeds=2,
            history=2,
            history_fronts=True,
        )


def test_it_reads_back_whole_and_opens_in_plain_xarray(study, tmp_path):
    study.save(tmp_path / "a.nc")
    loaded = mj.load(tmp_path / "a.nc")
    assert_same_bits(loaded, study)
    assert (loaded.metadata, loaded.notes) == (study.metadata, study.notes)
    np.testing.assert_array_equal(loaded.front(5, generation=2).f, study.front(5, generation=2).f)
    with xr.open_dataset(tmp_path / "a.nc") as dataset:
        xr.testing.assert_identical(dataset, study.to_xarray())
        assert (dataset.format_version, dataset.attrs["dtype"]) == (2, "float32")
        assert {"moojax", "jax", "numpy"} <= json.loads(dataset.versions).keys()
        np.testing.assert_array_equal(dataset.f[dataset.point_run == 6], study.front(6).f)


def test_a_newer_format_is_refused_in_words(study, tmp_path):
    study.save(tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(UsageError, match=r"format version 99.*Upgrade"):
        mj.load(tmp_path / "a.nc")


def test_csv_keeps_text_as_text(study, tmp_path):
    study.to_csv(tmp_path / "a.csv", points=True)
    with open(tmp_path / "a.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == study.table().front_size.sum()
    assert rows[0]["problem"] == "'=1+1"
    assert float(rows[0]["'@cost"]) == study.front(0).f[0, 0]


def test_point_sets_read_back_in_moocore(study, tmp_path):
    chosen = study.select(problem="three")
    chosen.to_points(tmp_path / "a.dat")
    points = moocore.read_datasets(tmp_path / "a.dat")
    np.testing.assert_array_equal(points[points[:, -1] == 2, :-1], chosen.front(1).f)


def test_pooling_respects_signs_and_refuses_to_mix_problems(study):
    everything = np.concatenate([study.front(run).f for run in range(4)])
    expected = moocore.filter_dominated(everything, maximise=[False, True])
    assert sorted(map(tuple, study.pooled(problem="=1+1").f)) == sorted(map(tuple, expected))
    with pytest.raises(UsageError, match="different problems"):
        study.pooled()


def test_ragged_tables_keep_their_children_through_joins_and_shuffles():
    random = np.random.default_rng(0)
    owned = [random.random(random.integers(4)) for _ in range(30)]
    tables = [Ragged("run", {"point_count": np.array([len(v)])}, [Ragged("point", {"v": v})]) for v in owned]
    order = random.permutation(30)[:20]
    taken = Ragged.concatenate(tables).take(order)
    for row, source in enumerate(order):
        np.testing.assert_array_equal(taken.child("point")["v"][taken.span("point", row)], owned[source])


def test_levels_are_selected_as_they_were_given():
    loads = [np.array([1.0, 2.0]), np.array([3.0, 4.0])]
    problems = {"loaded": black_box(lambda x, load: x + load, params=loads[0]), "plain": black_box()}
    grid = {"problem.params": loads, "crossover": [mj.SBX(eta=2), mj.SBX()], "mutation.rate": [None, 0.5]}
    results = mj.sweep(problems, SMALL, grid=grid, generations=1)

    def problems_at(level):
        return results.select(**{"problem.params": level}).table().problem.value_counts().to_dict()

    for level in (loads[1], [3, 4], (3.0, 4.0), [loads[1]], "(3.0, 4.0)"):
        assert problems_at(level) == {"loaded": 4}
    assert problems_at([loads[0], None]) == {"loaded": 4, "plain": 4}
    assert len(results.select(crossover=mj.SBX(eta=2), **{"mutation.rate": None})) == 3
    assert len(results.select(seed=np.array([0, 7]))) == len(results.select(seed=range(2))) == 12


def test_none_keeps_the_runs_that_lack_a_numeric_factor():
    problems = {"loaded": black_box(lambda x, load: x + load, params=1.0), "plain": black_box()}
    results = mj.sweep(problems, SMALL, grid={"problem.params": [1.0, 2.0]}, generations=1)
    assert results.select(**{"problem.params": [2, None]}).table().problem.tolist() == ["loaded", "plain"]


def test_a_loaded_pytree_design_asks_for_its_problem(tmp_path):
    problem = mj.BlackBox(lambda tree: [tree["a"], tree["b"]], start={"a": 0.0, "b": 1.0}, n_obj=2)
    mj.run(problem, SMALL, generations=1, out=tmp_path / "a.nc")
    front = mj.load(tmp_path / "a.nc").front()
    with pytest.raises(UsageError, match=r"design\(0, problem\)"):
        front.design(0)
    assert list(front.design(0, problem).values()) == pytest.approx(front.f[0].tolist())


def test_printing_gives_each_indicator_over_the_seeds(study):
    header, first, second = repr(study).splitlines()[1:4]
    assert header.split()[:5] == ["problem", "algorithm", "runs", "median", "hv"]
    median = study.select(problem="=1+1").table()["hv"].median()
    assert first.split()[:4] == ["=1+1", "nsga2", "4", f"{median:.5g}"] and second.startswith("three")
    one = study.select([0])
    assert repr(one).splitlines()[1].split() == ["hv", f"{one.table()['hv'][0]:.5g}"]
