import json
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import moojax as mj
from moojax.cli import main
from moojax.errors import DifferentStudyError, MoojaxWarning, UsageError
from tests.support import SMALL, assert_all_end, black_box

pytestmark = [
    pytest.mark.xdist_group("engine"),
    pytest.mark.skipif(sys.platform == "win32", reason="uses sh"),
]
BOWLS = 'BEGIN { a = ARGV[1]; b = ARGV[2]; OFMT = "%.17g"; print a*a + b*b, (a-2)*(a-2) + (b-2)*(b-2) }'


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def script(text, *arguments, **options):
    Path("solver.sh").write_text(text)
    return mj.Command(["sh", "solver.sh", *arguments], folder="calls", **options)


def named(command, **options):
    return mj.BlackBox(command, variables=[mj.Real("w", 0, 1)], objective_names=["mass", "sag"], **options)


def test_a_program_gives_the_front_of_its_function_and_leaves_no_folder():
    problem = black_box(mj.Command(["awk", BOWLS, "{x}"], folder="calls"))
    with ThreadPoolExecutor(3) as pool:
        front = mj.run(problem, SMALL, generations=3, executor=pool).front()
    np.testing.assert_array_equal(front.x, mj.run(black_box(), SMALL, generations=3).front().x)
    assert not list(Path("calls").iterdir())


def test_values_arrive_as_they_are_in_arguments_json_and_templates():
    word = "a b; touch x $(touch y) '{n}'"
    Path("case.template").write_bytes(b"\xb5m { w: {w:.2f}; n {n} {other} {load} }\r\n")
    Path("tables").mkdir()
    Path("tables/steel").write_text("210")
    command = script(
        'printf "%s\\n" "$@" "$MODE" > arguments; cat - tables/steel > seen; echo 1 2',
        "--w={w}", "{word}",
        inputs="in.json", templates={"in/case": "case.template"}, files=["tables"], stdin="in/case",
        environment={"MODE": 3}, keep="all",
    )  # fmt: skip
    variables = [mj.Real("w", 0, 1), mj.Integer("n", 0, 9), mj.Categorical("word", ["plain", word])]
    problem = mj.BlackBox(command, variables=variables, n_obj=2, params={"load": np.float64(5)})
    assert problem.evaluate([[1 / 3, 7, 1]]).f.tolist() == [[1, 2]]
    (folder,) = Path("calls").iterdir()
    assert (folder / "arguments").read_text().splitlines() == [f"--w={1 / 3}", word, "3"]
    assert json.loads((folder / "in.json").read_text()) == {"w": 1 / 3, "n": 7, "word": word, "load": 5}
    assert (folder / "seen").read_bytes() == b"\xb5m { w: 0.33; n 7 {other} 5.0 }\r\n210"
    assert not {"x", "y"} & {path.name for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("out", '{\n "sag": 0.02,\n "mass": 6, "g": 1\n}'),
        ("out", 'step 1\n{"mass": 6, "sag": 2e-2, "g": 1, "mesh": "fine"}\n\n'),
        ("out", "residuals\n1 2 3\n 6.0\t2.0D-2  1\r\n"),
        ("out", "done\n6\n.02\n1\n"),
        ("out", "[6, 0.02, 1]"),
        ("out", "mass = 9\nmass (kg): 6.0\nResult: sag=2.0E-02 mm, g = +1\nElapsed time: 12:30\nBye"),
        ("out.csv", "\ufeffstep,g,sag,mass\n1,0,0,0\n2,1,0.02,6\n"),
    ],
)
def test_results_are_read_in_the_usual_forms(name, text):
    Path("written").write_text(text, encoding="utf-8")
    command = script(f"mv written {name}", "{w}", files=["written"], output=name, constraints=["g"])
    f, violation = named(command).evaluate([[0.5]])
    assert (f.tolist(), violation.tolist()) == ([[6, 0.02]], [1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("echo no licence >&2; exit 3", {}, "exited with code 3. Its stderr ends: 'no licence'"),
        ("kill -SEGV $$", {}, "was killed by SIGSEGV"),
        ("echo mass = 1", {}, "printed no 'sag', but only 'mass'"),
        ("echo 1 2 3", {}, r"printed 3 values, not 2 \(mass, sag\)"),
        ("echo 'mass = 1,5; sag = 2'", {}, "mass = '1,5', which is not a number"),
        ("echo 'sag = 1 mass = 2 mass = ****'", {}, "which is not a number"),
        ("echo 1 nan", {}, "sag = nan"),
        ("echo diverged", {}, "printed no results"),
        ("echo 1 2", {"output": "out"}, "wrote no file out"),
        ("true", {"read": lambda folder: 1 / 0}, "could not be read: ZeroDivisionError"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_its_folder(text, options, message):
    with pytest.raises(UsageError, match=message) as caught:
        named(script(text, "{w}", **options)).evaluate([[0.5]])
    assert (Path(re.search("are in (.*)", str(caught.value))[1]) / "stderr.txt").exists()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mj.Command("sh solver.sh {w}"), "must be a list"),
        (lambda: mj.Command(["sh solver.sh"]), "no program .* item of its own"),
        (lambda: named(script("", "{W}")), "'w' never reaches solver"),
        (lambda: script("", output="../out"), "inside the call's folder"),
        (lambda: script("", files=["mesh"]), "needs mesh"),
        (lambda: script("") and mj.Command(["./solver.sh"]), "chmod"),
        (lambda: named(script("", "{w}"), vectorized=True), "one design"),
    ],
)
def test_mistakes_are_refused_before_any_call(make, message):
    with pytest.raises(UsageError, match=message):
        make()


def test_a_time_out_ends_the_whole_tree_and_keeps_stderr(tmp_path):
    # A child, an orphan, and one in a session of its own.
    command = script(
        f"""mkdir {tmp_path}/first 2>/dev/null || exec echo 1 2
        echo meshing >&2; exec > {tmp_path}/pids
        sleep 600 & echo $!; (sleep 600 & echo $!); setsid sleep 600 & echo $!; echo $$; wait""",
        "{x}",
    )
    with pytest.warns(MoojaxWarning, match="solver timed out after 1 s. Its stderr ends: 'meshing'"):
        assert mj.run(black_box(command, timeout=1), SMALL, generations=1).table().failed_evaluations[0] >= 1
    assert_all_end(Path("pids").read_text().split(), count=4)


def test_a_stored_run_follows_a_move_but_not_an_edit_of_the_script(tmp_path, monkeypatch):
    def run(text):
        return mj.run(black_box(script(text, "{x}")), SMALL, generations=1, out="a.nc")

    counting = f"echo >> {tmp_path}/count; echo $1 $2"
    Path("here").mkdir()
    monkeypatch.chdir("here")
    run(counting)
    monkeypatch.chdir(shutil.copytree(tmp_path / "here", tmp_path / "there"))
    run(counting)
    assert len((tmp_path / "count").read_text()) == 12
    with pytest.raises(DifferentStudyError, match=r"solver\.sh.* has changed"):
        run("echo $2 $1")


def test_a_study_runs_a_program_that_is_described_in_toml():
    Path("model").mkdir()
    Path("model/bowls.awk").write_text(BOWLS)
    Path("model/bowls.toml").write_text(
        """minimize = ["near", "far"]
        variables = { a = { low = -5, high = 5 }, b = { low = -5, high = 5 } }
        command.arguments = ["awk", "-f", "bowls.awk", "--", "{a}", "{b}"]"""
    )
    Path("study.toml").write_text(
        'problems = ["model/bowls.toml"]\nalgorithms = [{ name = "nsga2", pop_size = 12 }]\ngenerations = 2'
    )
    assert main(["sweep", "study.toml", "--quiet"]) == 0
    front = mj.load("study.nc").front()
    np.testing.assert_array_equal(front.x, mj.run(black_box(), SMALL, generations=2).front().x)
    assert list(front.table()) == ["a", "b", "near", "far"]


def test_a_vector_reaches_a_program_as_one_argument_for_each_entry():
    command = script('echo "$1$2$3" "$#"', "{order}", "{x}")
    problem = mj.BlackBox(command, variables=[mj.Permutation("order", 3), mj.Binary("lid")], n_obj=2)
    assert problem.evaluate([[2, 0, 1, 1]]).f.tolist() == [[201, 7]]


def test_known_designs_may_name_a_programs_constraints_and_an_empty_objective_is_mentioned():
    Path("old.csv").write_text("w,mass,sag,stress,notes\n0.1,0,0,3,broke\n0.2,1,1,-1,good\n0.3,0,,-1,lost\n")
    problem = named(script("echo 2 2 -1", "{w}", constraints=["stress"]))
    with pytest.warns(MoojaxWarning, match="Line 4 of old.csv lacks an objective"):
        results = mj.run(problem, SMALL, known="old.csv", evaluations=1)
    assert results.front().x.tolist() == [[0.2]]
