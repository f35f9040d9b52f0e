"""Mostaghim (2004), claim by claim: `python -m experiments.mostaghim --help`."""

from experiments.mostaghim import (
    antenna,
    covering,
    force_field,
    readings,
    subdivision,
    swarm_archives,
    swarms,
    trees,
)
from experiments.reproduction import main

_MODULES = antenna, covering, force_field, subdivision, swarm_archives, swarms, readings, trees
_FOUND = {name: claim for module in _MODULES for name, claim in module.CLAIMS.items()}
CLAIMS = {name: _FOUND[name] for name in sorted(_FOUND, key=lambda name: int(name.partition("-")[0]))}
# Each pools the checks of the rows that start with its pattern.
HEADLINES = {
    "The sigma metric has the tabled numbers of reference lines": r"1\.",
    "Quad-trees keep the same points as a list": r"2\. The trees",
    "Sigma guides spread two-objective fronts better than Dtree guides and SPEA2": r"3, prose\. \w+: D",
    "Sigma guides converge better than those two": r"3, prose\. \w+: C",
    "Random guides do worst": r"3, prose\. Random",
    "With three and four objectives, Sigma guides spread best on GSP alone": r"4, prose\. \w+: D",
    "Swarm size, turbulence, archive size and inertia act as tabled, by the listing": r"5, listing",
    "They do so by the prose": r"5, prose",
    "A second, covering run closes the gaps in a front": r"6, listing",
    "An ε-archive has the tabled size, and is as good as clustering": r"7, listing",
    "Recovering fills the holes that subdivision leaves": r"8\. HMOEA|9\. Antenna",
    "On the antenna, the swarm beats SPEA2 and HMOEA": r"9, listing\. The",
    "On the force field, the swarm beats SPEA2, by the listing": r"10, listing\. (Force|MOPSO beats)",
    "It does so by the prose": r"10, prose\. (Force|MOPSO beats)",
}

if __name__ == "__main__":
    main(CLAIMS, HEADLINES)
