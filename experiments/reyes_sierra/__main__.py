"""Reyes-Sierra (2006), claim by claim: `python -m experiments.reyes_sierra --help`."""

import importlib

from experiments.reproduction import main

_MODULES = (
    "rivals", "anova", "equal_cost", "adaptation", "constrained", "estimators", "schedules", "coevolution",
    "mechanism", "theory",
)  # fmt: skip
CLAIMS = {
    name: claim
    for module in _MODULES
    for name, claim in importlib.import_module(f"experiments.reyes_sierra.{module}").CLAIMS.items()
}
# Each pools the checks of the rows that start with its pattern.
HEADLINES = {
    "OMOPSO reaches the published IGD on ZDT1 and ZDT2": r"C1\. OMOPSO's mean IGD on zdt[12]",
    "OMOPSO solves ZDT4": r"C1\. OMOPSO's mean IGD on zdt4 is",
    "Its success counts stand against five rivals' as published": r"C1\. On \w+ each rival's SCC",
    "Larger swarms and longer runs help": r"C2, first ANOVA, success count\. A (larger|longer)",
    "At equal cost, a larger swarm beats a longer run": r"C2, first ANOVA, success count\. At",
    "Higher Ps, W and C2 help, and C1 is immaterial": r"C2, \w+ ANOVA, success count\. (A higher|C1)",
    "Bandits that learn these settings lose little against the fixed ones": r"C3\. .* loses at most",
    "OMOPSO solves six of seven constrained problems": r"C4\. The front",
    "FI5 and FA3 are the best ways to estimate objectives": r"C5\. FI5 and FA3",
    "The schedules of inheritance save 19% to 79% of the evaluations": r"C6\.",
    "Saving a third costs no quality, and saving half still beats NSGA-II and SPEA2": r"C7\. Saving",
    "The coevolutionary GA matches NSGA-II and SPEA2 on two easy problems": r"C8\. On (deb|kursawe)",
    "It does so with boxes that have no margin": r"C8, with boxes",
}

if __name__ == "__main__":
    main(CLAIMS, HEADLINES)
