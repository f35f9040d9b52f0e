"""Smith's claims run in quick mode, and their full set-ups are the thesis's."""

import numpy as np
import pytest

import moojax as mj
from experiments.reproduction import Effort
from experiments.smith import dominance, network, sets, setups
from moojax.algorithms.annealing import SeveralVariables
from moojax.operators import AdaptiveScales, FixedScale

CLAIMS = dominance.CLAIMS | sets.CLAIMS | network.CLAIMS
ROWS = {
    "1": 4,
    "1-readings": 3,
    "1-default": 2,
    "2": 4,
    "3": 4,
    "4": 1,
    "5": 8,
    "6": 2,
    "7": 3,
    "8": 7,
    "9": 2,
    "10": 2,
    "10-readings": 3,
}
# Each of these compiles programs that no other claim needs.
THOROUGH = [*"456789", "10", "10-readings"]


@pytest.mark.filterwarnings("ignore::moojax.errors.MoojaxWarning")
@pytest.mark.parametrize(
    "claim", [pytest.param(c, marks=[pytest.mark.thorough] * (c in THOROUGH)) for c in CLAIMS]
)
@pytest.mark.xdist_group("smith")
def test_a_claim_gives_its_rows_in_quick_mode(claim):
    findings = list(CLAIMS[claim](Effort(quick=True)))
    assert len(findings) == ROWS[claim]
    assert all(f.claim.startswith(claim[0]) and "nan" not in f.ours for f in findings)


def test_a_relation_needs_a_significant_difference_of_a_tenth():
    low = np.arange(20)
    assert [setups.is_lower(low, b) for b in (low + 15, low + 2, low - 15, low)] == [True, None, False, None]
    assert setups.is_lower(low + 1000, low + 1015) is None


def test_the_full_optimisers_have_the_settings_of_the_thesis():
    full, (dtlz1, *_, dtlz7) = Effort(quick=False), setups.CHAPTER_3
    assert setups.optimiser(full, dtlz1, "mosa-adaptive") == mj.MOSA(
        scales=AdaptiveScales(), cooling=mj.Cooling(share=3000 / 5000)
    )
    for label in ("mosa-adaptive", "nam-park"):
        annealer = setups.optimiser(full, dtlz7, label)
        assert (annealer.scales, annealer.perturbation) == (FixedScale(size=0.1), SeveralVariables())
    assert setups.optimiser(full, setups.CHAPTER_4[0], "samosa") == mj.SAMOSA(scales=FixedScale())
    assert setups.optimiser(full, dtlz1, "nsga2").mutation == mj.PolynomialMutation(eta=15, rate=1)
