"""The surveyed algorithms' hypervolumes, and those of public implementations. Needs the `bench` extra.

python -m experiments.quality.surveyed [fronts] [peers] [ants]
"""

import random
import sys
from collections.abc import Iterable

import numpy as np

import moojax as mj
from experiments.reproduction import print_table
from moojax.archives import GridArchive

POP_SIZE, BUDGET, SEEDS, PEER_SEEDS, DIVISIONS = 100, 25_000, 10, 5, 8
PROBLEMS = {"zdt1": mj.get_problem("zdt1", n_var=30), "dtlz2": mj.get_problem("dtlz2", n_var=12, n_obj=3)}
NAMES = [
    "nsga2", "ar1", "cnsga2", "npga", "npga2", "pesa", "pesa2", "microga", "lexicographic",
    "normalconstraint", "epsilonconstraint", "dcmogades", "nspso", "maximinpso", "mopso-niching",
    "mopso-dominance", "mopso-stripes",
]  # fmt: skip


def median_volume(fronts: Iterable[np.ndarray]) -> str:
    return f"{np.median([mj.indicators.hypervolume(np.float64(f), 1.1) for f in fronts]):.3f}"


def ours(problem: str, algorithm: mj.Algorithm | str) -> str:
    results = mj.run(
        PROBLEMS[problem], algorithm, evaluations=BUDGET, seeds=SEEDS, indicators=[], progress=False
    )
    return median_volume(front.f for front in results.fronts())


def platypus_pesa2(name: str, seed: int) -> np.ndarray:
    import platypus

    random.seed(seed)
    problem = platypus.ZDT1() if name == "zdt1" else platypus.DTLZ2(3, 12)
    variator = platypus.GAOperator(platypus.SBX(0.9, 15), platypus.PM(1, 20))
    algorithm = platypus.PESA2(problem, POP_SIZE, DIVISIONS, POP_SIZE, variator=variator)
    algorithm.run(BUDGET)
    return np.array([solution.objectives[:] for solution in algorithm.result])


def pygmo_nspso(name: str, seed: int, mechanism: str) -> np.ndarray:
    """With the paper's weights. pygmo's own defaults are far smaller, and never reach ZDT1's front."""
    import pygmo

    problem = pygmo.zdt(1, 30) if name == "zdt1" else pygmo.dtlz(2, 12, 3)
    paper = {"c1": 2.0, "c2": 2.0, "chi": 1.0, "leader_selection_range": 20 if mechanism == "max min" else 5}
    swarm = pygmo.nspso(gen=BUDGET // POP_SIZE - 1, diversity_mechanism=mechanism, seed=seed, **paper)
    return pygmo.algorithm(swarm).evolve(pygmo.population(problem, POP_SIZE, seed=seed)).get_f()


def fronts() -> None:
    print_table(["Name", *PROBLEMS], ([f"`{name}`", *(ours(p, name) for p in PROBLEMS)] for name in NAMES))


def peers() -> None:
    grid = GridArchive(size=POP_SIZE, divisions=DIVISIONS)
    cases = [
        (mj.PESA2(archive=grid), "Platypus", platypus_pesa2),
        (mj.NSPSO(), "pygmo", lambda name, seed: pygmo_nspso(name, seed, "crowding distance")),
        (mj.MaximinPSO(), "pygmo", lambda name, seed: pygmo_nspso(name, seed, "max min")),
    ]
    rows = (
        [
            type(own).__name__,
            name,
            ours(name, own),
            median_volume(run(name, s) for s in range(PEER_SEEDS)),
            peer,
        ]
        for own, peer, run in cases
        for name in PROBLEMS
    )
    print_table(["Algorithm", "Problem", "moojax", "Peer", "Library"], rows)


def ants() -> None:
    """IGD+ as a share of that without evaporation, where the trails stay even: a random search."""
    rows = []
    for problem, components in (("tsp", "edges"), ("assignment", "places"), ("knapsack", "places")):
        colony = mj.AntColony(components=components)
        rivals = {
            "m-ACO1": colony,
            "m-ACO4": colony.replace(colonies="one"),
            "No pheromone": colony.replace(evaporation=0),
            "nsga2": mj.NSGA2(),
        }
        table = mj.sweep([problem], rivals, evaluations=BUDGET, seeds=PEER_SEEDS, progress=False).table()
        distance = table.groupby("algorithm")["igd_plus"].median()
        rows.append([problem, *(f"{distance[name] / distance['No pheromone']:.2f}" for name in rivals)])
    print_table(["Problem", *rivals], rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (fronts, peers, ants)}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"There is no table {unknown.pop()!r}. Choose from {', '.join(tables)}.")
    for name in sys.argv[1:] or tables:
        tables[name]()
