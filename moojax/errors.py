"""The errors moojax raises on purpose. Each message names the cause in the user's words."""

import difflib
import inspect
import itertools
import os
import re
import traceback
import unicodedata
import warnings
from collections.abc import Iterable, Mapping

__all__ = [
    "DamagedFileError",
    "DifferentStudyError",
    "EvaluationError",
    "MoojaxError",
    "MoojaxWarning",
    "OptionError",
    "UsageError",
]


class MoojaxError(Exception):
    """Base of every error below. The command line prints these as one line."""


class UsageError(MoojaxError, ValueError):
    """A wrong argument or input."""


class OptionError(UsageError, TypeError):
    """An unknown keyword, or a value of the wrong kind."""


class DamagedFileError(UsageError):
    """A stored result or checkpoint cannot be read back whole."""


class DifferentStudyError(UsageError):
    """`out` already holds something else, and was left untouched."""


class EvaluationError(MoojaxError, RuntimeError):
    """A black box failed on its whole first batch, or on the command line kept failing later."""


class MoojaxWarning(UserWarning):
    """A run finished, but its result needs care."""


def how_to_install(extra: str) -> str:
    """The advice for a missing optional package. moojax is not on PyPI, so it is installed by path."""
    return f"Install moojax with its '{extra}' extra: in its repository, run pip install \".[{extra}]\""


def warn(message: str) -> None:
    """A `MoojaxWarning` that points to the line which called moojax."""
    package, frames = os.path.dirname(__file__) + os.sep, traceback.walk_stack(inspect.currentframe())
    inside = itertools.takewhile(lambda entry: entry[0].f_code.co_filename.startswith(package), frames)
    warnings.warn(message, MoojaxWarning, stacklevel=1 + sum(1 for _ in inside))


# What users bring with them from pymoo, where the nearest spelling would mislead.
_FOR_PYMOOS = {
    "minimize": "run", "Choice": "Categorical", "ElementwiseProblem": "BlackBox", "PM": "PolynomialMutation",
    "xl": "lower", "xu": "upper", "vars": "variables", "n_ieq_constr": "constraints", "prob": "rate",
    "termination": "evaluations", "n_eval": "evaluations", "n_gen": "generations", "sampling": "initial",
    "verbose": "progress", "save_history": "history", "ref_dirs": "pop_size",
}  # fmt: skip
_SIGNS = str.maketrans({"+": "plus", "σ": "sigma", "ε": "epsilon"})
# Between two digits a separator is part of the name: 1-2 is not 12.
_SEPARATOR = re.compile(r"(?<=[^\W\d_])[-\s_/‐-―]+(?=\w)|(?<=\d)[-\s_/‐-―]+(?=[^\W\d_])")


def _folded(name: object) -> str:
    """What the spellings of a name share: `NSGA-II`, `NSGAII` and `nsga_2` all give `nsga2`."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name))).strip().lower()
    text = _SEPARATOR.sub("", text.translate(_SIGNS))
    return re.sub("i{2,3}(?=$|plus$)", lambda numeral: str(len(numeral[0])), text)


def lookup(name: object, known: Iterable[str], aliases: Mapping[str, str] | None = None) -> str | None:
    """The one known name that this is a spelling of, or that it is an alias for. None if there is none."""
    names = list(known)
    if not isinstance(name, str) or name in names:
        return name if isinstance(name, str) else None
    spellings = {own: own for own in names} | {a: own for a, own in (aliases or {}).items() if own in names}
    found = {own for spelling, own in spellings.items() if _folded(spelling) == _folded(name)}
    return found.pop() if len(found) == 1 else None


def resolve(kind: str, name: object, known: Iterable[str], aliases: Mapping[str, str] | None = None) -> str:
    """As `lookup`, but an unknown name is refused with a suggestion."""
    names = list(known)
    if (found := lookup(name, names, aliases)) is None:
        raise OptionError(unknown(kind, name, names))
    return found


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one as a suggestion."""
    names = list(known)
    folded = {_folded(candidate): candidate for candidate in names}
    close = difflib.get_close_matches(_folded(name), folded, n=1)
    if (ours := _FOR_PYMOOS.get(str(name))) in names:
        close = [_folded(ours)]
    if close:
        return f"Unknown {kind} {name!r}. Did you mean {folded[close[0]]!r}?"
    if not names:
        return f"Unknown {kind} {name!r}. There are none to choose from."
    listed = ", ".join(names[:20]) + (", …" if len(names) > 20 else "")
    return f"Unknown {kind} {name!r}. Choose from: {listed}."
