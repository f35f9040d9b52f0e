"""C8: CO-MOEA against NSGA-II and SPEA2 (section 3.4), and with OMOPSO's flight (section 4.9)."""

from collections.abc import Iterator, Mapping

import numpy as np

import moojax as mj
from experiments.reproduction import Effort, Finding, differs_as, exceeds, verdict
from experiments.reyes_sierra.protocol import (
    QUICK_SIZE,
    listed,
    mean_and_deviation,
    measure,
    problems,
)

# Mean error ratios of CO-MOEA, NSGA-II and SPEA2, and whether the thesis finds CO-MOEA the worst.
SMALL = {
    "deb": ((0.15, 0.13, 0.08), False),
    "kursawe": ((0.24, 0.28, 0.25), False),
    "kita": ((0.51, 0.46, 0.35), True),
    "tnk": ((0.15, 0.08, 0.06), True),
}
# CO-MOEA's error ratio; the success counts of the coevolutionary MOPSO and of OMOPSO alone.
LARGE = {"zdt1": (0.95, 33, 71), "zdt2": (0.98, 20, 89), "zdt3": (1.00, 17, 68)}
# A third of the least gap that the thesis calls worse.
LEAST_GAP = 0.05 / 3
UNCONVERGED, COLLAPSED = 0.9, 0.01
VARIATION = {"crossover.rate": 0.8}
# Other values for what the thesis leaves open. No two points of a scaled population are 2 apart.
READINGS = {
    "our choices": {},
    "100 members in all": {"pop_size": 100},
    "boxes without a margin": {"division.margin": 0.0},
    "a threshold T of 0.5": {"division.threshold": 0.5},
    "a population zero that keeps its members": {"front_share": 0.0},
    "distribution indices of 5": {"engine.crossover.eta": 5, "engine.mutation.eta": 5},
    "niches of radius 0.1": {"engine.sharing_radius": 0.1, "engine.mating_radius": 0.1},
    "niches of radius 0.01, and free mating": {"engine.sharing_radius": 0.01, "engine.mating_radius": 2.0},
}


def _coevolving(name: str) -> mj.Algorithm:
    """The thesis's 10,000 evaluations took 40 generations, so there are 250 members."""
    return mj.get_algorithm(name, pop_size=250, min_size=30, **{"archive.size": 100})


def _sweep(
    effort: Effort,
    problem: mj.Problem,
    algorithms: Mapping[str, mj.Algorithm],
    evaluations: int,
    seeds: int,
    study: str = "coevolution",
) -> mj.Results:
    if effort.quick:
        algorithms = {
            label: algorithm.replace(pop_size=QUICK_SIZE) for label, algorithm in algorithms.items()
        }
    return effort.sweep(
        f"{study}-{problem.name}-{evaluations}",
        problem,
        algorithms,
        evaluations=effort.size(evaluations, 100),
        seeds=effort.size(seeds, 3),
        indicators=["error_ratio", "scc", "scc_coarse"],
        keep="objectives",
    )


def few_variables(effort: Effort) -> Iterator[Finding]:
    for name in effort.size(list(SMALL), []):
        problem, (published, worst) = mj.get_problem(name), SMALL[name]
        own, spea2 = _coevolving("comoea"), mj.get_algorithm("spea2", **VARIATION)
        if problem.constrained:
            own = mj.DynamicPenalty(algorithm=own, archive=mj.archives.GridArchive(size=100))
            spea2 = mj.DynamicPenalty(algorithm=spea2)
        algorithms = {"comoea": own, "nsga2": mj.get_algorithm("nsga2", **VARIATION), "spea2": spea2}
        table = _sweep(effort, problem, algorithms, 10_000, 30).table()
        ratios = [table["error_ratio"][table["algorithm"] == label] for label in algorithms]
        yield Finding(
            f"C8. On {name} CO-MOEA's error ratio is {'' if worst else 'not '}above NSGA-II's "
            f"{'and' if worst else 'or'} SPEA2's",
            listed(published, ".2f"),
            ", ".join(mean_and_deviation(ratio, ".2f") for ratio in ratios),
            verdict(
                differs_as((published[0], theirs), ratios[0], rival, centre=np.mean)
                if worst
                else not exceeds(ratios[0], rival, LEAST_GAP, centre=np.mean)
                for theirs, rival in zip(published[1:], ratios[1:], strict=True)
            ),
        )


def other_readings(effort: Effort) -> Iterator[Finding]:
    """The thesis states no tolerance. We try 0.001, and that which gives NSGA-II its published ratio."""
    readings = effort.size(READINGS, {"our choices": {}})
    algorithms = {reading: _coevolving("comoea").replace(**changes) for reading, changes in readings.items()}
    algorithms |= {name: mj.get_algorithm(name, **VARIATION) for name in ("nsga2", "spea2")}
    for name in effort.size(["deb", "kursawe"], ["deb"]):
        problem, published = mj.get_problem(name), SMALL[name][0]
        results = _sweep(effort, problem, algorithms, 10_000, 30, "readings")
        distances = {
            label: [
                problem.distance_to_front(np.float64(f.f)) for f in results.select(algorithm=label).fronts()
            ]
            for label in algorithms
        }
        tolerances = 0.001, np.quantile(np.concatenate(distances["nsga2"]), 1 - published[1])
        for reading in readings:
            cells, checks = [], []
            for tolerance in tolerances:
                own, *rivals = (
                    [(run > tolerance).mean() for run in distances[label]]
                    for label in (reading, "nsga2", "spea2")
                )
                cells.append(f"Within {tolerance:.2g}: {listed(map(np.mean, (own, *rivals)), '.2f')}")
                checks += [not exceeds(own, rival, LEAST_GAP, centre=np.mean) for rival in rivals]
            claim = f"C8, with {reading}. Error ratios on {name}"
            yield Finding(claim, listed(published, ".2f"), ". ".join(cells), verdict(checks))


def many_variables(effort: Effort) -> Iterator[Finding]:
    for name, problem in problems(effort, LARGE).items():
        error_ratio, *successes = LARGE[name]
        algorithms = {label: _coevolving(label) for label in effort.size(["comoea", "comopso"], ["comoea"])}
        results = _sweep(effort, problem, algorithms, 20_000, 30)
        genetic = results.select(algorithm="comoea")
        ratios = genetic.table()["error_ratio"]
        collapsed = np.array([np.ptp(front.f[:, 0]) < COLLAPSED for front in genetic.fronts()])
        yield Finding(
            f"C8. On {name} CO-MOEA does not converge{', and collapses to a point' * (name == 'zdt2')}",
            f"Error ratio {error_ratio:.2f}",
            f"{mean_and_deviation(ratios, '.2f')}; {collapsed.sum()} of {len(collapsed)} fronts collapse",
            verdict([ratios.mean() >= UNCONVERGED, *[collapsed.mean() > 0.5] * (name == "zdt2")]),
        )
        if not effort.quick:
            baseline = {"omopso": mj.OMOPSO()}
            alone = measure(effort, f"alone-{name}", baseline, [name], size=100, flights=200, seeds=20)
            swarms = (
                results.select(algorithm="comopso").table()["scc"],
                alone["scc"],
            )
            yield Finding(
                f"C8. On {name} the coevolutionary MOPSO's SCC is below OMOPSO's",
                f"{successes[0]} against {successes[1]}",
                " against ".join(map(mean_and_deviation, swarms)),
                verdict([differs_as(successes, *swarms, centre=np.mean)]),
            )


def coevolution(effort: Effort) -> Iterator[Finding]:
    yield from few_variables(effort)
    yield from many_variables(effort)


CLAIMS = {"C8": coevolution, "C8-readings": other_readings}
