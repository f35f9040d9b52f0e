"""The claims run in quick mode, and the swarms' verdicts follow the data."""

import numpy as np
import pytest

import moojax as mj
from experiments.mostaghim import swarm_runs, swarms
from experiments.mostaghim.__main__ import CLAIMS
from experiments.reproduction import Effort


def number(name):
    return int(name.partition("-")[0])


def test_all_ten_claims_are_there_in_order():
    assert list(dict.fromkeys(map(number, CLAIMS))) == list(range(1, 11))


# The two readings share their code.
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.thorough] * (name == "6-readings"))
        for name in CLAIMS
        if not name.endswith("listing")
    ],
)
@pytest.mark.xdist_group("mostaghim")
def test_a_claim_runs_in_quick_mode(name):
    findings = list(CLAIMS[name](Effort(quick=True)))
    assert findings
    for finding in findings:
        assert finding.claim.startswith(str(number(name)))
        assert "|" not in "".join(finding[:3])
    if name == "1":
        assert findings[0].verdict.words == "holds"


def test_the_baseline_is_the_preset():
    baseline, preset = swarm_runs.ZDT1.swarm("prose"), mj.get_algorithm("sigmamopso-mostaghim")
    for setting in (*swarm_runs.FLIGHT, "pop_size", "archive", "at_bound", "replace_rate"):
        assert getattr(baseline, setting) == getattr(preset, setting)
    assert baseline.guide.scaled == preset.scaled


@pytest.mark.parametrize(
    ("reach", "verdict"),
    [((1, 0.5, 0.2), "holds"), ((1, 1, 0.2), "holds in part"), ((0.2, 0.5, 1), "does not hold")],
)
def test_the_verdict_on_diversity_follows_how_far_each_method_reaches(reach, verdict, monkeypatch):
    def synthetic(effort, case, method, reading):
        end = dict(zip(["Sigma", "Dtree", "SPEA2"], reach, strict=True))[method]
        angles = np.random.default_rng(0).uniform(0, end * np.pi / 2, (20, 50))
        return list(np.stack([np.cos(angles), np.sin(angles)], axis=2))

    monkeypatch.setattr(swarms, "fronts", synthetic)
    assert next(swarms.two_objectives(Effort(quick=True), "prose")).verdict.words == verdict
