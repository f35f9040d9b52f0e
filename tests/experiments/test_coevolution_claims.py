import numpy as np
import pytest

from experiments.reproduction import Effort
from experiments.reyes_sierra import coevolution, theory
from experiments.smith import network


def test_without_inertia_loss_a_particle_follows_a_sine():
    # Ozcan and Mohan: with W = 1 and φ = 1, the period is six steps.
    w, pulls, bests = np.ones(1), np.full((2, 1), 0.5), np.zeros((2, 1))
    path = theory.fly(w, pulls, bests, np.zeros(1), np.ones(1), 12)
    np.testing.assert_allclose(path[:, 0], np.sin(np.pi * np.arange(13) / 3) / np.sin(np.pi / 3), atol=1e-12)
    np.testing.assert_allclose(theory.closed_form(w, pulls, bests, path[0], path[1], 12), path, atol=1e-12)


def test_the_models_optimum_tends_to_the_root_of_the_quadratic():
    assert theory.modelled_optimum(1e12) == pytest.approx((1 + np.sqrt(21)) / 10, abs=1e-4)


def test_one_max_is_solved_with_true_fitness_and_inheritance_is_free():
    rng = np.random.default_rng(0)
    assert theory.one_max(100, 0, 5, rng)[0] > 0.99
    right, evaluations = theory.one_max(10, 1, 20, rng)
    assert evaluations == 10 and right < 0.6


def test_the_exact_formulas_hold_in_quick_mode_too():
    findings = list(theory.CLAIMS["C10"](Effort(quick=True)))
    assert [finding.verdict.words for finding in findings[:2]] == ["holds", "holds"] and len(findings) == 5


@pytest.mark.thorough
@pytest.mark.parametrize("claim", [*coevolution.CLAIMS.values(), *network.CLAIMS.values()])
def test_a_claim_that_needs_runs_works_in_quick_mode(claim):
    findings = list(claim(Effort(quick=True)))
    assert findings and all(
        "nan" not in finding.ours and "|" not in "".join(finding[:3]) for finding in findings
    )
