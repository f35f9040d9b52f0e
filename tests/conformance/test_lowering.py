"""Every algorithm in the form that an accelerator gets."""

import contextlib
import re

import jax
import numpy as np
import pytest
from jax.experimental.xla_metadata import set_xla_metadata

import moojax as mj
from moojax.engine.compiled import compiling, loop
from moojax.engine.compiled.jobs import Template, seed_keys
from moojax.kernels.devices.device import Device
from moojax.testing.assertions import BUDGET, affordable, assert_beats_random_search, assert_sound
from moojax.testing.valley import SIGNS, VALLEY
from tests.conformance.rules import CLASSES, NAMES, SAMPLE, SEARCHING, each, job_for, small

pytestmark = pytest.mark.filterwarnings("error::moojax.errors.MoojaxWarning")


def accelerator_tile(name, seeds):
    """A whole run in the form that an accelerator gets: the seeds side by side."""
    template, own, shared = Template.split(job_for(name))
    own = [np.stack([leaf] * seeds) for leaf in own[:-1]] + [seed_keys(np.arange(seeds))]
    start, advance, report = (
        compiling.over_tile(stage, template, Device(tuple(jax.devices()), accelerator=True))
        for stage in (loop.start, loop.advance, loop.report)
    )

    def whole(own, shared):
        run = advance(
            own, shared, start(own, shared), np.full(seeds, BUDGET, np.int32), np.zeros(seeds, "f4")
        )
        return report(own, shared, run)[0], run.counters.charged

    return jax.jit(whole), (own, shared)


def assert_lowers_for_cuda(function, *arguments):
    module = jax.export.export(function, platforms=["cuda"])(*arguments).mlir_module()
    # Source locations name the tests themselves, so only the operations are searched.
    operations = re.sub(r"(?m)^#loc.*$", "", module)
    assert re.findall(r"xla_cpu\w*|\w*callback", operations) == []


def test_evolve_asks_a_gpu_for_full_precision_in_every_product():
    evolve = jax.jit(lambda key: mj.evolve(VALLEY, small("mgda"), key, generations=10).f)
    module = jax.export.export(evolve, platforms=["cuda"])(jax.random.key(0)).mlir_module()
    products = re.findall(r"stablehlo\.dot_general.*", module)
    assert products and all("HIGHEST" in product for product in products)


def test_a_mark_for_the_cpu_would_be_found():
    marked = jax.jit(lambda x: set_xla_metadata(x + 1, xla_cpu_small_call="true"))
    with pytest.raises(AssertionError, match="xla_cpu_small_call"):
        assert_lowers_for_cuda(marked, np.float32(1))


@each(CLASSES, routinely=["nsga2", "mosa"])
def test_evolve_lowers_for_cuda(name):
    evolve = jax.jit(lambda key: tuple(mj.evolve(VALLEY, small(name), key, generations=10)))
    assert_lowers_for_cuda(evolve, jax.random.key(0))


@each(NAMES, routinely=SAMPLE)
def test_the_accelerator_tile_lowers_for_cuda(name):
    tile, arguments = accelerator_tile(name, 3)
    assert_lowers_for_cuda(jax.jit(lambda *arguments: jax.tree.leaves(tile(*arguments))), *arguments)


@each(CLASSES, routinely=["nsga2"])
def test_the_accelerator_tile_runs(name):
    tile, arguments = accelerator_tile(name, 3)
    fronts, charged = jax.tree.map(np.asarray, tile(*arguments))
    assert ((charged >= affordable(name) - 3) & (charged <= affordable(name))).all()
    for x, f, violation, mask in zip(fronts.x, fronts.f, fronts.violation, fronts.mask, strict=True):
        assert_sound(VALLEY, x[mask], f[mask] * SIGNS, violation[mask])
    if name in SEARCHING:
        assert_beats_random_search([x[mask] for x, mask in zip(fronts.x, fronts.mask, strict=True)])


@pytest.mark.parametrize("name", ["mosa", "archived"])
def test_a_generation_on_a_cpu_does_not_copy_an_unbounded_archive(name):
    template = Template.split(job_for(name))[0]
    step = compiling.loop_stages(template, Device.of(jax.devices()[0]), 2, contextlib.nullcontext)[1]
    program, archive = step.compiled.as_text(), rf"f32\[16384,{VALLEY.n_var}\]\S*"
    assert re.search(f"{archive} dynamic-update-slice|{archive} scatter", program)
    assert re.findall(rf"{archive} copy\(.*", program) == []
