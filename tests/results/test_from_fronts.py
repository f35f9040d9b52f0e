import pickle
from types import SimpleNamespace

import moocore
import numpy as np
import pandas as pd
import pytest

import moojax as mj
from moojax.cli import main
from moojax.errors import DamagedFileError, MoojaxWarning, UsageError

pytestmark = pytest.mark.filterwarnings("error::moojax.errors.MoojaxWarning")


def zdt1_front(seed, gap=0.1):
    x = np.sort(np.random.default_rng(seed).random(12))
    return np.column_stack([x, 1 - np.sqrt(x) + gap])


def write(path, f, delimiter=" "):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix in (".npy", ".npz"):
        np.save(path, f) if path.suffix == ".npy" else np.savez(
            path, F=f, X=np.zeros((len(f), 10 if "ZDT4" in path.parts else 30))
        )
    else:
        np.savetxt(path, f, delimiter="," if path.suffix == ".csv" else delimiter)


def cells(results):
    return results.table()[["algorithm", "problem", "seed"]].to_numpy().tolist()


def test_arrays_are_scored_as_moocore_scores_them_and_survive_a_file(tmp_path):
    runs = [zdt1_front(seed) for seed in range(3)]
    noisy = [np.vstack([f[::-1], f + 1, f[:1], [[np.nan, 0]]]) for f in runs]
    mj.from_fronts({"theirs": noisy}, problem="ZDT-1", evaluations=500).save(tmp_path / "a.nc")
    results = mj.load(tmp_path / "a.nc")
    table, true = results.table(), mj.get_problem("zdt1").pareto_front(1000)
    assert table.hv.tolist() == pytest.approx([moocore.hypervolume(f, ref=[1.1, 1.1]) for f in runs])
    assert table.igd_plus.tolist() == pytest.approx([moocore.igd_plus(f, true) for f in runs])
    assert (results.front(1).f == runs[1]).all() and not results.front(1).has_x
    assert table.evaluations.tolist() == [500] * 3


def test_every_form_of_a_run_gives_the_same_front(tmp_path):
    f = zdt1_front(0)
    for name in ("a.npy", "a.npz", "a.csv", "a.dat"):
        write(tmp_path / name, f)
    pymoo = SimpleNamespace(F=np.vstack([f, [0, 0]]), CV=np.r_[np.zeros(12), 1][:, None])
    forms = [f, [f], f[None], f.tolist(), [f.tolist()], iter([f]), pd.DataFrame(f), pymoo, {"zdt1": [f]}]
    forms += [pd.DataFrame({"f2": f[:, 1], "f1": f[:, 0]}), *tmp_path.iterdir(), str(tmp_path / "*.csv")]
    results = mj.from_fronts({str(k): form for k, form in enumerate(forms)}, "zdt1")
    assert [front.f.tolist() for front in results.fronts()] == [f.tolist()] * len(forms)


def test_runs_with_nothing_feasible_count_as_failed():
    violating = SimpleNamespace(F=np.zeros((2, 2)), CV=np.array([[2.0], [1.0]]))
    table = mj.from_fronts({"a": [None, np.zeros((0, 2)), violating, zdt1_front(0)]}, "zdt1").table()
    assert table.status.tolist() == ["infeasible"] * 3 + ["ok"]
    assert table.hv.isna().tolist() == [True] * 3 + [False]


def test_maximised_objectives_keep_their_signs():
    runs = [zdt1_front(seed) for seed in range(2)]
    plain = mj.from_fronts({"a": runs}, reference=zdt1_front(9, 0))
    turned = mj.from_fronts(
        {"a": [f * [1, -1] for f in runs]}, maximize=[False, True], reference=zdt1_front(9, 0) * [1, -1]
    )
    assert plain.table().equals(turned.table())
    assert (turned.front().f == runs[0] * [1, -1]).all()


@pytest.mark.parametrize(
    "layout",
    [
        "study/data/{a}/{p}/FUN{k}.csv",
        "{a}/{p}/FUN.{k}.tsv",
        "{a}/{p}/{k}.npy",
        "{p}/{a}/seed_{k}.npz",
        "{a}/{p}_run{k}.txt",
        "{p}/{a}_F_{k}.csv",
        "{a}_{p}_{k}.out",
    ],
)
def test_folders(tmp_path, layout):
    wanted = [[a, p, k] for a in ("my_alg", "NSGAII") for p in ("ZDT1", "ZDT4") for k in (2, 10)]
    for a, p, k in wanted:
        path = tmp_path / layout.format(a=a, p=p, k=k)
        write(path, zdt1_front(k))
        beside = ["BEST_HV_FUN.csv", "HV", f"TIME.{k}", path.name.replace("FUN", "VAR")]
        for name in beside if "FUN" in layout else [f"X_{k}.txt", ".DS_Store", "run.py"]:
            write(path.with_name(name), np.zeros((1, 30 if p == "ZDT1" else 10)))
    write(tmp_path / "referenceFronts" / "ZDT1.csv", zdt1_front(0))
    results = mj.from_fronts(tmp_path)
    assert sorted(cells(results)) == sorted([a, p.lower(), k] for a, p, k in wanted)
    assert (results.select(seed=10).front().f == zdt1_front(10)).all()
    assert cells(mj.from_fronts(tmp_path, "zdt4"))[:2] == [["my_alg", "zdt4", 2], ["my_alg", "zdt4", 10]]


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_platemo_gives_sizes_constraints_and_a_history(tmp_path, version):
    matio = pytest.importorskip("matio")
    from matio.utils import MatlabOpaque, MatlabOpaqueArray

    def population(f, g):
        members = np.empty((1, len(f)), object)
        for k in range(len(f)):
            own = {
                "dec": np.zeros((1, 12)),
                "obj": f[k : k + 1],
                "con": g[k : k + 1],
                "add": np.zeros((0, 0)),
            }
            members[0, k] = MatlabOpaque(own, "SOLUTION")
        return MatlabOpaqueArray(members, "SOLUTION")

    g, result = np.r_[1.0, -np.ones(11)][:, None], np.empty((2, 2), object)
    for row, (spent, gap) in enumerate([(100.0, 0.5), (200.0, 0.1)]):
        result[row, 0], result[row, 1] = np.array([[spent]]), population(zdt1_front(0, gap), g)
    (tmp_path / "MOEAD_DE").mkdir()
    path = tmp_path / "MOEAD_DE" / "MOEAD_DE_ZDT1_M2_D12_7.mat"
    matio.save_to_mat(str(path), {"result": result}, version=version)
    results = mj.from_fronts(tmp_path)
    assert cells(results) == [["MOEAD_DE", "zdt1(n_var=12)", 7]]
    assert (results.front().f == zdt1_front(0)[1:]).all()
    volumes = [moocore.hypervolume(zdt1_front(0, gap)[1:], ref=[1.1, 1.1]) for gap in (0.5, 0.1)]
    assert results.history.evaluations.tolist() == [100, 200]
    assert results.history.hv.tolist() == pytest.approx(volumes)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(DamagedFileError, match="ZDT1_M2"):
        mj.from_fronts(tmp_path)


def test_doubts_are_said():
    with pytest.warns(MoojaxWarning, match="beat the true front of zdt1"):
        mj.from_fronts({"a": [-zdt1_front(0)]}, "zdt1")
    with pytest.warns(MoojaxWarning, match="no benchmark called ztd1"):
        mj.from_fronts({"a": [zdt1_front(0)]}, "ztd1")


@pytest.mark.parametrize(
    ("fronts", "options", "message"),
    [
        ([zdt1_front(0)], {}, "under its label"),
        ({"a": []}, {}, "a has no runs"),
        ({"a": [None]}, {}, "has any point"),
        ({"a": [3]}, {}, "a: expected objectives of shape"),
        ({"a": [[[1, 2], [3]]]}, {}, "rows of equal length"),
        ({"a": [np.ones((2, 2)), np.ones((2, 3))]}, {}, "run 1 has 3 objectives"),
        ({"a": np.ones((2, 3))}, {"problem": "zdt1"}, "zdt1 has 2 objectives"),
        ({"a": np.ones((2, 3))}, {"problem": mj.get_problem("zdt1")}, "zdt1 has 2"),
        ({"a": {"zdt2": np.ones((2, 2))}}, {"problem": "zdt1"}, "No run is on zdt1"),
        ({"a": np.ones((2, 2))}, {"problem": "zdt1", "maximize": True}, "has maximize"),
        ({"a": np.ones((2, 2))}, {"reference": np.ones((2, 3))}, "of 2 objectives"),
        ({"a": np.ones((2, 2))}, {"colums": [1]}, "Did you mean 'columns'"),
        ({"a": "missing/*.csv"}, {}, "no file or folder"),
    ],
)
def test_mistakes_are_named(fronts, options, message):
    with pytest.raises(UsageError, match=message):
        mj.from_fronts(fronts, **options)


def test_pickles_and_unclear_folders_are_refused(tmp_path):
    (tmp_path / "run_1.pkl").write_bytes(pickle.dumps([1]))
    with pytest.raises(UsageError, match="is a pickle"):
        mj.from_fronts(tmp_path)
    np.save(tmp_path / "run_1.npy", np.array([{}]))
    with pytest.raises(UsageError, match="Python objects"):
        mj.from_fronts(tmp_path)
    for name in ("run_1.npy", "run_1.csv"):
        write(tmp_path / name, zdt1_front(0))
    with pytest.raises(UsageError, match="the same run"):
        mj.from_fronts(tmp_path)


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for k in range(2):
        write(tmp_path / "data" / "NSGAII" / "ZDT1" / f"FUN{k}.csv", zdt1_front(k))
        write(tmp_path / f"mine{k}.txt", zdt1_front(k, 0.05))
    assert main(["from-fronts", "data", "--out", "a.nc"]) == 0
    assert "zdt1     NSGAII     2     true front" in capsys.readouterr().out
    assert main(["from-fronts", "mine=mine*.txt", "--problem", "zdt1", "--out", "b.nc"]) == 0
    assert main(["combine", "a.nc", "b.nc", "--out", "a.nc"]) == 2
    assert "--replace" in capsys.readouterr().err and len(mj.load("a.nc")) == 2
    assert main(["combine", "a.nc", "b.nc", "--out", "a.nc", "--replace", "--indicators", "R2,IGD+"]) == 0
    assert mj.summary(mj.load("a.nc"), "r2").best == [("zdt1", "mine")]
    assert main(["from-fronts", "m=mine0.txt", "--maximize", "2", "--out", "c.nc"]) == 0
    assert len(mj.load("c.nc").front()) == 1
    source = "import moojax as mj\nproblem = mj.BlackBox(list, [0, 0], [1, 1], n_obj=2, name='beam')"
    (tmp_path / "beam.py").write_text(source, encoding="utf-8")
    assert main(["from-fronts", "m=mine0.txt", "--problem", "beam.py", "--out", "d.nc"]) == 0
    assert mj.load("d.nc").table()["problem"].tolist() == ["beam"]


def test_a_maximised_objective_that_was_stored_negated_gets_a_warning():
    stored = zdt1_front(0)
    with pytest.warns(MoojaxWarning, match="would not be if f2 were minimised"):
        mj.from_fronts({"theirs": [stored]}, maximize=[False, True])
    cloud = np.random.default_rng(0).random((50, 2))
    results = mj.from_fronts({"NSGA-II": [stored * [1, -1]], "random": [cloud]}, maximize=[False, True])
    assert len(results.select(algorithm="nsga2").front()) == len(stored)
