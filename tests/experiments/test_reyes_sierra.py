"""The claims run in quick mode, the study files are the thesis's, and the verdicts follow the data."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import moojax as mj
from experiments.reproduction import Effort
from experiments.reyes_sierra import anova, conclusions, protocol
from experiments.reyes_sierra.__main__ import CLAIMS
from moojax.cli.study_file import read_study

plt.switch_backend("Agg")
OWN = [
    "C1",
    "C1-readings",
    "C2",
    "C2-crowding",
    "C4",
    "C6",
    "C7",
    *(pytest.param(c, marks=pytest.mark.thorough) for c in ("C2-readings", "C3", "C5", "C5-readings", "C9")),
]


@pytest.mark.parametrize("claim", OWN)
@pytest.mark.xdist_group("reyes-sierra")
def test_a_claim_runs_in_quick_mode(claim):
    findings = list(CLAIMS[claim](Effort(quick=True)))
    assert findings
    for finding in findings:
        assert finding.claim.startswith(claim[:2])
        assert "nan" not in finding.ours and "|" not in "".join(finding[:3])
    # These depend on no run, or hold at any size.
    if claim in ("C1", "C5", "C6"):
        assert findings[0].verdict.words == "holds"


@pytest.mark.parametrize(("name", "runs", "compilations"), [("anova1", 153_090, 21), ("anova2", 61_740, 7)])
def test_a_study_file_has_the_thesis_s_runs_problems_and_boxes(name, runs, compilations):
    study = read_study(Path(anova.__file__).with_name(f"{name}.toml"))
    assert [problem.n_var for problem in study["problems"].values()] == [30, 30, 30, 10, 12, 12, 22]
    boxes = {p: c["epsilon"] for c in study["configurations"] for p in np.atleast_1d(c["problem"])}
    assert boxes == {problem: protocol.EPSILON[problem] for problem in study["problems"]}
    # Planning thousands of configurations takes seconds, and only a size compiles again.
    grid = study.pop("grid")
    needs = mj.estimate(**study, grid={k: v if k == "pop_size" else v[-2:] for k, v in grid.items()})
    assert needs.compilations == compilations
    assert 7 * study["seeds"] * np.prod([len(levels) for levels in grid.values()]) == runs


def planted(sign):
    """Synthetic runs in which each of the thesis's conclusions is true, or with `sign` −1, reversed."""
    names = ["problem", *conclusions.FACTORS, "seed"]
    levels = [["zdt1", "dtlz2", "dtlz4"], [50, 200], [51, 201], [0.3, 0.97], [0.1, 0.5, "(0.1, 0.5)"]]
    table = pd.DataFrame(itertools.product(*levels, [1.5, 2.0], [1.5, 2.0], range(6)), columns=names)
    size, flights, ps, w, c1, c2 = (
        table[factor] == high for factor, high in zip(names[1:], [200, 201, 0.97, 0.5, 2, 2], strict=False)
    )
    on_dtlz2, on_dtlz4 = (np.where(table["problem"] == name, -1, 1) for name in ("dtlz2", "dtlz4"))
    main = (
        4 * size
        + 2 * flights
        + on_dtlz4 * ps * (3 + 2 * sign * c2)
        + on_dtlz2 * (3 * w + c2 * (4 - 2 * sign * w))
    )
    noise = np.random.default_rng(0).normal(0, 0.1, len(table))
    return table.assign(algorithm="omopso", scc=sign * main + 5 * c1 * (sign < 0) + noise)


@pytest.mark.parametrize(("sign", "expected"), [(1, "holds"), (-1, "does not hold")])
def test_the_verdicts_follow_planted_effects(sign, expected):
    findings = list(conclusions.effects(planted(sign), "scc", "planted"))
    assert [finding.verdict.words for finding in findings] == [expected] * 9
    assert f"zdt1 {4 * sign:+.1f} (ω² 0." in findings[0].ours


def test_a_significant_effect_that_is_tiny_is_no_difference():
    table = planted(1)
    table["scc"] /= 100
    assert next(conclusions.effects(table, "scc", "planted")).verdict.words == "no difference found"
    assert next(conclusions.winners(table, "scc", "planted")).verdict.words == "no difference found"


def test_a_level_that_beats_every_arm_is_found():
    findings = list(conclusions.winners(planted(1), "scc", "planted"))
    assert [finding.verdict.words for finding in findings] == ["holds in part", "holds in part", "holds"]
    assert "**dtlz4 0.3 (+4.0)**" in findings[0].ours


@pytest.mark.thorough
def test_effects_and_interactions_are_drawn(tmp_path):
    anova.draw(planted(1), "scc", tmp_path / "study")
    assert [plt.imread(path).std() > 0 for path in tmp_path.glob("study-scc-*.png")] == [True] * 4
