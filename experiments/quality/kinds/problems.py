"""The problems of each kind, and the peers that suit them."""

import functools
import importlib
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import moojax as mj
from experiments.quality.kinds import synthetic


class Entry(NamedTuple):
    build: Callable[[], mj.Problem]
    scale: Callable[[], np.ndarray] | None = None
    """The ideal and nadir points. Without them, those of the best front that was found."""


class Kind(NamedTuple):
    peers: tuple[str, ...]
    tuned_on: dict[str, Entry]
    held_out: dict[str, Entry]


def _bbob(function: int, n_var: int, instance: int) -> tuple[str, Entry]:
    name = f"bbob-f{function}-d{n_var}"

    @functools.cache
    def opened() -> tuple[object, object]:
        import cocoex

        chosen = f"function_indices:{function} dimensions:{n_var}"
        suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", chosen)
        return suite[0], suite

    def build() -> mj.Problem:
        def values(x: np.ndarray) -> np.ndarray:
            return np.array(list(map(opened()[0], x)))

        return mj.BlackBox(
            values, [-5] * n_var, [5] * n_var, n_obj=2, vectorized=True, name=name, version=name
        )

    def scale() -> np.ndarray:
        import cocoex

        halves = re.findall(r"bbob_f(\d+)_i(\d+)", opened()[0].name)
        ideal = [cocoex.BareProblem("bbob", int(f), n_var, int(i)).best_value() for f, i in halves]
        return np.array([ideal, opened()[0].largest_fvalues_of_interest])

    return name, Entry(build, scale)


def _of_pymoo(name: str, path: str, *arguments: object, **options: object) -> tuple[str, Entry]:
    def build() -> mj.Problem:
        module, kind = f"pymoo.problems.{path}".rsplit(".", 1)
        return mj.from_pymoo(getattr(importlib.import_module(module), kind)(*arguments, **options))

    return name, Entry(build)


def _ctp(number: int, option: str) -> tuple[str, Entry]:
    name, entry = _of_pymoo(f"ctp{number}", f"multi.ctp.CTP{number}", n_var=10, option=option)
    # A run keeps far-off points at f1 = 0. On a scale that reached them, every front would look good.
    return name, entry._replace(scale=lambda: np.quantile(mj.get_problem(name).pareto_front(), [0, 1], 0))


def _dascmop(number: int, difficulty: int) -> tuple[str, Entry]:
    return _of_pymoo(f"dascmop{number}-{difficulty}", f"multi.dascmop.DASCMOP{number}", difficulty)


def _cdtlz(name: str, nadir: float) -> tuple[str, Entry]:
    entry = _of_pymoo(name, f"many.cdtlz.{name.upper()}", n_var=7 if name.endswith("1") else 12)[1]
    return name, entry._replace(scale=lambda: np.array([[0] * 3, [nadir] * 3]))


def _synthetic(name: str) -> tuple[str, Entry]:
    return name, Entry(lambda: (synthetic.on_reals() | synthetic.on_bits())[name])


def _on_unit_front(name: str, n_obj: int = 2) -> tuple[str, Entry]:
    return name, _synthetic(name)[1]._replace(scale=lambda: np.array([[0] * n_obj, [1] * n_obj]))


def _benchmark(name: str) -> tuple[str, Entry]:
    return name, Entry(lambda: mj.get_problem(name))


def _many(name: str, n_obj: int, form: str = "") -> tuple[str, Entry]:
    """DTLZ or WFG. A `scaled` one's objectives differ by factors of 3, and an `inverted` one's are turned."""
    label, wfg = f"{form}-{name}-{n_obj}".lstrip("-"), name.startswith("wfg")
    factors = 3.0 ** np.arange(n_obj) if form == "scaled" else np.ones(n_obj)
    nadir = 2 * np.arange(1, n_obj + 1) if wfg else np.full(n_obj, 0.5 if name == "dtlz1" else 1.0)

    def build() -> mj.Problem:
        from pymoo.problems import get_problem

        n_var = 2 * (n_obj - 1) + 20 if wfg else n_obj + (4 if name == "dtlz1" else 9)
        plain = get_problem(name, n_var=n_var, n_obj=n_obj)

        def values(x: np.ndarray) -> np.ndarray:
            f = plain.evaluate(x)
            if form == "inverted":
                f = np.linalg.norm(f, 1 if name == "dtlz1" else 2, 1, keepdims=True) - f
            return f * factors

        return mj.BlackBox(
            values, plain.xl, plain.xu, n_obj=n_obj, vectorized=True, name=label, version=label
        )

    return label, Entry(build, lambda: np.array([0 * nadir, nadir * factors]))


KINDS = {
    "rotated": Kind(
        ("smsemoa", "mocmaes"),
        dict([
            *(_bbob(f, 5, 2) for f in (10, 26, 33, 46, 50, 54)),
            *(_bbob(f, 20, 2) for f in (5, 7, 17, 28, 35, 47, 53)),
        ]),
        dict([_bbob(f, 5, 3) for f in (18, 38, 55)] + [_bbob(f, 20, 3) for f in (10, 22, 41, 50)]),
    ),
    "constrained": Kind(
        ("nsga2", "ctaea"),
        dict([
            _cdtlz("c1dtlz1", 0.5), _cdtlz("c1dtlz3", 1), _cdtlz("c3dtlz4", 2),
            _ctp(4, "linear"), _ctp(8, "multimodal"),
            _dascmop(2, 8), _dascmop(4, 8), _dascmop(7, 12), _dascmop(9, 4),
            *map(_synthetic, ("linked", "sphere", "corridor", "walls")),
        ]),
        dict([
            _cdtlz("c2dtlz2", 1), _ctp(6, "multimodal"), _ctp(7, "linear"), _dascmop(2, 11), _dascmop(6, 12),
        ]),
    ),
    "engineering": Kind(
        ("nsga2", "smsemoa"),
        dict([
            _benchmark("welded_beam"), _benchmark("carside"), _of_pymoo("truss2d", "multi.truss2d.Truss2D"),
            *map(_synthetic, ("cantilever", "beam", "decades", "pole")), _on_unit_front("resistant", 3),
            _benchmark("osy"),
        ]),
        dict([_benchmark("speed_reducer")]),
    ),
    "bits": Kind(
        ("nsga2",),
        dict(map(_synthetic, ("sparse", "one-of-each", "knapsack", "mixed"))),
        dict(map(_synthetic, ("features", "cover"))),
    ),
    "large": Kind(
        ("nsga3", "rvea", "agemoea"),
        dict([
            _many("dtlz1", 5, "inverted"), _many("dtlz3", 5), _many("wfg9", 5), _many("dtlz2", 10, "scaled"),
            _many("dtlz2", 10, "inverted"), _many("wfg4", 10), _many("dtlz1", 15),
            _on_unit_front("zdt-100"), _on_unit_front("zdt-1000"), _on_unit_front("linked-100"),
        ]),
        dict([
            _many("wfg6", 8), _many("dtlz1", 8, "scaled"), _many("dtlz4", 15),
            _on_unit_front("sphere-300", 3),
        ]),
    ),
}  # fmt: skip
ENTRIES = {name: entry for kind in KINDS.values() for name, entry in (kind.tuned_on | kind.held_out).items()}


@functools.cache
def problem(name: str) -> mj.Problem:
    return ENTRIES[name].build()
