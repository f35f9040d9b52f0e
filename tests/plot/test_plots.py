import subprocess
import sys

import jax.numpy as jnp
import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import moojax as mj
from moojax.errors import MoojaxWarning, UsageError
from moojax.plot.files import blank_figure, picture_bytes
from moojax.results.front import front_of_points

matplotlib.use("agg")
OTHERS = ("critical_difference", "box_cover", "attainment_difference", "median_runs", "caption", "journal")
PER_PROBLEM = [name for name in mj.plot.__all__ if name not in OTHERS]
OPEN, CLOSED = "$x^$ <b>&_% (limit=2)", "$x^$ <b>&_% (limit=-1)"


@pytest.fixture(scope="module")
def study():
    """One problem with a maximised objective, which the limit -1 makes infeasible."""
    problem = mj.Problem(
        lambda x, p: jnp.stack([x[0], x[0] ** 0.5 - x[1]]), [0, 0], [1, 1], maximize=[False, True],
        constraints=lambda x, p: x[1:] - p["limit"], params={"limit": 2.0},
        objective_names=["$a^$", "=1+1"], name="$x^$ <b>&_%",
    )  # fmt: skip
    algorithms = {
        name: mj.NSGA2(pop_size=8, mutation=mj.PolynomialMutation(eta=eta))
        for name, eta in [("_hidden", 1.0), ("$b^$", 30.0)]
    }
    with pytest.warns(MoojaxWarning, match="No feasible point"):
        grid = {"problem.limit": [2.0, 0.5, -1.0]}
        return mj.sweep([problem], algorithms, grid=grid, seeds=5, generations=6, history=2)


@pytest.fixture
def ax():
    return blank_figure().add_subplot()


def words(ax):
    """The text as shown. Drawing fails if any of it is taken for a formula, since `$x^$` is a bad one."""
    picture_bytes(ax, dpi=30)
    return " ".join(" ".join(text.get_text().split()) for text in ax.findobj(Text)).replace(r"\$", "$")


def hidden_runs(study):
    return study.select(algorithm="_hidden", **{"problem.limit": 2.0})


@pytest.mark.parametrize("name", PER_PROBLEM)
def test_each_plot_returns_its_ax_and_keeps_names_as_text(study, name, ax):
    problem = None if name in ("main_effects", "interaction") else OPEN
    assert getattr(mj.plot, name)(study, ax=ax, problem=problem) is ax
    shown = words(ax)
    assert all(text in shown for text in ("$x^$ <b>&_%", "_hidden", "$b^$"))


def test_several_problems_get_panels_or_a_clear_error(study, ax):
    import matplotlib.pyplot as plt

    figure = mj.plot.front(study).figure
    assert len(figure.axes) == 3
    assert "No point is feasible" in words(figure.axes[2])
    plt.close(figure)
    with pytest.raises(UsageError, match="problem="):
        mj.plot.box(study, ax=ax)
    with pytest.raises(UsageError, match="Unknown problem"):
        mj.plot.front(study, ax, problem="zdt1")


def test_front_draws_every_point_in_the_users_signs(study, ax):
    runs = hidden_runs(study)
    mj.plot.front(runs, ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.concatenate([f.f for f in runs.fronts()]))
    assert ax.get_ylabel() == "=1+1 (maximised)"


def test_fronts_of_other_sizes():
    import matplotlib.pyplot as plt

    points = np.random.default_rng(0).random((20, 5)) * [1, 10, 100, 1, 0]
    line, space, parallel = (mj.plot.front(points[:, :n]) for n in (1, 3, 5))
    np.testing.assert_array_equal(line.lines[0].get_xdata(), points[:, 0])
    np.testing.assert_array_equal(np.transpose(space.lines[0].get_data_3d()), points[:, :3])
    heights = np.array(parallel.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(
        heights[:, :4], (points - points.min(0))[:, :4] / np.ptp(points[:, :4], axis=0)
    )
    assert (heights[:, 4] == 0.5).all()
    plt.close("all")


def test_huge_fronts_are_thinned_but_keep_their_ends(ax):
    x = np.linspace(0, 1, 200_000)
    mj.plot.front(np.column_stack([x, np.where(x == x[5], np.inf, 1 - x)]), ax)
    drawn = ax.lines[0].get_xdata()
    assert len(drawn) < 5010
    assert (drawn.min(), drawn.max()) == (0, 1)
    assert "of 199,999 points" in words(ax)
    assert "1 point with a value that is not finite" in words(ax)


def test_an_empty_front_is_said_in_words(ax):
    assert "empty" in words(mj.plot.front(front_of_points(np.zeros((0, 2))), ax))


@pytest.mark.parametrize("name", ["box", "convergence", "attainment"])
def test_all_failed_runs_are_said_in_words(study, name, ax):
    assert not getattr(mj.plot, name)(study, ax=ax, problem=CLOSED).axison
    assert " run" in words(ax)


@pytest.mark.parametrize("indicator", ["hv", "igd_plus"])
def test_convergence_is_the_median_in_a_band_of_quartiles(study, indicator, ax):
    runs = hidden_runs(study)
    mj.plot.convergence(runs, indicator, ax)
    recorded = runs.history.groupby("evaluations")[indicator]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), recorded.median().reset_index())
    edge = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    np.testing.assert_allclose(edge, np.unique(recorded.quantile([0.25, 0.75])))


def test_the_attainment_line_bounds_what_half_of_the_runs_reach(study, ax):
    runs = hidden_runs(study)
    mj.plot.attainment(runs, ax)
    line = ax.lines[0].get_xydata() * [1, -1]
    probes = np.random.default_rng(0).uniform(line.min(0) - 0.1, line.max(0), (3000, 2))

    def reaches(points):
        return (points[:, None] <= probes).all(axis=2).any(axis=0)

    count = sum(reaches(front.f * [1, -1]).astype(int) for front in runs.fronts())
    np.testing.assert_array_equal(reaches(line), count >= 3)


def test_boxes_are_ordered_by_merit_and_show_failures(ax):
    runs = pd.DataFrame({"algorithm": list("aaabbbccc"), "igd": [4, 5, 6, 1, 2, 3, 0, np.nan, np.nan]})
    mj.plot.box(runs, "igd", ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a", "[2 of 3 failed] c"]


def test_effects_are_the_means_of_levels_and_cells():
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"w": rng.choice([10, 2, 5], 90), "on": rng.random(90) < 0.5, "hv": rng.random(90)})
    main = mj.plot.main_effects(runs, ax=blank_figure().add_subplot())
    for bars, factor in zip(main.containers, ["w", "on"], strict=True):
        np.testing.assert_allclose(bars[0].get_ydata().astype(float), runs.groupby(factor).hv.mean())
    crossed = mj.plot.interaction(runs, ax=blank_figure().add_subplot())
    lines = [bars[0].get_ydata().astype(float) for bars in crossed.containers]
    np.testing.assert_allclose(lines, runs.pivot_table("hv", "on", "w"))


def test_critical_difference(ax):
    runs = pd.DataFrame(
        [(k, name, -rank) for k in range(14) for rank, name in enumerate("abcd")],
        columns=["problem", "algorithm", "hv"],
    )
    mj.plot.critical_difference(runs, ax=ax)
    # The studentised range of four means at 5% is 3.633, and 3.633 * sqrt(4 * 5 / (12 * 14)) is 1.25.
    assert "Critical difference 1.25" in words(ax)
    assert [line.get_xdata().tolist() for line in ax.lines] == [[1, 2, 3, 4], [1, 2], [2, 3], [3, 4]]
    with pytest.raises(UsageError, match="two problems"):
        mj.plot.critical_difference(runs.head(4))


def test_what_was_not_recorded_is_named(study):
    bare = mj.Results(study.metadata, study._runs.without("record").without("point"), study._references)
    with pytest.raises(UsageError, match="history=k"):
        mj.plot.convergence(bare)
    with pytest.raises(UsageError, match="keep="):
        mj.plot.front(bare)


@pytest.mark.thorough
def test_the_front_picture_needs_neither_pyplot_nor_pandas(study, tmp_path):
    hidden_runs(study).save(tmp_path / "a.nc")
    code = (
        "import sys, moojax; from moojax.plot.files import save_front_picture;"
        "save_front_picture(moojax.load('a.nc'), 'a.png');"
        "print([name for name in ('pandas', 'matplotlib.pyplot', 'scipy.stats') if name in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_table_on_the_same_axes_is_matched_by_name(ax):
    table = pd.DataFrame({"mass": [1.0, 2.0], "cost": [90.0, 30.0]})
    mj.plot.front(table, ax)
    mj.plot.front(table[["cost", "mass"]], ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mass", "cost")
    assert [line.get_xdata().tolist() for line in ax.lines] == [[1, 2], [1, 2]]


def test_a_second_front_on_the_same_axes_has_its_own_colour_and_both_are_named(ax):
    mj.plot.front([[0, 1], [1, 0]], ax)
    mj.plot.front([[0, 2], [2, 0]], ax)
    assert [line.get_color() for line in ax.lines] == ["C0", "C1"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["front", "front (2)"]
