"""Chapter 8: "a+b" is a multi-objective islands and b single-objective ones."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import moojax as mj
from experiments.pilat.scoring import Fronts, against_table, best_of, is_better, objectives, run, volumes
from experiments.pilat.settings import OPERATORS, OTHER_SEEDS, READINGS, TABLE_SEEDS, moga, problem, ring
from experiments.reproduction import Effort, Finding, verdict

_EVERY, _STEPS, _MEMBERS, _TOTAL = 10, 50, 20, 400
_PROBLEMS = ("zdt1", "zdt2", "zdt6")


@functools.cache
def _runs(
    effort: Effort,
    letter: str,
    name: str,
    a: int,
    extra: str,
    evaluations: int | None = None,
    reading: str = "",
) -> mj.Results:
    """`a` islands that share 400 points, and an `extra` "soga", "moga" or "none", for 200 generations."""
    islands = effort.size(a + (extra == "moga"), 2)
    algorithm, rounds = moga(effort, letter, _TOTAL // a), effort.size(20, 1)
    changes = READINGS.get(reading, {})
    algorithm = algorithm.replace(**changes)
    if islands > 1:
        algorithm = ring(algorithm, islands)
    if extra == "soga":
        search = {"every": _EVERY, "steps": _STEPS, "members": _MEMBERS, "scaled": False, **OPERATORS}
        algorithm = mj.get_algorithm("mogasols", algorithm=algorithm, **search).replace(**changes)
    generations = rounds * (_EVERY + _STEPS * (extra == "soga"))
    limit = {"evaluations": evaluations} if evaluations else {"generations": generations}
    stored = "-".join(map(str, ["mogasols", letter, name, a, extra, evaluations or "thesis", *changes]))
    seeds = TABLE_SEEDS if name == "dtlz4" and not reading else OTHER_SEEDS
    return run(effort, stored, problem(effort, name), algorithm, seeds, **limit)


def _spent(results: mj.Results) -> int:
    return int(results.table()["evaluations"].max())


def fronts(
    effort: Effort, letter: str, name: str, a: int, equal: bool, extras: Sequence[str] = ("none", "moga")
) -> Fronts:
    """With `equal`, the others get the evaluations that a+1 used."""
    searched = _runs(effort, letter, name, a, "soga")
    budget = (_spent(searched),) if equal else ()
    others = {
        f"{a + (extra == 'moga')}+0": _runs(effort, letter, name, a, extra, *budget) for extra in extras
    }
    return {label: objectives(results) for label, results in {f"{a}+1": searched, **others}.items()}


def _budgets(claim: str) -> Iterator[tuple[bool, str]]:
    yield False, claim
    yield True, f"{claim.partition('.')[0]}, at equal evaluations"


def _table(
    effort: Effort, letter: str, claim: str, published: str, beats: Mapping[str, list[str]]
) -> Iterator[Finding]:
    for equal, title in _budgets(claim):
        yield against_table(title, published, beats, fronts(effort, letter, "dtlz4", 1, equal))


def s1(effort: Effort) -> Iterator[Finding]:
    claim = "S1. NSGA-II on DTLZ4: the search helps (Table 8.2)"
    return _table(effort, "N", claim, "1+1, 2+0, 1+0", {"1+1": ["2+0", "1+0"]})


def s1_readings(effort: Effort) -> Iterator[Finding]:
    for reading in READINGS:
        found = {
            label: objectives(_runs(effort, "N", "dtlz4", 1, extra, reading=reading))
            for label, extra in (("1+1", "soga"), ("2+0", "moga"), ("1+0", "none"))
        }
        yield against_table(f"S1, with {reading}", "1+1, 2+0, 1+0", {"1+1": ["2+0", "1+0"]}, found)


def s2(effort: Effort) -> Iterator[Finding]:
    claim = "S2. HD-IBEA on DTLZ4: it does not (Table 8.3)"
    return _table(effort, "H", claim, "2+0, 1+0, 1+1", {"2+0": ["1+0", "1+1"], "1+0": ["1+1"]})


def s3(effort: Effort) -> Iterator[Finding]:
    for equal, title in _budgets("S3. A search helps more than another island (NSGA-II)"):
        scores = {name: volumes(fronts(effort, "N", name, 4, equal)) for name in _PROBLEMS}
        helps = [is_better(found["4+1"], best_of(found, ["4+0", "5+0"])) for found in scores.values()]
        means = (
            f"{name.upper()}: " + ", ".join(f"{label} {hv.mean():.3f}" for label, hv in found.items())
            for name, found in scores.items()
        )
        yield Finding(title, "On most problems", "; ".join(means), verdict(helps))


def s4(effort: Effort) -> Iterator[Finding]:
    counts = (1, 4, 8)
    for equal, title in _budgets("S4. The gain grows with the islands (HD-IBEA on ZDT2)"):
        found = [fronts(effort, "H", "zdt2", a, equal, ["none"]) for a in counts]
        scores = volumes({label: runs for part in found for label, runs in part.items()})
        gains = [scores[f"{a}+1"] - scores[f"{a}+0"] for a in counts]
        listed = ", ".join(f"{gain.mean():+.3f} at {a}" for a, gain in zip(counts, gains, strict=True))
        # A loss that shrinks is no gain, so the last must be above 0 too.
        checks = [is_better(gains[-1], gains[0]), is_better(scores["8+1"], scores["8+0"])]
        yield Finding(title, "Grows from 1 to 8 islands", f"Gain of a+1 over a+0: {listed}", verdict(checks))


def s5(effort: Effort) -> Iterator[Finding]:
    """The thesis does not say with how many islands."""
    found = {a: volumes(fronts(effort, "N", "zdt1", a, False, ["none"])) for a in (1, 4)}
    ours = "; ".join(
        f"{a}+0 {s[f'{a}+0'].mean():.3f}, {a}+1 {s[f'{a}+1'].mean():.3f}" for a, s in found.items()
    )
    checks = (is_better(scores[f"{a}+0"], scores[f"{a}+1"]) for a, scores in found.items())
    yield Finding("S5. The search harms NSGA-II on ZDT1", "Significantly", ours, verdict(checks))


def s5_readings(effort: Effort) -> Iterator[Finding]:
    for reading in READINGS:
        scores = volumes(
            {
                label: objectives(_runs(effort, "N", "zdt1", 1, extra, reading=reading))
                for label, extra in (("1+0", "none"), ("1+1", "soga"))
            }
        )
        ours = ", ".join(f"{label} {hv.mean():.3f}" for label, hv in scores.items())
        yield Finding(f"S5, with {reading}", "1+0 beats 1+1", ours, verdict([is_better(*scores.values())]))


def s6(effort: Effort) -> Iterator[Finding]:
    def added(letter: str, name: str, a: int) -> float:
        searched, plain = (_spent(_runs(effort, letter, name, a, extra)) for extra in ("soga", "none"))
        return searched / plain - 1

    shares = {1: added("N", "dtlz4", 1), 4: added("N", "zdt1", 4), 8: added("H", "zdt2", 8)}
    ours = ", ".join(f"{a}+1 adds {share:.0%}" for a, share in shares.items())
    claim = "S6. The search adds a quarter to the evaluations of one island of 400"
    yield Finding(claim, "25%", ours, verdict([shares[1] == 0.25]))


CLAIMS = {
    "S1": s1,
    "S1-readings": s1_readings,
    "S2": s2,
    "S3": s3,
    "S4": s4,
    "S5": s5,
    "S5-readings": s5_readings,
    "S6": s6,
}
