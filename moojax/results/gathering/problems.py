"""Which problems of several results are one and the same."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from moojax.errors import UsageError, lookup, warn
from moojax.results.levels import changes_problem
from moojax.results.scoring import Described

UNNAMED = "unnamed"
_DECLARED = ("objective_names", "maximize", "variable_names", "lower", "upper", "constrained", "params")
# Which results, and which of their problems.
Origin = tuple[int, int]


def free_name(name: str, taken: Container[str]) -> str:
    return next(new for k in range(2, 10**6) if (new := f"{name} ({k})") not in taken)


def n_var(problem: Described) -> int | None:
    """None for another program's problem, if its files do not say."""
    return problem["n_var"] if "imported" in problem else len(problem["variable_names"])


def _options(problem: Described) -> dict[str, object]:
    """A benchmark's options apart from its sizes, which may be stated or left at their defaults."""
    return {name: v for name, v in problem.get("options", {}).items() if name not in ("n_var", "n_obj", "l")}


def _family(problem: Described) -> str:
    return problem.get("benchmark", problem["name"])


def _are_namesakes(a: Described, b: Described) -> bool:
    """A study may have given its problem a label beside its own name."""
    ours, theirs = ({_family(p), p["name"], p.get("function", p["name"])} for p in (a, b))
    alike = any(lookup(name, [other]) for name in ours for other in theirs)
    return alike and len(a["maximize"]) == len(b["maximize"])


def _are_one(a: Described, b: Described) -> bool:
    if "imported" not in a and "imported" not in b:
        alike = all(a.get(part) == b.get(part) for part in _DECLARED)
        return alike and _family(a) == _family(b) and _options(a) == _options(b)
    # What another program's files do not say is taken to be as in the results that they join.
    unnamed = any(p["name"] == UNNAMED for p in (a, b)) and len(a["maximize"]) == len(b["maximize"])
    sized = None in (n_var(a), n_var(b)) or n_var(a) == n_var(b)
    by_name = "by name" in (a.get("imported"), b.get("imported"))
    return (unnamed or _are_namesakes(a, b)) and sized and (by_name or _options(a) == _options(b))


def _code_differs(a: Described, b: Described) -> bool:
    same_trace = "trace" in a and a["trace"] == b.get("trace")
    return "version" in a and "version" in b and a["version"] != b["version"] and not same_trace


class Problems:
    """The distinct problems of some studies.

    Attributes:
        described: Each one's description, under a name that tells it from the others.
        levels: Each one's levels of the factors that change the problem.
        true_fronts: Where each one's true front is stored, if anywhere.
        places: The index in those lists of each study's problems that have runs.
    """

    def __init__(self, studies: Sequence[Described], used: Sequence[np.ndarray]) -> None:
        self.described: list[dict[str, Any]] = []
        self.levels: list[dict[str, object]] = []
        self.true_fronts: list[Origin | None] = []
        self.places: dict[Origin, int] = {}
        self._studies: list[set[int]] = []
        found = [(k, variant) for k, variants in enumerate(used) for variant in np.unique(variants).tolist()]
        levels = {
            (k, entry["problem"]): {n: v for n, v in entry["factors"].items() if changes_problem(n)}
            for k, study in enumerate(studies)
            for entry in study["configurations"]
        }

        def vagueness(origin: Origin) -> tuple[bool, bool, bool]:
            problem = studies[origin[0]]["problems"][origin[1]]
            return "imported" in problem, problem["name"] == UNNAMED, n_var(problem) is None

        for origin in sorted(found, key=vagueness):
            self._add(origin, studies[origin[0]]["problems"][origin[1]], levels[origin])

    def is_alone(self, place: int) -> bool:
        """Whether only one of the studies has this problem."""
        return len(self._studies[place]) == 1

    def _add(self, origin: Origin, problem: Described, levels: dict[str, object]) -> None:
        others = [place for place, studies in enumerate(self._studies) if origin[0] not in studies]
        same = [place for place in others if _are_one(self.described[place], problem)]
        if len(same) > 1:
            named = [
                k for k in same if (self.described[k]["name"], self.levels[k]) == (problem["name"], levels)
            ]
            if len(named) != 1:
                raise UsageError(
                    f"The runs on {problem['name']!r} could belong to {len(same)} of the other results' "
                    "problems. Give from_fronts that problem itself, or select() one of them."
                )
            same = named
        place = same[0] if same else self._new(problem, levels, others)
        known = self.described[place]
        if known["maximize"] != problem["maximize"]:
            raise UsageError(
                f"{known['name']} has maximize={known['maximize']} in some of the results, and "
                f"{problem['maximize']} in others. Import its runs on their own, with the problem itself: "
                "from_fronts(..., problem=problem), or --problem file.py."
            )
        if _code_differs(known, problem):
            warn(f"The code of {known['name']} differs between the results. It is taken to be one problem.")
        self.places[origin] = place
        self._studies[place].add(origin[0])
        if self.true_fronts[place] is None and problem["scale_from"] == "true front":
            self.true_fronts[place] = origin
            known |= {part: problem[part] for part in ("scale_from", "reference_given") if part in problem}

    def _new(self, problem: Described, levels: dict[str, object], others: Sequence[int]) -> int:
        name = problem["name"]
        rivals = [self.described[place] for place in others if _are_namesakes(self.described[place], problem)]
        if any((self.described[k]["name"], self.levels[k]) == (name, levels) for k in others):
            name = free_name(name, {each["name"] for each in self.described})
        if name != problem["name"] or (rivals and "imported" in problem):
            sizes = [n_var(each) for each in (problem, *rivals[:1])]
            cause = (
                f"has {sizes[0]} variables, not {sizes[-1]}"
                if sizes[0] != sizes[-1]
                else "is defined otherwise"
            )
            warn(f"A later {_family(problem)} {cause}, so its runs are kept apart, as {name!r}.")
        self.described.append({**problem, "name": name})
        self.levels.append(levels)
        self.true_fronts.append(None)
        self._studies.append(set())
        return len(self.described) - 1
