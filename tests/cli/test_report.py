import csv
from html.parser import HTMLParser

import jax.numpy as jnp
import pytest

import moojax as mj
from moojax.cli import main
from moojax.plot.report import figures

pytestmark = pytest.mark.filterwarnings("ignore::moojax.errors.MoojaxWarning")
NAME = "<b>&_%"
PROBLEM = mj.Problem(
    lambda x, p: jnp.stack([x[0], 1 - x[0] + x[1:].sum()]), [0] * 5, [1] * 5,
    constraints=lambda x, p: x[1:2] - p["limit"], params={"limit": 2.0}, name=NAME,
)  # fmt: skip
ALGORITHM = {"=1+1": mj.NSGA2(pop_size=8)}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.findings = self.text.partition("Findings")[2].partition("Tables")[0]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def study():
    grid = {"generations": [1, 40], "problem.limit": [2.0, -1.0]}
    return mj.sweep([PROBLEM], ALGORITHM, grid=grid, seeds=6, history=20)


def report(results, folder, *options):
    results.save(folder / "study.nc")
    assert main(["report", str(folder / "study.nc"), *map(str, options)]) == 0
    return Page(folder / "study.html")


def test_the_page_opens_with_the_findings_and_stands_alone(study, tmp_path):
    page = report(study, tmp_path, "--tables", tmp_path / "tables", "--indicator", "igd_plus")
    assert f"On {NAME} (limit=2), =1+1 (max_generations=40) has the best median igd_plus" in page.findings
    assert "It is significantly better than =1+1 (max_generations=1)" in page.findings
    assert f"On {NAME} (limit=2), the variance is explained by max_generations" in page.findings
    assert "No feasible point was found in 12 of 24 runs" in page.findings
    order = [
        page.text.index(heading) for heading in ("Findings", "Tables", "Figures", "Settings and versions")
    ]
    assert order == sorted(order)
    designs = page.text.partition("Designs")[2].partition("Tables")[0]
    best = study.select(**{"problem.limit": 2.0}).pooled()
    assert f"{best.x[0, 0]:.6g}" in designs and "limit=-1" not in designs
    assert not {"b", "script"} & set(page.tags)
    assert page.tags.count("img") >= 5
    assert all(link.startswith("data:") for link in page.links)
    assert f"jax {study.metadata['versions']['jax']}" in page.text
    with open(tmp_path / "tables" / "compare_hv.csv", encoding="utf-8") as file:
        assert [row["algorithm"] for row in csv.DictReader(file)] == ["'=1+1"] * 4
    assert r"\textless{}b\textgreater{}\&\_\%" in (tmp_path / "tables" / "anova_hv.tex").read_text()
    assert "max_generations" in (tmp_path / "tables" / "anova_ranks_hv.md").read_text()


def test_one_run(study, tmp_path):
    run = study.select(max_generations=40, status="ok", seed=0)
    findings = report(run, tmp_path).findings
    assert f"the one run of =1+1 reached hv {run.table().hv[0]:.4g}" in findings
    assert "No run failed" in findings


def test_every_run_failed(study, tmp_path):
    findings = report(study.select(status="infeasible"), tmp_path).findings
    assert "no run has a value of hv" in findings
    assert "has the best" not in findings


def test_no_indicators_and_no_history(tmp_path):
    page = report(mj.sweep([PROBLEM], ALGORITHM, generations=2, indicators=[]), tmp_path)
    assert "without indicators" in page.findings
    assert "recorded no history" in page.text
    assert page.tags.count("img") == 1


@pytest.mark.thorough
def test_a_large_study_is_bounded_and_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "MOST_PROBLEMS", 1)
    grid = {"problem.limit": [1.0 + k for k in range(22)], "mutation.eta": [1.0 + k for k in range(14)]}
    page = report(mj.sweep([PROBLEM], ALGORITHM, grid=grid, generations=3, keep="indicators"), tmp_path)
    for said in (
        "2 more problems",
        "Left out: 2 lower-ranked rows",
        "Left out: 21 problems",
        "No fronts are drawn",
    ):
        assert said in page.text
    assert (tmp_path / "study.html").stat().st_size < 1e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "study.nc"], ".html"),
        (["--out", "missing/page.html"], "does not exist"),
        (["--tables", "study.nc"], "needs a folder"),
        (["--indicator", "igd_pluss"], "Did you mean 'igd_plus'"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(study, tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    study.save("study.nc")
    assert main(["report", "study.nc", *options]) != 0
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.html"))
    assert len(mj.load("study.nc")) == len(study)
