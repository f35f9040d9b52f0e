"""The gallery's scripts run and draw, and their answers agree with ones found without moojax."""

import itertools
import json
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import minimize

import moojax as mj

GALLERY = Path(__file__).parents[1] / "docs" / "examples"
PROBLEMS = Path(__file__).parents[1] / "problems"
NOTEBOOK = GALLERY / "portfolio.ipynb"
plt.switch_backend("Agg")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])
    yield
    plt.close("all")


def assert_drawn(name):
    assert plt.imread(f"{name}.png").std() > 0.05


def example(name, folder=GALLERY):
    names = runpy.run_path(str(folder / f"{name}.py"), run_name="__main__")
    assert_drawn(name)
    return names


def share_of_hypervolume(found, best):
    """Of the non-dominated points of `best`, up to a tenth of their range beyond the worst."""
    best = np.array(non_dominated(map(tuple, best)))
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    return mj.indicators.hypervolume(found, reference) / mj.indicators.hypervolume(best, reference)


def non_dominated(pairs):
    kept = []
    for pair in sorted(pairs):
        if not kept or pair[1] < kept[-1][1]:
            kept.append(pair)
    return kept


def test_every_example_is_shown_and_tested():
    page, tests = (path.read_text("utf-8") for path in (GALLERY / "index.md", Path(__file__)))
    scripts = {path.stem for path in GALLERY.glob("*.py")}
    assert scripts == set(re.findall(r"\]\((\w+)\.py\)", page))
    assert scripts <= set(re.findall(r'example\("(\w+)"', tests))
    assert scripts <= set(re.findall(r"images/(\w+)\.png", page))


@pytest.mark.slow
def test_the_trusses_are_near_the_analytic_front():
    mass, stress = example("truss")["results"].front().f.T
    # With both bars equally stressed, mass × stress is 785 (4 + y²) / y at the depth y, least at y = 2.
    # Below 9 MPa that would need a thicker bar than the bounds allow.
    excess = (mass * stress / 3140)[stress > 9]
    assert excess.min() > 1 - 1e-5 and np.median(excess) < 1.02
    assert stress.min() < 10 and 95 < stress.max() <= 100


@pytest.mark.thorough
def test_the_rounds_are_near_those_of_dynamic_programming():
    names = example("delivery")
    places, promised = np.concatenate([names["CUSTOMERS"], names["DEPOT"]]), names["PROMISED"].tolist()
    km, depot = np.linalg.norm(places[:, None] - places, axis=2).tolist(), len(promised)
    best = {(frozenset(), depot): [(0.0, 0.0)]}
    for _ in range(depot):
        longer = {}
        for (visited, last), pairs in best.items():
            for stop in set(range(depot)) - visited:
                for length, late in pairs:
                    length += km[last][stop]
                    late += max(names["MINUTES_PER_KM"] * length - promised[stop], 0)
                    longer.setdefault((visited | {stop}, stop), []).append((length, late))
        best = {state: non_dominated(pairs) for state, pairs in longer.items()}
    rounds = [(length + km[last][depot], late) for (_, last), pairs in best.items() for length, late in pairs]
    assert 0.95 < share_of_hypervolume(names["front"].f, rounds) < 1.0001


@pytest.mark.thorough
def test_the_stations_are_those_of_brute_force():
    names = example("stations")

    def mean_distance(sites):
        return names["DISTANCES"][:, sites].min(axis=1).mean()

    best = [min(itertools.combinations(range(20), count), key=mean_distance) for count in range(1, 7)]
    np.testing.assert_allclose(
        sorted(names["front"].f.tolist()), [(len(sites), mean_distance(sites)) for sites in best], rtol=0.01
    )
    assert tuple(names["built"]) == best[2]


@pytest.mark.slow
def test_sixty_suspensions_are_as_good_as_a_grid_of_144():
    names = example("suspension")
    problem, results = names["problem"], names["results"]
    grid = itertools.product(*np.linspace(problem.lower, problem.upper, 12).T)
    assert len(results.evaluations()) == 60
    assert share_of_hypervolume(results.front().f, [names["simulate"](np.array(x)) for x in grid]) > 1


@pytest.mark.thorough
def test_the_best_springs_are_of_titanium():
    front = example("spring", PROBLEMS)["results"].front()
    assert front.feasible and set(front.table().material) == {"titanium"}


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["controller", "network"])
def test_the_gradient_examples_run_as_scripts(name):
    """test_applications.py checks their answers."""
    front = example(name, PROBLEMS)["results"].front()
    assert front.feasible and len(front) > 20


@pytest.mark.thorough
def test_the_laboratorys_front_is_near_that_of_a_fine_grid():
    names = example("laboratory")
    grid = itertools.product(range(40, 121, 2), range(5, 241), names["CATALYSTS"])
    designs = (dict(zip(["temperature", "minutes", "catalyst"], row, strict=True)) for row in grid)
    best = np.array([names["experiment"](design) for design in designs])
    assert names["optimizer"].done and len(names["optimizer"].results().evaluations()) == 32
    assert share_of_hypervolume(names["front"].f * [1, -1], best * [1, -1]) > 0.85
    by_time = names["front"].table().sort_values("minutes").catalyst
    assert list(by_time.iloc[[0, -1]]) == ["palladium", "copper"]


@pytest.mark.thorough
def test_the_comparisons_table_has_the_medians_of_its_runs():
    runs = example("comparison")["study"].table()
    medians = runs.groupby(["problem", "algorithm"]).igd_plus.median()
    printed = np.array(re.findall(r"\d\.\d{3,}", Path("comparison.tex").read_text("utf-8")), float)
    assert len(runs) == 60 and len(medians) == 6
    assert all(np.isclose(printed, median, rtol=1e-3).any() for median in medians)
    assert {algorithm for _, algorithm in medians.groupby("problem").idxmin()} == {"omopso"}


@pytest.mark.slow
def test_the_settings_matter_in_the_order_that_the_page_gives():
    names = example("sensitivity")
    runs, explained = names["study"].table(), names["effects"].set_index("term").omega_sq
    order = ["crossover.rate", "mutation.eta", "crossover.eta"]
    assert len(runs) == 270 and explained[order].is_monotonic_decreasing
    assert (np.diff([runs.groupby(factor).igd_plus.mean().std() for factor in order]) < 0).all()


@pytest.mark.thorough
def test_the_portfolios_are_near_those_of_slsqp():
    names = {}
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert_drawn("portfolio")

    def least_risk(wanted):
        constraints = [
            {"type": "eq", "fun": lambda x: x.sum() - 1},
            {"type": "ineq", "fun": lambda x: x @ names["RETURNS"] - wanted},
        ]
        start, bounds = np.full(6, 1 / 6), [(0, 0.4)] * 6
        return minimize(
            lambda x: np.sqrt(x @ names["COVARIANCE"] @ x), start, bounds=bounds, constraints=constraints
        ).fun

    excess = [risk / least_risk(wanted) for risk, wanted in names["front"].f]
    assert min(excess) > 0.999 and np.median(excess) < 1.02
    assert 7.5 < names["choice"].f[0, 0] <= 8


@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_without_a_warning():
    pytest.importorskip("ipykernel")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbclient.NotebookClient(nbformat.read(NOTEBOOK, as_version=4)).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "small firms" in outputs[-1].data["text/plain"]
