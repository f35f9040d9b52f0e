"""However a run stops and goes on, each call of its budget is made once."""

import json
import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import moojax as mj
from moojax.engine.execution import tile_runner
from moojax.errors import DifferentStudyError, MoojaxWarning, OptionError, UsageError
from tests.support import BOWLS, SMALL, Counted, assert_same_bits, black_box, numpy_bowls

pytestmark = pytest.mark.xdist_group("engine")


def box(function, **options):
    return black_box(function, name="box", version="1", **options)


def designs(results, run=None):
    return list(map(tuple, results.evaluations(run)[["x1", "x2"]].to_numpy()))


def interrupted(function, calls, **options):
    function.interrupt_at = len(function.seen) + calls
    with pytest.raises(KeyboardInterrupt) as caught:
        mj.run(box(function), **{"algorithm": SMALL} | options)
    function.interrupt_at = None
    return caught.value


@pytest.mark.parametrize("stored", [False, True])
def test_the_budget_is_spent_once_whatever_stops_the_run(stored, tmp_path):
    function, out = Counted(), {"out": tmp_path / "a.nc"} if stored else {}
    results = mj.run(box(function), SMALL, evaluations=5, seeds=[3, 8], history=1, **out)
    results = mj.run(box(function), resume=results, evaluations=200, seconds=0, **out)
    results = mj.run(box(function), resume=results, evaluations=200, callback=lambda now: True, **out)
    assert results.table().stopped_by.tolist() == ["callback"] * 2 and len(function.seen) == 48
    error = interrupted(function, 200, resume=results, algorithm=None, **out)
    results = mj.run(box(function), resume=out.get("out") or error.results, **out)
    if not stored:  # The exception holds all that was evaluated.
        assert error.results.table().stopped_by.tolist() == ["evaluations", "interrupted"]
    assert len(function.seen) == 400 and sorted(designs(results)) == sorted(function.seen)
    assert results.table()[["algorithm", "seed", "evaluations"]].to_numpy().tolist() == [
        ["nsga2", 3, 200], ["nsga2", 8, 200]
    ]  # fmt: skip
    assert results.history.query("run == 0").evaluations.tolist()[:4] == [5, 12, 24, 36]
    assert_same_bits(mj.run(box(function), resume=results, **out), results)
    assert len(function.seen) == 400


def test_the_old_file_is_left_alone_and_the_new_one_reused(tmp_path):
    function, old, new = Counted(), tmp_path / "old.nc", tmp_path / "new.nc"
    mj.run(box(function), SMALL, evaluations=30, out=old)
    before = old.read_bytes()
    interrupted(function, 17, resume=old, evaluations=60, out=new)
    for _ in range(2):
        assert designs(mj.run(box(function), resume=old, evaluations=60, out=new)) == function.seen
    assert len(function.seen) == 60 and old.read_bytes() == before
    with pytest.raises(DifferentStudyError, match=r"evaluations = 30, not 60 \(.*add resume="):
        mj.run(box(function), SMALL, evaluations=60, out=old)
    with pytest.raises(DifferentStudyError, match="does not go on from"):
        mj.run(box(function), resume=mj.run(box(function), SMALL, evaluations=9), evaluations=60, out=new)


@pytest.mark.parametrize("out", [None, "a.nc", "b.nc"])
def test_a_killed_run_goes_on_to_a_larger_budget(out, tmp_path):
    function = Counted()
    interrupted(function, 29, evaluations=40, out=tmp_path / "a.nc")
    results = mj.run(box(function), resume=tmp_path / "a.nc", evaluations=70, out=out and tmp_path / out)
    assert designs(results) == function.seen == designs(mj.run(black_box(), SMALL, evaluations=70))


def test_an_interrupted_resume_keeps_the_runs_that_it_had_not_reached():
    function = Counted()
    first = mj.run(box(function), SMALL, evaluations=24, seeds=[8, 3])
    error = interrupted(function, 5, resume=first, evaluations=40)
    assert error.results.table().evaluations.tolist() == [29, 24]
    results = mj.run(box(function), resume=error.results)
    assert results.table().evaluations.tolist() == [40, 40] and len(function.seen) == 80


def test_an_interruption_says_that_runs_had_not_begun():
    error = interrupted(Counted(), 5, evaluations=40, seeds=3)
    assert "2 of 3 runs are not among them" in error.__notes__[-1]


def test_a_killed_run_that_goes_on_without_a_file_survives_another_interruption(tmp_path):
    function = Counted()
    interrupted(function, 17, evaluations=60, out=tmp_path / "a.nc")
    error = interrupted(function, 20, resume=tmp_path / "a.nc")
    results = mj.run(box(function), resume=error.results)
    assert designs(results) == function.seen and len(function.seen) == 60


@pytest.mark.filterwarnings("ignore::moojax.errors.MoojaxWarning")
@pytest.mark.parametrize(("failures", "threads", "again"), [(2, 0, 0), (15, 0, 15), (2, 1, 2)])
def test_failures_before_an_interruption_are_made_again_only_in_doubt(failures, threads, again):
    function = Counted()
    function.down_from = 40
    with ThreadPoolExecutor(1) as pool:
        error = interrupted(function, 40 + failures, evaluations=70, executor=pool if threads else None)
    function.down_from = None
    results = mj.run(box(function), resume=error.results)
    assert len(function.seen) == 70 + again and len(results.evaluations()) == 70
    assert results.table().failed_evaluations[0] == failures - again


def test_the_same_call_goes_on_after_a_callback(tmp_path):
    function, options = Counted(), {"evaluations": 50, "out": tmp_path / "a.nc", "keep": "objectives"}
    mj.run(box(function), SMALL, callback=lambda now: now.generation == 2, **options)
    assert mj.run(box(function), SMALL, **options).table().evaluations[0] == len(function.seen) == 50


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (black_box(), {"evaluations": 20}, "new total.*evaluations=44"),
        (black_box(), {"seeds": [4]}, "seed 0 is not asked for"),
        (black_box(lambda x: -x), {}, "code of .* has changed.*known="),
        (black_box(maximize=True), {}, "problem.maximize"),
        (black_box(), {"resume": pd.DataFrame()}, "For a table, use known="),
    ],
)
def test_what_cannot_be_resumed_is_refused(problem, options, message):
    first = mj.run(black_box(), SMALL, evaluations=24)
    with pytest.raises(UsageError, match=message):
        mj.run(problem, **{"resume": first, "evaluations": 99} | options)


class Listener(mj.Algorithm):
    """Counts the points that it is told, and proposes that count."""

    traced, pop_size = False, 4

    def init(self, space):
        return np.zeros((), np.float32)

    def ask(self, state, step):
        return state, mj.core.Candidates.all_of(np.full((4, 2), state / 1000, np.float32))

    def tell(self, state, evaluated, step):
        return state + np.sum(evaluated.mask, dtype=np.float32)

    immigrate = tell

    def front(self, state):
        raise NotImplementedError


def test_another_algorithm_is_told_everything_and_needs_no_first_batch():
    first = mj.run(black_box(), SMALL, evaluations=300)
    for start in ({"resume": first, "evaluations": 304}, {"known": first, "evaluations": 4}):
        new = mj.run(black_box(), Listener(), **start).evaluations()[-4:]
        np.testing.assert_allclose(new.x1, 0.3)


@pytest.mark.parametrize("problem", [BOWLS, black_box()], ids=["jax", "black box"])
@pytest.mark.parametrize("n", [3, 40])
def test_known_designs_are_told_but_not_evaluated_or_charged(problem, n):
    x = np.random.default_rng(0).uniform(-5, 5, (n, 2))
    known = pd.DataFrame(np.hstack([x, [numpy_bowls(row) for row in x]]), columns=["x1", "x2", "f1", "f2"])
    known.loc[0, "f1"], known.loc[1, "f2"] = -1, np.nan  # No function gives the first; the second failed.
    options = {"evaluations": 50, "seeds": 2, "initial": [[0.5, 0.25]], "keep_evaluations": True}
    results = mj.run(problem, SMALL, known=known[["f2", "x2", "x1", "f1"]], **options)
    table = results.evaluations(1)
    assert results.table().evaluations.tolist() == [50, 50] and (table.status == "ok").sum() == 50
    assert (table.generation == 1).sum() <= (9 if n == 3 else 12) and table.x1[0] == 0.5
    assert results.front(1).f[0, 0] == -1
    if isinstance(problem, mj.BlackBox):
        assert not np.isclose(table[["x1", "x2"]].to_numpy()[:, None], x).all(2).any()


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"x1": [0], "x2": [0], "f1": [0]}, "no column for the objective 'f2'"),
        ({"x1": [9], "x2": [0], "f1": [0], "f2": [0]}, "Row 0 of known.*outside its bounds"),
        ({"x1": [0], "x2": [0], "f1": ["fast"], "f2": [0]}, "'fast' is not a number"),
        ({"x1": [0], "x2": [0], "f1": [0], "f2": [0]}, "needs a column violation"),
        (np.zeros((2, 4)), "named columns"),
    ],
)
def test_a_bad_table_of_known_designs_is_refused(known, message):
    with pytest.raises((UsageError, OptionError), match=message):
        mj.run(black_box(constraints=lambda x: x[0]), SMALL, known=known)


def test_a_jax_run_goes_on_from_its_front():
    first = mj.run(BOWLS, SMALL, evaluations=240, seeds=2)
    later = mj.run(BOWLS, resume=first, evaluations=252, keep_evaluations=True)
    assert later.table()[["evaluations", "generations"]].to_numpy().tolist() == [[252, 21]] * 2
    new = later.evaluations()
    assert len(new) == 24 and abs(new[["x1", "x2"]] - 1).to_numpy().mean() < 1  # At random it is 2.6.


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["omopso", "mosa", "moead", "gde3", "islands", "spea2", "auto"])
def test_any_algorithm_takes_up_another_ones_run(name):
    function = Counted()
    first = mj.run(box(function), SMALL, evaluations=150)
    assert mj.run(box(function), name, resume=first, evaluations=400).table().evaluations[0] == 400
    assert mj.run(box(function), name, known=first, evaluations=200).table().evaluations[0] == 200
    assert len(function.seen) == 600


@pytest.mark.parametrize("how", ["out", "resume", "threads"])
def test_an_outage_stops_the_run_and_its_calls_are_made_again(how, tmp_path):
    function, options = Counted(), {"evaluations": 300} | ({"out": tmp_path / "a.nc"} if how == "out" else {})
    function.down_from = 29
    with ThreadPoolExecutor(1) as pool, pytest.warns(MoojaxWarning) as caught:
        stopped = mj.run(box(function), SMALL, executor=pool if how == "threads" else None, **options)
    assert any("kept failing" in str(w.message) and "no licence" in str(w.message) for w in caught)
    assert stopped.table().stopped_by[0] == "failures" and designs(stopped) == function.seen
    failed, function.down_from = function.seen[29:], None
    assert 20 <= len(failed) < 37
    results = mj.run(box(function), SMALL, **options | ({} if how == "out" else {"resume": stopped}))
    assert results.table()[["evaluations", "status"]].to_numpy().tolist() == [[300, "ok"]]
    assert len(function.seen) == 300 + len(failed) and designs(results)[29 : 29 + len(failed)] == failed


@pytest.mark.filterwarnings("ignore::moojax.errors.MoojaxWarning")
def test_a_function_that_mostly_fails_is_in_no_outage():
    random = np.random.default_rng(0)
    problem = black_box(lambda x: numpy_bowls(x) if random.random() < 0.3 or x[0] > 4 else [np.nan] * 2)
    assert set(mj.run(problem, SMALL, evaluations=400, seeds=3).table().stopped_by) == {"evaluations"}


@pytest.mark.filterwarnings("ignore::moojax.errors.MoojaxWarning")
def test_a_search_that_walks_into_a_region_of_failures_is_in_no_outage():
    problem = black_box(lambda x: [np.nan] * 2 if x[0] == 5 else numpy_bowls(x))
    initial = np.random.default_rng(0).uniform(-5, 5, (90, 2))
    initial[40:, 0] = 5
    row = mj.run(problem, SMALL, evaluations=120, initial=initial).table().iloc[0]
    assert (row.stopped_by, row.evaluations) == ("evaluations", 120) and row.failed_evaluations >= 49


def test_an_outage_just_before_the_end_costs_nothing_either():
    function = Counted()
    function.down_from = 38
    with pytest.warns(MoojaxWarning):
        stopped = mj.run(box(function), SMALL, evaluations=50)
    function.down_from = None
    assert mj.run(box(function), resume=stopped).evaluations().status.tolist() == ["ok"] * 50


def rewrite_log(out, change):
    (log,) = out.parent.glob(f"{out.name}.parts/evaluations-*")
    log.write_bytes(b"\n".join(change(k, line) for k, line in enumerate(log.read_bytes().split(b"\n")[1:])))


def test_logged_calls_count_when_a_proposal_differs_in_its_last_bit(tmp_path):
    def nudged(number, line):
        record = json.loads(line[9:])
        record["x"][0][0] = float(np.nextafter(np.float32(record["x"][0][0]), np.float32(number % 2 * 9)))
        record["f"][0][1] += 30 * (number == 5)
        text = json.dumps(record).encode()
        return b"%08x %s" % (zlib.crc32(text), text) if number in (5, 6, 20) else line

    function, options = Counted(), {"evaluations": 100, "out": tmp_path / "a.nc"}
    interrupted(function, 95, **options)
    rewrite_log(options["out"], nudged)
    results = mj.run(box(function), SMALL, **options)
    assert len(function.seen) == 100
    assert sorted(np.round(designs(results), 4).tolist()) == sorted(np.round(function.seen, 4).tolist())


def test_only_the_damaged_records_are_paid_for_again(tmp_path):
    function, options = Counted(), {"evaluations": 100, "out": tmp_path / "a.nc"}
    interrupted(function, 50, **options)
    rewrite_log(options["out"], lambda k, line: line[:40] + b"\xff" + line[41:] if k in (0, 13, 30) else line)
    with pytest.warns(MoojaxWarning, match="3 damaged records"):
        results = mj.run(box(function), SMALL, **options)
    assert function.seen[50:53] == [function.seen[k] for k in (0, 13, 30)] and len(function.seen) == 103
    assert_same_bits(results, mj.run(box(numpy_bowls), SMALL, evaluations=100))


def test_a_checkpoint_holds_the_calls_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tile_runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(tile_runner, "CHECKPOINT_OVERHEAD", np.inf)
    function, options = Counted(), {"evaluations": 100, "skip_repeats": True, "history": 1}
    interrupted(function, 50, out=tmp_path / "a.nc", **options)
    shutil.copytree(tmp_path / "a.nc.parts", tmp_path / "b.nc.parts")
    next(tmp_path.glob("b.nc.parts/evaluations-*")).unlink()
    expected = mj.run(box(numpy_bowls), SMALL, **options)
    generation = expected.evaluations().generation
    for name, left in (("a.nc", 50), ("b.nc", (generation >= generation[50]).sum())):
        function = Counted()
        assert_same_bits(mj.run(box(function), SMALL, out=tmp_path / name, **options), expected)
        assert len(function.seen) == left


def test_reading_a_file_whose_extension_was_interrupted_says_so(tmp_path):
    function, out = Counted(), tmp_path / "a.nc"
    mj.run(box(function), SMALL, evaluations=24, out=out)
    function.interrupt_at = len(function.seen) + 15
    with pytest.raises(KeyboardInterrupt):
        mj.run(box(function), evaluations=60, resume=out, out=out)
    with pytest.warns(MoojaxWarning, match="a resumed run is not finished"):
        assert len(mj.load(out).evaluations()) == 24
